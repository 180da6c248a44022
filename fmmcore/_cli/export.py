"""`export`, and the `-o` of `run`: one file for the best scheme of each format."""

import os
import re
from pathlib import Path
from tempfile import TemporaryFile
from typing import Annotated

import typer

from .. import FmmError, Format, Pipeline, Scheme, Store
from .._errors import describe
from .._rings import ring_name
from . import options
from .output import count, emit, note, say


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot take the results, before any time goes into finding them."""
    existing = next(each for each in (folder, *folder.absolute().parents) if os.path.exists(each))
    try:
        TemporaryFile(dir=existing).close()
    except OSError as error:
        raise FmmError(f"{folder}: cannot write results there: {describe(error)}") from None


def write_best(pipeline: Pipeline, store: Store, scheme: Scheme, folder: Path) -> Path:
    """Write a scheme, and remove the files that it supersedes if the store has their schemes."""
    path = folder / f"{scheme.format}_r{scheme.rank}_{scheme.ring}.json"
    pipeline.write(scheme, path)
    for other in folder.glob(f"{scheme.format}_r*_{scheme.ring}.json"):
        rank = re.fullmatch(r"[0-9x]+_r([0-9]+)_[A-Z0-9]+", other.stem)
        try:
            if rank and int(rank[1]) > scheme.rank and all(map(store.find, pipeline.read(other))):
                other.unlink()
        except (FmmError, OSError):
            continue  # not a file of ours
    return path


def export(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")
    ],
    formats: options.Formats = None,
    ring: options.Ring = "ZT",
    store: options.StoreFile = options.DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Write the store's best scheme of each format."""
    ring, pipeline = ring_name(ring), Pipeline(())
    asked = list(dict.fromkeys(map(Format.of, formats or ())))
    check_folder(output)
    with Store(store, create=False) as opened:
        wanted = asked or list(dict.fromkeys(pool.format for pool in opened.pools()))
        missing = []
        for format in wanted:
            scheme = opened.best(format, ring)
            if scheme is None:
                missing.append(format)
                continue
            path = write_best(pipeline, opened, scheme, output)
            if json:
                emit(path=str(path), format=str(format), rank=scheme.rank, ring=scheme.ring)
            else:
                say(str(path))
        rings = sorted({pool.ring for format in missing for pool in opened.pools(format)})
    if missing:
        which = ", ".join(map(str, missing)) if len(missing) < 6 else count(len(missing), "format")
        hint = f"; try --ring {' or '.join(rings)}" if rings else ""
        note(f"{store} has no {ring} scheme for {which}{hint}")
    elif not wanted:
        note(f"{store} holds no schemes")
    if len(missing) == len(wanted) or (asked and missing):
        raise typer.Exit(1)
