"""The composer's search: which job comes next, and what follows from its answer.

A base is screened against all formats at once. The plans that come near the best rank become
leads, which are annealed and bred. A plan that may win is settled into a recipe, and whatever
gains is screened again as a base, used as an inner scheme, reduced and projected.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from fmmcore import Format

from .anneal import Plan, Schedule
from .bench import Bench, Findings, Stock
from .breed import parents, trimmed
from .inner import Pattern
from .leads import FIRST_LOOK, Lead, Leads, draw, schedule
from .recipe import SMALL_RANK, Recipe
from .shelf import Shelf, gaps, resized
from .supplies import bases
from .terms import Terms
from .thin import thin_bases

_PATIENCE = 200  # fruitless jobs, besides some for each format
_MANY = 100  # targets, which are then each other's parts


class Job(NamedTuple):
    """What a worker does, and what the coordinator then does with the answer."""

    work: partial[Any]
    then: Callable[[Any], object] = lambda _: None


class Composer:
    """Lowers the shelf's ranks for the targets, with most work where a rank is near its goal."""

    def __init__(
        self,
        shelf: Shelf,
        ring: str,
        recipes: Sequence[Recipe],
        targets: Sequence[Format],
        goals: Mapping[Format, int],
        rng: np.random.Generator,
    ) -> None:
        self._shelf, self._goals, self._rng, self._leads = shelf, goals, rng, Leads(shelf)
        self._stock = Stock(uuid4().hex, 0, ring, shelf, {}, np.zeros((0, 3)))
        self._studied: dict[Pattern, Recipe] = {}
        self._changed = True  # since the stock was taken
        self._targets = dict.fromkeys(format.canonical for format in targets)
        given = bases(recipes, list(self._targets))
        self._bases = [*given, *thin_bases(shelf.largest, shelf.modulus)]
        self._gaps = gaps(shelf, max(format.volume for format in targets) // 7)
        # Queues of jobs.
        self._first = deque([Job(partial(Bench.warm_up))])
        self._unstudied = deque(self._gaps)
        self._ungridded = deque(base for base in given if min(base.format) > 1)
        self._unscreened: deque[Terms] = deque()
        self._urgent: dict[Format, Lead] = {}
        self._spread: deque[Terms] = deque(maxlen=200)
        self._unshrunk = {x.format: x for x in reversed(recipes)}
        self._weights: dict[Format, float] = {}  # for each format that is worked on
        self._widen(self._targets)
        self._fruitless = 0  # jobs since the last gain
        self._screening = 0  # answers that the start waits for
        self.started = False  # whether each base was screened

    @property
    def stalled(self) -> bool:
        """Whether a good while of work has brought nothing; less, if all goals are reached."""
        extra = self._fruitless - 5 * len(self._weights)
        if extra < _PATIENCE // 4 or self._first or self._urgent:
            return False
        reached = all(self._shelf.rank(x) <= self._goals.get(x, 0) for x in self._targets)
        return reached or extra > _PATIENCE

    def stock(self) -> Stock:
        if self._changed:
            self._changed = False
            self._stock = replace(
                self._stock,
                version=self._stock.version + 1,
                shelf=self._shelf.copy(SMALL_RANK),
                studied=dict(self._studied),
                formats=np.array(sorted({x for each in self._weights for x in permutations(each)})),
            )
        return self._stock

    def merge(self, jobs: Sequence[Job], findings: Findings) -> None:
        self._fruitless += len(jobs) * self.started
        for recipe, base in findings.gains:
            if recipe.rank < self._shelf.rank(recipe.format):
                self._shelf.stock([recipe := replace(recipe, base=base)])
                self._changed, self._fruitless, self._unshrunk[recipe.format] = True, 0, recipe
        for blowup, blocks in findings.unsettled:
            inners = [self._shelf.best(x) for x in dict.fromkeys(map(blowup.inner_format, blocks))]
            work = partial(Bench.settle, blowup=blowup, blocks=blocks, inners=inners)
            self._first.append(Job(work))
        for job, (answer, _) in zip(jobs, findings.answers, strict=True):
            self._screening -= job.work.func is Bench.screen
            if answer:
                job.then(answer)

    def job(self, effort: int = 1) -> Job | None:
        """The next job, or None until answers come. One on leads is `effort` times as long."""
        rng, many = self._rng, len(self._targets) >= _MANY
        chance = rng.random()
        if self._first:
            return self._first.popleft()
        while self._urgent and (chance < 0.7 or not self._unscreened):
            lead = self._urgent.pop(next(iter(self._urgent)))
            if lead.plan.cost < self._shelf.rank(lead.plan.format):
                return self._refine(lead, [FIRST_LOOK])
        # For many formats it pays to know the prices first; for a few, results come first.
        if self._unstudied and rng.random() < (0.9 if many else 0.03 if self._unscreened else 0.3):
            return self._study(*self._unstudied.popleft())
        if self._screening and not (self._unscreened or self.started):
            return None
        if not self._unscreened and (not self.started or chance < 0.002):
            self._widen(self._helpers())
        if self._unscreened:
            return self._screen(self._unscreened.popleft())
        self.started = True
        if self._ungridded and rng.random() < 0.2:
            return Job(partial(Bench.try_grids, base=self._ungridded.popleft()))
        if rng.random() < (0.005 if many else 0.1) and (job := self._shrink()):
            return job
        if self._spread and chance < 0.06:
            return self._screen(self._spread.pop())
        if self._gaps and chance > 0.98:
            return self._study(*self._gaps[int(len(self._gaps) * rng.random() ** 2)])
        if self._bases and chance > 0.96:
            return self._screen(self._bases[rng.integers(len(self._bases))], shuffled=True)
        formats = list(self._weights)
        return self._explore(formats[draw(np.array([*self._weights.values()]), rng)], effort)

    def _widen(self, formats: Iterable[Format]) -> None:
        if new := {format: 10.0 for format in formats if format not in self._weights}:
            self._weights, self._changed = self._weights | new, True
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

    def _study(self, format: Format, gap: int) -> Job:
        def then(answer: tuple[Pattern, Recipe]) -> None:
            key, recipe = answer
            if recipe.rank < self._shelf.prices[format][gap]:
                self._shelf.discount(format, gap, recipe.rank)
                self._studied[key], self._changed = recipe, True

        return Job(partial(Bench.study, format=format, gap=gap), then)

    def _screen(self, base: Terms, shuffled: bool = False) -> Job:
        def then(plans: list[Plan]) -> None:
            for plan in plans:
                format = plan.format.canonical
                if (lead := self._leads.add(plan)) and plan.cost < self._shelf.rank(format):
                    rival = self._urgent.get(format)
                    if not rival or plan.cost < rival.plan.cost:
                        self._urgent[format] = lead

        self._screening += 1
        return Job(partial(Bench.screen, base=base, shuffled=shuffled), then)

    def _explore(self, format: Format, effort: int) -> Job:
        rng, rank = self._rng, self._shelf.rank(format)
        lead, promise = self._leads.pick(format, rng)
        excess = rank - self._goals.get(format, rank)
        weight = (0.02 + promise) * (0.4 if not 0 <= excess <= rank / 50 else 5 if excess else 1)
        weight *= min(1, rank / 400) ** 2 * (1 if format in self._targets else 0.1)
        self._weights[format] = weight
        if lead and rng.random() < 0.55:
            return self._refine(lead, [schedule(lead.tries + n, rng) for n in range(effort)])
        if not (chosen := parents(self._leads, format, rng)):
            return Job(partial(id))  # nothing to do, which counts towards a stall

        def then(plan: Plan) -> None:
            self._note(plan, rank)
            self._leads.add(plan, 1)

        return Job(partial(Bench.breed, parents=chosen, count=effort), then)

    def _refine(self, lead: Lead, schedules: list[Schedule]) -> Job:
        rank = self._shelf.rank(lead.plan.format)
        lead.tries += len(schedules)  # at once, since the answer may take a while

        def then(plan: Plan) -> None:
            if plan.cost < lead.plan.cost:
                self._note(plan, rank)
                lead.tries = 1
            if plan.cost <= lead.plan.cost or lead.plan is start:
                lead.plan = plan

        return Job(partial(Bench.refine, start=(start := lead.plan), schedules=schedules), then)

    def _note(self, plan: Plan, rank: int) -> None:
        """Have the base of a format's cheapest plan screened for the other formats."""
        cheapest = min((x.plan.cost for x in self._leads.of(plan.format.canonical)), default=0)
        if plan.cost <= cheapest - (plan.cost >= rank):
            self._spread.append(trimmed(plan).base)

    def _shrink(self) -> Job | None:
        while self._unshrunk:
            format, recipe = self._unshrunk.popitem()
            steps = {axis: resized(format, axis, size - 1) for axis, size in enumerate(format)}
            smaller = {axis: x for axis, x in steps.items() if x.canonical in self._weights}
            if smaller or (recipe.searched and format in self._weights):
                work = partial(Bench.shrink, recipe=recipe, smaller=smaller)
                return Job(work, self._spread.append)
        return None
