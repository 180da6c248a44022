"""The command `convert`."""

import os
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from fmmcore import Command, FileFormat, FmmError, Pipeline, Scheme
from fmmcore.cli import TransposeC, check_folder, say

_In = Annotated[Path, typer.Argument(metavar="IN", help="A scheme file or a folder.")]
_Out = Annotated[
    str,
    typer.Argument(
        metavar="OUT",
        help="A file, whose ending chooses the format: .json _reduced.json .txt .exp .m .mpl .npz "
        ".sms .listing .tex .py, or none for Benson and Ballard's. A folder gets a file a scheme.",
    ),
]
_To = Annotated[
    str | None,
    typer.Option("--to", metavar="NAME", help="The file format to write; see `fmmcore plugins`."),
]


class Convert(Command):
    """Check schemes and write them in another file format."""

    name = "convert"

    def run(
        self, source: _In, target: _Out, to: _To = None, transpose_c: TransposeC = False
    ) -> None:
        if target == "-":
            raise FmmError("OUT must be a file or a folder; convert does not print schemes")
        pipeline, path = Pipeline(()), Path(target)
        to = to and to.lower()
        suffixes = pipeline.component(FileFormat, to or "json").suffixes
        schemes = pipeline.read(source, transpose_c=transpose_c)
        if not (target.endswith(("/", os.sep)) or os.path.isdir(path)):
            _report(schemes, pipeline.write(schemes, path, file_format=to))
            return
        check_folder(path)
        taken: Counter[str] = Counter()
        for scheme in schemes:
            stem = f"{scheme.format}_r{scheme.rank}_{scheme.ring}"
            taken[stem] += 1
            name = stem + (f"_{taken[stem]}" if taken[stem] > 1 else "") + "".join(suffixes[:1])
            _report([scheme], pipeline.write(scheme, path / name, file_format=to or "json"))


def _report(schemes: list[Scheme], paths: list[Path]) -> None:
    first = schemes[0]
    what = f"{first.format} rank {first.rank} {first.ring}"
    what = what if len(schemes) == 1 else f"{len(schemes)} schemes"
    say(" ".join([what, *map(str, paths)]))
