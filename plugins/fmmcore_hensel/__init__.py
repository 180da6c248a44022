"""Hensel lifting from Z2 and Z3 to the rationals (arXiv:2606.02480, section 3.2)."""

from fmmcore import Command, PostProcessor, hookimpl

from .command import Lift
from .processor import Hensel


@hookimpl
def fmmcore_post_processors() -> list[type[PostProcessor]]:
    return [Hensel]


@hookimpl
def fmmcore_commands() -> list[type[Command]]:
    return [Lift]
