"""Ternary schemes from integer, rational and modular ones (arXiv:2606.02480, section 5.4)."""

from fmmcore import Command, PostProcessor, hookimpl

from .command import TernarizeCommand
from .outcome import Outcome, ternarize
from .processor import Ternarize

__all__ = ["Outcome", "ternarize"]


@hookimpl
def fmmcore_post_processors() -> list[type[PostProcessor]]:
    return [Ternarize]


@hookimpl
def fmmcore_commands() -> list[type[Command]]:
    return [TernarizeCommand]
