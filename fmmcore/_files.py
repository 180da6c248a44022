"""Reading and writing scheme files through the file format plugins."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from ._components import FileFormat
from ._errors import FmmError, WrongSchemeError, describe
from ._scheme import Scheme
from ._source import Source, write_atomically


@dataclass(frozen=True)
class Reading:
    """What one file gave: schemes that are not yet verified, an error, or neither if unrelated."""

    path: Path
    schemes: list[Scheme] = field(default_factory=list)
    error: str = ""


class Files:
    def __init__(self, formats: Sequence[FileFormat]) -> None:
        if not formats:
            raise FmmError("no plugin offers a file format; the shipped one is `formats`")
        self._formats = formats

    def scan(self, paths: Iterable[str | PathLike[str]]) -> Iterator[Reading]:
        """Read files, and all files below folders, going on after errors."""
        for path in map(Path, paths):
            if not os.path.isdir(path):
                yield self._read(path, named=True)
                continue
            related = False
            for reading in self._scan_folder(path):
                related = related or bool(reading.schemes or reading.error)
                yield reading
            if not related:
                yield Reading(path, error=f"{path}: no scheme files in this folder")

    def read(self, paths: Iterable[str | PathLike[str]]) -> Iterator[Scheme]:
        """Verified schemes; the first unreadable file or wrong scheme raises."""
        for reading in self.scan(paths):
            if reading.error:
                raise FmmError(reading.error)
            for scheme in reading.schemes:
                try:
                    scheme.verify()
                except WrongSchemeError as error:
                    raise WrongSchemeError(f"{reading.path}: {error}") from None
                yield scheme

    def write(self, schemes: Sequence[Scheme], path: Path) -> None:
        """Verify schemes and write them in the format that the file's name implies."""
        writer = self._by_suffix(path)
        if writer is None:
            suffixes = ", ".join(suffix for each in self._formats for suffix in each.suffixes)
            raise FmmError(f"{path}: the name must end in one of {suffixes}")
        for scheme in schemes:
            scheme.verify()
        try:
            contents = writer.write(schemes, path)
        except Exception as error:
            raise FmmError(f"{path}: {_blame(writer, error)}") from error
        for target, data in contents.items():
            write_atomically(target, data)

    def _scan_folder(self, folder: Path) -> Iterator[Reading]:
        errors: list[OSError] = []
        for root, folders, names in os.walk(folder, onerror=errors.append):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(names):
                path = Path(root, name)
                # A pipe would block, and hidden files are the system's.
                skip = name.startswith(".") or (os.path.exists(path) and not os.path.isfile(path))
                yield Reading(path) if skip else self._read(path, named=False)
        for error in errors:
            yield Reading(Path(error.filename), error=f"{error.filename}: {describe(error)}")

    def _read(self, path: Path, named: bool) -> Reading:
        source = Source(path)
        expected = named or self._by_suffix(path) is not None
        try:
            if not source.data.strip():
                raise FmmError("the file is empty")
        except FmmError as error:
            return Reading(path, error=f"{path}: {error}" if expected else "")
        for reader in self._formats:
            try:
                if reader.recognizes(source):
                    schemes = reader.read(source)
                    origins = ((each, replace(each.origin, file=str(path))) for each in schemes)
                    return Reading(path, [each.with_origin(origin) for each, origin in origins])
            except Exception as error:
                return Reading(path, error=f"{path}: {_blame(reader, error)}")
        names = ", ".join(each.name for each in self._formats)
        return Reading(path, error=f"{path}: not a scheme file (tried {names})" if named else "")

    def _by_suffix(self, path: Path) -> FileFormat | None:
        name = path.name.lower().removesuffix(".gz")
        return next((each for each in self._formats if name.endswith(each.suffixes)), None)


def _blame(format: FileFormat, error: Exception) -> str:
    if isinstance(error, FmmError):
        return str(error)
    return f"the file format {format.name!r} failed: {describe(error)}"
