"""Scheme file formats, and the command `convert`."""

from fmmcore import Command, FileFormat, hookimpl

from .convert import Convert
from .formats import FORMATS


@hookimpl
def fmmcore_file_formats() -> list[type[FileFormat]]:
    return list(FORMATS)


@hookimpl
def fmmcore_commands() -> list[type[Command]]:
    return [Convert]
