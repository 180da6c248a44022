"""The flip graph walker."""

from fmmcore import Operator, hookimpl

from .walk import Walk


@hookimpl
def fmmcore_operators() -> list[type[Operator]]:
    return [Walk]
