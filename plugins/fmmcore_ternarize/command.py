"""`ternarize`: files in, ternary schemes of the same rank out."""

import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Annotated

import typer

from fmmcore import Command, FmmError, Pipeline, Scheme, WrongSchemeError, cli

from .outcome import Outcome, ternarize


class TernarizeCommand(Command):
    """Turns schemes into ternary ones of the same rank."""

    name = "ternarize"

    def run(
        self,
        paths: cli.Paths,
        output: Annotated[
            Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")
        ],
        time: Annotated[
            str, typer.Option("--time", metavar="90s|10m|2h", help="The time for each scheme.")
        ] = "20s",
        seed: cli.Seed = None,
        workers: cli.Workers = None,
        config: cli.Config = None,
        settings: cli.Settings = None,
        transpose_c: cli.TransposeC = False,
        json: cli.Json = False,
    ) -> None:
        """Turn schemes over Z, Q, Z2 or Z3 into ternary ones of the same rank.

        The exit status is 1 unless every scheme became ternary.
        """
        seconds = cli.parse_time(time)
        seed, workers = cli.chosen_seed(seed), cli.worker_count(workers)
        if seconds <= 0:
            raise FmmError("--time must be above 0")
        pipeline = cli.make_pipeline(None, config, settings)
        cli.check_folder(output)
        tally: Counter[str] = Counter()
        schemes = [x for path in paths for x in _read(pipeline, path, transpose_c, tally)]
        cli.note(f"Schemes: {len(schemes)}; seed: {seed}")
        lock = Lock()

        def work(scheme: Scheme) -> None:
            try:
                outcome = (
                    Outcome("not found", None, "stopped")
                    if stop.is_set()
                    else ternarize(scheme, seconds=seconds, seed=seed, pipeline=pipeline, stop=stop)
                )
                with lock:
                    found = outcome.scheme
                    file = _write(pipeline, found, scheme, output) if found else None
                    _report(scheme, outcome, file, json)
                    tally[outcome.status] += 1
            except FmmError as error:
                with lock:
                    cli.note(f"error: {scheme.origin.file}: {error}")
                    tally["refused"] += 1
            except BaseException:
                stop.set()
                raise

        with cli.stop_on_signals() as stop, ThreadPoolExecutor(workers) as pool:
            list(pool.map(work, schemes))
        cli.note(", ".join(f"{number} {status}" for status, number in tally.most_common()))
        if set(tally) != {"ternary"}:
            raise typer.Exit(2 if tally["unreadable"] or tally["refused"] else 1)


def _read(
    pipeline: Pipeline, path: Path, transpose_c: bool, tally: Counter[str]
) -> Iterator[Scheme]:
    """The schemes of a file or folder. One bad file does not hold up the others."""
    try:
        yield from pipeline.read(path, transpose_c=transpose_c)
    except FmmError as error:
        inside = sorted(path.glob("[!.]*")) if path.is_dir() and not path.is_symlink() else []
        for each in inside:
            yield from _read(pipeline, each, transpose_c, tally)
        if not inside:
            cli.note(f"error: {error}")
            tally["wrong" if isinstance(error, WrongSchemeError) else "unreadable"] += 1


def _write(pipeline: Pipeline, found: Scheme, given: Scheme, folder: Path) -> Path:
    """Write under a name that no file has, so that no input or earlier result is lost."""
    stem = Path(given.origin.file.removesuffix(".gz")).stem
    names = (folder / f"{stem}_{found.ring}{f'_{n}' * (n > 1)}.json" for n in count(1))
    path = next(each for each in names if not os.path.lexists(each))
    pipeline.write(found, path)
    return path


def _report(scheme: Scheme, outcome: Outcome, file: Path | None, json: bool) -> None:
    result = outcome.scheme or scheme
    if json:
        cli.emit(
            path=scheme.origin.file,
            format=str(result.format),
            rank=result.rank,
            ring=result.ring,
            outcome=outcome.status,
            message=outcome.message,
            output=file and str(file),
        )
    else:
        line = f"{outcome.status}: {result.format} rank {result.rank} {scheme.origin.file}"
        cli.say(line + f" -> {file}" * bool(file) + f" ({outcome.message})" * bool(outcome.message))
