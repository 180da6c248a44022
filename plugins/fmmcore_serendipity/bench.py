"""A worker's side of `compose`: the jobs, and the slices in which they come.

A slice holds all that its jobs need, so any worker can run it, once or twice. What a thread keeps
between slices only saves time.
"""

import pickle
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from fmmcore import Format

from .anneal import Plan, Schedule, usable
from .breed import Parents, offspring
from .grids import SHAPES, revealed, saving, with_grids
from .inner import Fitter, Partial, Partials, Pattern
from .kernels.state import MAX_LAYERS
from .leads import FIRST_LOOK, MARGIN
from .product import Blowup
from .recipe import Recipe
from .shelf import Shelf
from .shrink import projections, reduced
from .single import warm_up
from .terms import Array, Terms

_HOLES = 0.004  # the share of a plan's cost that holes may save beyond their price

_kept = threading.local()


@dataclass(frozen=True)
class Stock:
    """What the coordinator knew at one time. A worker does not change it."""

    run: str
    version: int
    ring: str
    shelf: Shelf
    studied: dict[Pattern, Recipe]  # the schemes behind the prices of holes
    formats: Array  # those that are worked on, in all orientations


@dataclass
class Findings:
    """Each job's answer and time, and what the jobs found on the way."""

    answers: list[tuple[Any, float]] = field(default_factory=list)
    gains: list[tuple[Recipe, Terms | None]] = field(default_factory=list)  # with their bases
    # Products whose inner schemes are too large to be in the stock.
    unsettled: list[tuple[Blowup, list[Array]]] = field(default_factory=list)


Work = Callable[["Bench"], Any]


def perform(stock: Stock, seed: int, works: Sequence[Work]) -> Findings:
    """Do the jobs of one slice."""
    if getattr(_kept, "run", None) != stock.run:
        _kept.run, _kept.version, _kept.partials = stock.run, None, {}
    partials: Partials = _kept.partials
    if _kept.version != stock.version:
        _kept.version, _kept.shelf = stock.version, stock.shelf.copy()
        for key, recipe in stock.studied.items():
            if key not in partials or partials[key].terms.rank > recipe.rank:
                partials[key] = Partial(recipe.terms())
    fitter = Fitter(_kept.shelf, stock.ring, np.random.default_rng(seed), partials)
    bench = Bench(fitter, stock.formats)
    for work in works:
        start = perf_counter()
        bench.findings.answers.append((work(bench), perf_counter() - start))
    if bench.findings.gains:  # they raised the bar, and this answer may be lost
        _kept.version = None
    return bench.findings


def perform_packed(*arguments: bytes) -> bytes:
    """`perform` for another process. Bytes spare a scheduler from looking into the arguments."""
    return pickle.dumps(perform(*map(pickle.loads, arguments)))


class Bench:
    """The jobs. Each takes some milliseconds."""

    def __init__(self, fitter: Fitter, formats: Array) -> None:
        self._fitter, self._formats = fitter, formats
        self._shelf, self._ring, self._rng = fitter.shelf, fitter.ring, fitter.rng
        self.findings = Findings()

    def warm_up(self) -> None:
        warm_up(self._ring)

    def study(self, format: Format, gap: int) -> tuple[Pattern, Recipe] | None:
        """A scheme for a format with a run of holes, if the holes save anything."""
        key, terms = self._fitter.study(format, gap)
        return (key, Recipe.of(terms, "")) if terms.rank < self._shelf.rank(format) else None

    def screen(self, base: Terms, shuffled: bool) -> list[Plan]:
        """The base's plans that come near the best ranks."""
        return list(self._plans(base, self._formats, shuffled))

    def try_grids(self, base: Terms, only: Format | None = None) -> None:
        base, grids = revealed(base, self._rng)
        if grids and self._allowed(base):
            plans = self._plans(base, self._formats if only is None else np.array([only]))
            for blowup, blocks in with_grids(plans, grids, self._shelf.rank, self._rng):
                self._settle(blowup, blocks)

    def refine(self, start: Plan, schedules: Sequence[Schedule]) -> Plan | None:
        """The plan that walks leave, or None to stay with the start."""
        plan = start
        for schedule in schedules:
            walked = self._walk(plan, schedule)
            # A walk blurs the seams of a merged base, so one that gained nothing is seldom kept.
            if walked.cost < plan.cost or self._rng.random() < 0.2:
                plan = walked
        return None if plan is start else plan

    def breed(self, parents: Parents, count: int) -> Plan | None:
        """The cheapest of some offspring, if it comes near the best rank."""
        young = (offspring(parents, self._shelf, self._rng) for _ in range(count))
        shallow = (x for x in young if x and max(each.shape[1] for each in x.layout) <= MAX_LAYERS)
        plans = (self._walk(x, FIRST_LOOK) for x in shallow if self._allowed(x.base))
        plan = min(plans, key=lambda each: each.cost, default=None)
        return plan if plan and plan.cost <= (1 + MARGIN) * self._shelf.rank(plan.format) else None

    def settle(self, blowup: Blowup, blocks: list[Array], inners: Sequence[Recipe]) -> None:
        self._shelf.stock(inners)
        self._gain(self._fitter.settle(blowup, blocks, self._shelf.rank(blowup.format)))

    def shrink(self, recipe: Recipe, smaller: dict[int, Format]) -> Terms | None:
        """Reduce a scheme, and project it along some axes. Returns it if it is a new base."""
        terms, note = recipe.terms().oriented(recipe.format), recipe.note
        if recipe.searched:
            terms = reduced(terms, self._ring)
            if terms.rank < recipe.rank:
                note += f", less {recipe.rank - terms.rank} by reduction"
                self._gain(Recipe.of(terms, note))
        for axis, format in smaller.items():
            found = projections(terms, axis, self._shelf.rank(format) + 2)
            if projected := next((x for x in found if x.within(self._ring)), None):
                projected = reduced(projected, self._ring)
                self._gain(Recipe.of(projected, f"a projection of {terms.label}, from {note}"))
        return terms if recipe.searched and usable(terms) else None

    def _plans(self, base: Terms, formats: Array, shuffled: bool = False) -> Iterable[Plan]:
        # A base of over half the volume leaves blocks that are too thin to save anything.
        roomy = formats.prod(axis=1) >= 2 * base.format.volume
        formats = formats[(formats >= base.format).all(axis=1) & roomy]
        # A thin base is near the best rank wherever a merge is, which says little.
        margin = MARGIN if min(base.format) > 1 else MARGIN / 4
        bars = (self._shelf.ranks[tuple(formats.T)] * (1 + margin)).astype(np.int64)
        return self._fitter.annealer.screen(base, self._shelf.prices, formats, bars, shuffled)

    def _walk(self, start: Plan, schedule: Schedule) -> Plan:
        plan = self._fitter.annealer.anneal(start, self._shelf.prices, schedule)
        rank = self._shelf.rank(plan.format)
        uneven = sum(not layers.all() for layers in plan.layout)
        if plan.cost < rank * (1 + _HOLES * (uneven > 1)):
            self._settle(plan.blowup, plan.blocks())
        if not uneven and min(plan.base.format) > 1 and plan.cost <= rank * (1 + 2 * _HOLES):
            depths = [layers.shape[1] for layers in plan.layout]
            if any(saving(shape, depths, self._shelf.rank) for shape in SHAPES):
                self.try_grids(plan.base.normal(), plan.format)
        return Plan(plan.base, plan.layout, plan.cost, plan.cycles)  # without what it cached

    def _settle(self, blowup: Blowup, blocks: list[Array]) -> None:
        shelf = self._shelf
        if any(shelf.best(x).rank > shelf.rank(x) for x in set(map(blowup.inner_format, blocks))):
            self.findings.unsettled.append((blowup, blocks))
        else:
            self._gain(self._fitter.settle(blowup, blocks, shelf.rank(blowup.format)))

    def _gain(self, recipe: Recipe | None) -> None:
        if recipe and recipe.rank < self._shelf.rank(recipe.format):
            self._shelf.stock([recipe])
            self.findings.gains.append((recipe, recipe.base))

    def _allowed(self, base: Terms) -> bool:
        return usable(base) and base.within(self._ring)
