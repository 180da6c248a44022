"""`compose`: the best schemes that the known ones allow."""

from collections.abc import Mapping
from contextlib import ExitStack
from itertools import combinations_with_replacement
from time import monotonic
from typing import TYPE_CHECKING

import typer

from fmmcore import (
    Cluster,
    Command,
    FmmError,
    Format,
    KnownRanks,
    Pipeline,
    Store,
    cli,
    library,
    modulus_of,
    ring_name,
)

if TYPE_CHECKING:
    from .results import Saved

_TABLE_SIZE = 16  # of the published tables, whose formats are the default
_PLUGINS = ("serendipity",)  # that a cluster's workers need


class Compose(Command):
    """Builds the best schemes that the known ones allow."""

    name = "compose"

    def run(
        self,
        formats: cli.Formats = None,
        output: cli.Output = None,
        start: cli.From = None,
        ring: cli.Ring = "Q",
        time: cli.Time = None,
        store: cli.StoreFile = cli.DEFAULT_STORE,
        known: cli.Known = None,
        workers: cli.Workers = None,
        seed: cli.Seed = None,
        json: cli.Json = False,
        scheduler: cli.Scheduler = None,
    ) -> None:
        """Build the best schemes that the known ones allow.

        With no format, build all 680 from 2x2x2 to 16x16x16. The ingredients are the store's
        schemes and those of --from, by default the library. Without --time it ends once nothing
        improves. Results go into the store as they come, and the same command goes on from them.
        """
        began, ring = monotonic(), ring_name(ring)
        every = combinations_with_replacement(range(2, _TABLE_SIZE + 1), 3)
        wanted = list(dict.fromkeys(map(Format.of, formats or every)))
        seconds = None if time is None else cli.parse_time(time)
        if scheduler is not None and workers is not None:
            raise FmmError("a cluster has its own workers; give --scheduler or --workers, not both")
        workers, seed = cli.worker_count(workers), cli.chosen_seed(seed)
        _check(ring, seconds)
        pipeline, table = Pipeline(()), KnownRanks(known)
        goals = {x.canonical: found.rank for x in wanted if (found := table.get(x, ring))}
        if output:
            cli.check_folder(output)

        import numpy as np

        from . import hopcroft_kerr, supplies
        from .composer import Composer
        from .recipe import ingredients
        from .results import Results
        from .session import Session
        from .shelf import Shelf
        from .workers import Workers

        paths = cli.starting_paths(start) or [library()]
        with ExitStack() as stack:
            executor = Workers() if scheduler is None else Cluster(scheduler, pipeline, _PLUGINS)
            stack.enter_context(executor)
            given = supplies.read(pipeline, [x for x in paths if x != library()], ring)
            stop = stack.enter_context(cli.stop_on_signals())
            opened = stack.enter_context(Store(store))
            recipes = ingredients([*given, *supplies.stored(opened, ring, wanted)])
            recipes += supplies.shipped(pipeline, ring, wanted) if library() in paths else []
            recipes.sort(key=lambda each: each.rank)
            shelf = Shelf(max(map(max, wanted)), modulus_of(ring))
            shelf.stock(recipes)
            results = Results(shelf, wanted, pipeline, opened, output)
            workers = workers if scheduler is None else executor.threads
            cli.note(
                f"Composing over {ring}; schemes: {len(recipes)}, workers: {workers}, seed: {seed}"
            )
            recipes += hopcroft_kerr.stock_up(shelf, wanted) if ring == "Q" else []

            def report() -> None:
                ranks = {format: shelf.rank(format) for format in wanted}
                cli.note(f"{monotonic() - began:.0f} s: {_summary(ranks, goals)}")

            rng = np.random.default_rng(seed)
            composer = Composer(shelf, ring, recipes, wanted, goals, rng)
            deadline = None if seconds is None else began + seconds
            Session(composer, results, executor, workers, rng).run(deadline, stop, report)
        saved = {format: results.saved[format] for format in wanted if format in results.saved}
        _show(saved, goals, json)
        if stop.is_set() and (left := len(results.pending())):
            cli.note(f"Stopped with {left} formats unfinished. All gains are in {store}.")
            raise typer.Exit(1)
        summary = _summary({format: each.rank for format, each in saved.items()}, goals)
        cli.note(f"Done in {monotonic() - began:.0f} s: {summary}. The results are in {store}.")


def _check(ring: str, seconds: float | None) -> None:
    if ring not in ("ZT", "Z", "Q", "Z2", "Z3"):
        raise FmmError(f"compose cannot work over {ring}; choose ZT, Z, Q, Z2 or Z3")
    if seconds is not None and seconds <= 0:
        raise FmmError("--time must be above 0")


def _summary(ranks: Mapping[Format, int], goals: Mapping[Format, int]) -> str:
    gaps = [rank - goals[x.canonical] for x, rank in ranks.items() if x.canonical in goals]
    if len(ranks) <= 3 or not gaps:
        return ", ".join(f"{format} at rank {rank}" for format, rank in list(ranks.items())[:8])
    below, equal = sum(gap < 0 for gap in gaps), gaps.count(0)
    return f"{below} formats below the known rank, {equal} at it, {len(gaps) - below - equal} above"


def _show(saved: Mapping[Format, "Saved"], goals: Mapping[Format, int], json: bool) -> None:
    if not json:
        rows = (
            (format, each.ring, each.rank, goals.get(format.canonical), each.path, each.recipe)
            for format, each in saved.items()
        )
        cli.say_table(("format", "ring", "rank", "known", "file", "recipe"), rows)
        return
    for format, each in saved.items():
        cli.emit(
            format=str(format),
            rank=each.rank,
            ring=each.ring,
            known=goals.get(format.canonical),
            path=each.path and str(each.path),
            recipe=each.recipe,
            sources=each.sources,
        )
