"""The composer's search: small jobs that threads take in turn, all on one shelf.

A base is screened against all formats at once. The plans that come near the best rank become
leads, which are annealed and bred. A plan that may win is settled into a recipe, and whatever
gains is screened again as a base, used as an inner scheme, reduced and projected.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import permutations, product
from threading import Lock

import numpy as np

from fmmcore import Format

from .anneal import MAX_BASE_RANK, Plan, Schedule, fits
from .breed import offspring, trimmed
from .grids import SHAPES, revealed, saving, with_grids
from .inner import Fitter, Partials
from .kernels.state import MAX_GAP
from .leads import MARGIN, Lead, Leads, draw
from .product import Blowup
from .shelf import Recipe, Shelf, resized
from .shrink import projections, reduced
from .terms import Array, Terms
from .thin import thin_bases

_HOLES = 0.004  # the share of a plan's cost that holes may save beyond their price
_MANY = 100  # targets, which are then each other's parts
_FIRST_LOOK = Schedule(2, 3000, 0.06, 0.05, shears=40, realigns=250)


class Composer:
    """Lowers the shelf's ranks for the targets, with most work where a rank is near its goal."""

    def __init__(
        self,
        shelf: Shelf,
        ring: str,
        recipes: Sequence[Recipe],
        targets: Sequence[Format],
        goals: Mapping[Format, int],
    ) -> None:
        self._shelf, self._ring, self._goals = shelf, ring, goals
        self._leads, self._lock = Leads(shelf), Lock()
        self._partials: Partials = {}
        self._targets = dict.fromkeys(format.canonical for format in targets)
        given = [x.terms() for x in recipes if _usable(x.terms())]
        self._bases = [*given, *thin_bases(shelf.largest, shelf.modulus)]
        self._gaps = _gaps(shelf, max(format.volume for format in targets) // 7)
        # Queues of jobs.
        self._unstudied = deque(self._gaps)
        self._ungridded = deque(base for base in given if min(base.format) > 1)
        self._unscreened: deque[Terms] = deque()
        self._urgent: dict[Format, Lead] = {}
        self._spread: deque[Terms] = deque(maxlen=200)
        self._unshrunk = {x.format: x for x in reversed(recipes)}
        self._weights: dict[Format, float] = {}  # for each format that is worked on
        self._widen(self._targets)
        self._jobs = self._last_gain = 0
        self.started = False  # whether each base was screened

    @property
    def stalled(self) -> bool:
        """Whether a good while of work has brought nothing."""
        return self.started and self._jobs - self._last_gain > 300 + 5 * len(self._weights)

    def fitter(self, rng: np.random.Generator) -> Fitter:
        """What a thread needs of its own."""
        return Fitter(self._shelf, self._ring, rng, self._partials)

    def work(self, fitter: Fitter) -> None:
        """Do one job, which takes some milliseconds."""
        with self._lock:
            self._jobs += 1
            job = self._next_job(fitter, fitter.rng.random())
        job()

    def _next_job(self, fitter: Fitter, chance: float) -> Callable[[], None]:
        rng = fitter.rng
        if self._urgent and (chance < 0.7 or not self._unscreened):
            return partial(self._hurry, self._urgent.pop(next(iter(self._urgent))), fitter)
        # For many formats it pays to know the prices first; for a few, results come first.
        share = 0.9 if len(self._targets) >= _MANY else 0.03 if self._unscreened else 0.3
        if self._unstudied and rng.random() < share:
            return partial(fitter.study, *self._unstudied.popleft())
        if not self._unscreened and (not self.started or chance < 0.002):
            self._widen(self._helpers())
        if self._unscreened:
            return partial(self._screen, self._unscreened.popleft(), fitter)
        if not self.started:
            self.started, self._last_gain = True, self._jobs
        if self._ungridded and rng.random() < 0.2:
            return partial(self._try_grids, self._ungridded.popleft(), fitter)
        if self._unshrunk and chance < 0.003:
            return partial(self._shrink, self._unshrunk.popitem()[1])
        if self._spread and chance < 0.06:
            return partial(self._screen, self._spread.pop(), fitter)
        if self._gaps and chance > 0.98:
            return partial(fitter.study, *self._gaps[int(len(self._gaps) * rng.random() ** 2)])
        if self._bases and chance > 0.96:
            return partial(self._screen, self._bases[rng.integers(len(self._bases))], fitter)
        formats = list(self._weights)
        return partial(
            self._explore, formats[draw(np.array([*self._weights.values()]), rng)], fitter
        )

    def _widen(self, formats: Iterable[Format]) -> None:
        if new := {format: 10.0 for format in formats if format not in self._weights}:
            self._weights = self._weights | new
            turned = {each for format in self._weights for each in permutations(format)}
            self._turned = np.array(sorted(turned), np.int64)
            self._unscreened.extend(self._bases)

    def _helpers(self) -> list[Format]:
        """The targets' likely parts, if they are large enough to be worth composing."""
        formats: list[Format] = []
        for format in self._targets if len(self._targets) < _MANY else ():
            formats += [x for _, _, a, b in self._shelf.halves(format)[:3] for x in (a, b)]
            for lead in sorted(self._leads.of(format), key=lambda each: each.plan.cost)[:4]:
                if (plan := lead.plan).cycles:
                    formats += map(plan.blowup.inner_format, plan.blocks())
        return [x.canonical for x in formats if min(x) > 1 and self._shelf.rank(x) > 150]

    def _plans(self, base: Terms, fitter: Fitter, only: Format | None = None) -> Iterable[Plan]:
        turned, shelf = self._turned if only is None else np.array([only]), self._shelf
        # A base of over half the volume leaves blocks that are too thin to save anything.
        roomy = turned.prod(axis=1) >= 2 * base.format.volume
        formats = turned[(turned >= base.format).all(axis=1) & roomy]
        # A thin base is near the best rank wherever a merge is, which says little.
        margin = MARGIN if min(base.format) > 1 else MARGIN / 4
        bars = (shelf.ranks[tuple(formats.T)] * (1 + margin)).astype(np.int64)
        return fitter.annealer.screen(base, shelf.prices, formats, bars)

    def _try_grids(self, base: Terms, fitter: Fitter, only: Format | None = None) -> None:
        base, grids = revealed(base, fitter.rng)
        if grids and self._allowed(base):
            plans = self._plans(base, fitter, only)
            for blowup, blocks in with_grids(plans, grids, self._shelf.rank, fitter.rng):
                self._settle(blowup, blocks, fitter)

    def _settle(self, blowup: Blowup, blocks: list[Array], fitter: Fitter) -> None:
        if recipe := fitter.settle(blowup, blocks, self._shelf.rank(blowup.format)):
            self._gain(recipe)

    def _screen(self, base: Terms, fitter: Fitter) -> None:
        shelf = self._shelf
        for plan in self._plans(base, fitter):
            format = plan.format.canonical
            if (lead := self._leads.add(plan)) and plan.cost < shelf.rank(format):
                with self._lock:
                    if format not in self._urgent or plan.cost < self._urgent[format].plan.cost:
                        self._urgent[format] = lead

    def _hurry(self, lead: Lead, fitter: Fitter) -> None:
        if lead.plan.cost < self._shelf.rank(lead.plan.format):
            self._refine(lead, fitter, _FIRST_LOOK)

    def _explore(self, format: Format, fitter: Fitter) -> None:
        rng, shelf = fitter.rng, self._shelf
        lead, promise = self._leads.pick(format, rng)
        if lead and rng.random() < 0.55:
            self._refine(lead, fitter, _schedule(lead.tries, rng))
        elif (plan := offspring(self._leads, shelf, format, rng)) and self._allowed(plan.base):
            self._refine(lead := Lead(plan), fitter, _FIRST_LOOK)
            self._leads.add(lead.plan, 1)
        rank = shelf.rank(format)
        excess = rank - self._goals.get(format, rank)
        weight = 0.02 + promise
        weight *= 0.4 if not 0 <= excess <= rank / 50 else 5 if excess else 1
        weight *= min(1, rank / 400) ** 2 * (1 if format in self._targets else 0.1)
        with self._lock:
            self._weights[format] = weight

    def _allowed(self, base: Terms) -> bool:
        return _usable(base) and base.within(self._ring)

    def _refine(self, lead: Lead, fitter: Fitter, schedule: Schedule) -> None:
        start, format = lead.plan, lead.plan.format.canonical
        cheapest = min((x.plan.cost for x in self._leads.of(format)), default=0)
        plan = fitter.annealer.anneal(start, self._shelf.prices, schedule)
        lead.tries = 1 if plan.cost < start.cost else lead.tries + 1
        # A walk blurs the seams of a merged base, so one that gained nothing is seldom kept.
        if plan.cost < start.cost or fitter.rng.random() < 0.2:
            lead.plan = plan
        rank = self._shelf.rank(format)
        if plan.cost < start.cost and plan.cost <= cheapest - (plan.cost >= rank):
            self._spread.append(trimmed(plan).base)
        uneven = sum(not layers.all() for layers in plan.layout)
        if plan.cost < rank * (1 + _HOLES * (uneven > 1)):
            self._settle(plan.blowup, plan.blocks(), fitter)
        if not uneven and min(plan.base.format) > 1 and plan.cost <= rank * (1 + 2 * _HOLES):
            depths = [layers.shape[1] for layers in plan.layout]
            if any(saving(shape, depths, self._shelf.rank) for shape in SHAPES):
                self._try_grids(plan.base.normal(), fitter, plan.format)

    def _gain(self, recipe: Recipe) -> None:
        self._shelf.stock([recipe])
        with self._lock:
            self._last_gain, self._unshrunk[recipe.format] = self._jobs, recipe

    def _shrink(self, recipe: Recipe) -> None:
        """Reduce a scheme, try it as a base, and project it."""
        smaller = [resized(recipe.format, a, size - 1) for a, size in enumerate(recipe.format)]
        if not any(x.canonical in self._weights for x in (recipe.format, *smaller)):
            return
        terms, note = recipe.terms().oriented(recipe.format), recipe.note
        if not recipe.given:
            terms = reduced(terms, self._ring)
            if terms.rank < min(recipe.rank, self._shelf.rank(recipe.format)):
                note += f", less {recipe.rank - terms.rank} by reduction"
                self._gain(Recipe.of(terms, note))
            if _usable(terms):
                self._spread.append(terms)
        for axis, format in enumerate(smaller):
            if format.canonical not in self._weights:
                continue
            rank = self._shelf.rank(format)
            found = projections(terms, axis, rank + 2)
            if projected := next((x for x in found if x.within(self._ring)), None):
                projected = reduced(projected, self._ring)
                if projected.rank < rank:
                    self._gain(Recipe.of(projected, f"a projection of {terms.label}, from {note}"))


def _schedule(tries: int, rng: np.random.Generator) -> Schedule:
    """Walks grow longer with the tries. No one setting suits all bases, so each is random."""
    if not tries:
        return _FIRST_LOOK
    steps = int(rng.choice([400, 3000, 15_000]))
    return Schedule(
        rounds=15_000 * min(tries, 16) // steps,
        steps=steps,
        heat=0.02 * 40 ** rng.random(),
        sparse=rng.choice([0, 0.1, 0.4]),
        pluses=int(rng.choice([0, 1, 1, 2])),
        drift=rng.uniform(0.2, 2.5),
        shears=int(rng.choice([4, 12, 40])),
        realigns=int(rng.choice([0, 600])),
    )


def _gaps(shelf: Shelf, volume: int) -> list[tuple[Format, int]]:
    """The small inner formats, each with the lengths of a run of holes in it."""
    formats = (Format(*x) for x in product(range(2, min(shelf.largest, 8) + 1), repeat=3))
    small = sorted((x for x in formats if x.volume <= min(volume, 128)), key=shelf.rank)
    return [(x, gap) for x in small for gap in range(1, min(x.p - 1, MAX_GAP) + 1)]


def _usable(base: Terms) -> bool:
    return sorted(base.format)[1] > 1 and base.rank <= MAX_BASE_RANK and fits(base)
