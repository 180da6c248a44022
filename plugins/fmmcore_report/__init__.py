"""`report`: a store as one HTML page."""

from fmmcore import Command, hookimpl

from .command import Report


@hookimpl
def fmmcore_commands() -> list[type[Command]]:
    return [Report]
