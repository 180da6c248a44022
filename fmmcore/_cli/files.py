"""`verify` and `import`: go through files and folders, and carry on after a bad one."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from .. import FileFormat, Pipeline, Store
from .._diagnosis import Verdict
from .._files import Files
from . import options
from .output import count, emit, note, say

TransposeC = Annotated[
    bool, typer.Option("--transpose-c", help="Accept schemes that list C in the other order.")
]

_PLAIN_INTERVAL = 2  # seconds between lines of progress, at first


class _Checked:
    """Yields the verdict on each scheme with its path, and keeps the tally."""

    def __init__(self, paths: list[Path], transpose_c: bool) -> None:
        self._paths = paths
        self._files = Files(Pipeline(()).components(FileFormat), transpose_c)
        self.valid = self.wrong = self.unreadable = self.skipped = 0

    def verdicts(
        self, progress: Callable[[int, int], None] | None = None
    ) -> Iterator[tuple[Path, Verdict]]:
        for reading in self._files.scan(self._paths, progress):
            if reading.error:
                self.unreadable += 1
                note(f"error: {reading.error}")
            elif not reading.verdicts:
                self.skipped += 1
            for verdict in reading.verdicts:
                self.wrong += bool(verdict.failure)
                self.valid += not verdict.failure
                yield reading.path, verdict

    def finish(self, summary: str) -> None:
        parts = {
            f"{self.wrong} wrong": self.wrong,
            f"{self.unreadable} unreadable": self.unreadable,
            f"{count(self.skipped, 'unrelated file')} skipped": self.skipped,
        }
        note(", ".join([summary, *(part for part, number in parts.items() if number)]))
        raise typer.Exit(2 if self.unreadable else 1 if self.wrong else 0)


@contextmanager
def _progress(bar: bool) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a plain line now and then elsewhere."""
    if bar:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = BarColumn(), MofNCompleteColumn(), "files", TimeRemainingColumn()
        with Progress(
            *columns, console=Console(stderr=True, soft_wrap=True), redirect_stdout=False
        ) as display:
            task = display.add_task("", total=None)
            yield lambda done, total: display.update(task, completed=done, total=total)
        return
    start, due = time.monotonic(), float(_PLAIN_INTERVAL)

    def line(done: int, total: int) -> None:
        nonlocal due
        seconds = time.monotonic() - start
        if seconds >= due and done < total:
            note(f"{done} of {total} files")
            due = seconds + max(_PLAIN_INTERVAL, seconds / 10)

    yield line


def _fields(path: Path, verdict: Verdict) -> dict[str, object]:
    scheme = verdict.scheme
    extras = {"error": verdict.failure, "note": "; ".join(verdict.remarks)}
    return {
        "path": str(path),
        "format": str(scheme.format),
        "rank": scheme.rank,
        "ring": scheme.ring,
        "valid": not verdict.failure,
        **{key: text for key, text in extras.items() if text},
    }


def verify(
    paths: options.Paths, transpose_c: TransposeC = False, json: options.Json = False
) -> None:
    """Check scheme files exactly."""
    checked = _Checked(paths, transpose_c)
    for path, verdict in checked.verdicts():
        scheme = verdict.scheme
        what = f"{scheme.format} rank {scheme.rank} {scheme.ring} {path}"
        if json:
            emit(**_fields(path, verdict))
        elif verdict.failure:
            say(f"WRONG {what}: {verdict.failure}")
        else:
            say(f"ok {what}" + "".join(f" ({remark})" for remark in verdict.remarks))
    checked.finish(f"{checked.valid} valid")


def import_(
    paths: options.Paths,
    store: options.StoreFile = options.DEFAULT_STORE,
    transpose_c: TransposeC = False,
    json: options.Json = False,
) -> None:
    """Check scheme files and add them to the store."""
    checked, added = _Checked(paths, transpose_c), 0
    remarks: Counter[str] = Counter()
    bar = sys.stderr.isatty() and not (json and sys.stdout.isatty())
    with ExitStack() as stack:
        # A missing store is made only once there is a scheme for it.
        opened = stack.enter_context(Store(store)) if os.path.exists(store) else None
        try:
            for path, verdict in checked.verdicts(stack.enter_context(_progress(bar))):
                new = False
                if verdict.failure:
                    note(f"error: {path}: {verdict.failure}")
                else:
                    opened = opened or stack.enter_context(Store(store))
                    new = opened.add(verdict.scheme) is not None
                added += new
                remarks.update(verdict.remarks)
                if json:
                    emit(**_fields(path, verdict), added=new)
        except KeyboardInterrupt:
            note(f"Stopped after adding {count(added, 'scheme')} to {store}.")
            raise
    for remark, number in remarks.items():
        note(f"{count(number, 'scheme')}: {remark}")
    checked.finish(
        f"{count(added, 'scheme')} added to {store}, {checked.valid - added} there already"
    )
