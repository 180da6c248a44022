"""`verify` and `import`: go through files and folders, and carry on after a bad one."""

from collections.abc import Iterator
from pathlib import Path

import typer

from .. import Pipeline, Scheme, Store, WrongSchemeError
from . import options
from .output import count, emit, note, say


class _Checked:
    """Yields each scheme with its path and its failure, if any, and keeps the tally."""

    def __init__(self, paths: list[Path]) -> None:
        self._readings = Pipeline(())._files().scan(paths)
        self.valid = self.wrong = self.unreadable = self.skipped = 0

    def __iter__(self) -> Iterator[tuple[Path, Scheme, str]]:
        for reading in self._readings:
            if reading.error:
                self.unreadable += 1
                note(f"error: {reading.error}")
            elif not reading.schemes:
                self.skipped += 1
            for scheme in reading.schemes:
                failure = ""
                try:
                    scheme.verify()
                except WrongSchemeError as error:
                    failure = str(error)
                self.wrong += bool(failure)
                self.valid += not failure
                yield reading.path, scheme, failure

    def finish(self, summary: str) -> None:
        parts = {
            f"{self.wrong} wrong": self.wrong,
            f"{self.unreadable} unreadable": self.unreadable,
            f"{count(self.skipped, 'unrelated file')} skipped": self.skipped,
        }
        note(", ".join([summary, *(part for part, number in parts.items() if number)]))
        raise typer.Exit(2 if self.unreadable else 1 if self.wrong else 0)


def _fields(path: Path, scheme: Scheme, failure: str) -> dict[str, object]:
    fields = {"path": str(path), "format": str(scheme.format), "rank": scheme.rank}
    return (
        fields
        | {"ring": scheme.ring, "valid": not failure}
        | ({"error": failure} if failure else {})
    )


def verify(paths: options.Paths, json: options.Json = False) -> None:
    """Check scheme files exactly."""
    checked = _Checked(paths)
    for path, scheme, failure in checked:
        what = f"{scheme.format} rank {scheme.rank} {scheme.ring} {path}"
        if json:
            emit(**_fields(path, scheme, failure))
        else:
            say(f"WRONG {what}: {failure}" if failure else f"ok {what}")
    checked.finish(f"{checked.valid} valid")


def import_(
    paths: options.Paths,
    store: options.StoreFile = options.DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Check scheme files and add them to the store."""
    checked, added = _Checked(paths), 0
    with Store(store) as opened:
        for path, scheme, failure in checked:
            if failure:
                note(f"error: {path}: {failure}")
            new = not failure and opened.add(scheme) is not None
            added += new
            if json:
                emit(**_fields(path, scheme, failure), added=new)
    checked.finish(
        f"{count(added, 'scheme')} added to {store}, {checked.valid - added} there already"
    )
