"""Serendipitous products with uneven blocks (arXiv:2606.02480, sections 2.4-2.6 and 3.3)."""

from fmmcore import Command, Operator, hookimpl

from .builder import Serendipity
from .compose_command import Compose


@hookimpl
def fmmcore_operators() -> list[type[Operator]]:
    return [Serendipity]


@hookimpl
def fmmcore_commands() -> list[type[Command]]:
    return [Compose]
