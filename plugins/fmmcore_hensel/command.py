"""`lift`: from scheme files mod 2 or 3 to ZT, Z or Q."""

import itertools
import os
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Annotated, cast

import typer

from fmmcore import Command, FmmError, Pipeline, PostProcessor, Scheme, cli, counts_for, ring_name

from .outcomes import NotLiftedError
from .processor import Hensel


class Lift(Command):
    """Lifts schemes mod 2 or 3 to ZT, Z or Q."""

    name = "lift"

    def run(
        self,
        paths: cli.Paths,
        output: Annotated[
            Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")
        ],
        ring: Annotated[
            str | None,
            typer.Option(
                metavar="ZT|Z|Q", help="Accept only this ring.  [default: the best that is found]"
            ),
        ] = None,
        settings: cli.Settings = None,
        config: cli.Config = None,
        seed: Annotated[int, typer.Option(metavar="S", min=0, help="The random seed.")] = 0,
        json: cli.Json = False,
    ) -> None:
        """Lift schemes mod 2 or 3 to ZT, Z or Q, at the same rank.

        The exit status is 1 if a scheme was not lifted.
        """
        ring = ring and ring_name(ring)
        if ring not in (None, "ZT", "Z", "Q"):
            raise FmmError(f"--ring: a lift is over ZT, Z or Q, not {ring}")
        pipeline = cli.make_pipeline("hensel", config, settings)
        hensel = cast(Hensel, pipeline.component(PostProcessor, "hensel"))
        cli.check_folder(output)
        schemes = pipeline.read(*paths)
        lifted = 0
        for scheme in schemes:
            began = perf_counter()
            result, outcome, message = _outcome(hensel, scheme, ring, seed)
            seconds = perf_counter() - began
            path = result and _write(pipeline, result, output)
            lifted += bool(path)
            if json:
                cli.emit(
                    path=scheme.origin.file,
                    format=str(scheme.format),
                    rank=scheme.rank,
                    ring=result and result.ring,
                    outcome=outcome,
                    message=message,
                    output=path and str(path),
                    seconds=round(seconds, 4),
                )
            else:
                where = f": {path}" if path else ""
                cli.say(f"{scheme.origin.file}: {scheme.format}:{scheme.rank} {message}{where}")
        cli.note(f"Written: {lifted} of {len(schemes)}.")
        if lifted < len(schemes):
            raise typer.Exit(1)


def _outcome(
    hensel: Hensel, scheme: Scheme, ring: str | None, seed: int
) -> tuple[Scheme | None, str, str]:
    if scheme.modulus > 3:
        return None, "unsupported", f"is over {scheme.ring}, and only Z2 and Z3 are lifted"
    try:
        result = hensel.lift(scheme, ring or "ZT", seed=seed) if scheme.modulus else scheme
    except NotLiftedError as error:
        return None, error.outcome, f"not lifted; {error}"
    done = f"lifted to {result.ring}" if scheme.modulus else f"is over {result.ring} already"
    if ring and not counts_for(result.ring, ring):
        return None, "other ring", f"{done}, not {ring}; try `fmmcore ternarize`"
    if not scheme.modulus:
        return result, "unchanged", done
    return result.with_origin(replace(result.origin, operator="hensel")), "lifted", done


def _write(pipeline: Pipeline, scheme: Scheme, folder: Path) -> Path:
    """Write under a free name, unless the folder has this scheme already."""
    stem = f"{scheme.format}_r{scheme.rank}_{scheme.ring}"
    for number in itertools.count(1):
        path = folder / f"{stem}{f'_{number}' * (number > 1)}.json"
        if not os.path.lexists(path):
            pipeline.write(scheme, path)
            break
        try:
            if pipeline.read(path) == [scheme]:
                break
        except FmmError:
            continue
    return path
