"""Scheme file formats."""

from fmmcore import FileFormat, hookimpl

from .catalogue_json import CatalogueJson


@hookimpl
def fmmcore_file_formats() -> list[type[FileFormat]]:
    return [CatalogueJson]
