"""The composer's search: small jobs that threads take in turn, all on one shelf.

A base is screened against all formats at once. The plans that come near the best rank become
leads, which are annealed and bred. A plan that may win is settled into a recipe, and whatever
gains is screened again as a base, used as an inner scheme, reduced and projected.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations, product

import numpy as np

from fmmcore import Format, Scheme

from . import breed
from .anneal import Plan, Schedule, fits
from .inner import Fitter, Partials
from .leads import MARGIN, Lead, Leads, draw
from .product import stacked
from .shelf import Recipe, Shelf, ingredients, resized
from .shrink import projections, reduced
from .state import MAX_GAP
from .terms import TURNS, Terms
import os,time
LOG=open(os.environ.get("CLOG","/dev/null"),"w",buffering=1)

_BASE_RANK = 260  # larger bases take long, and their blocks are too small to gain
_HOLES = 0.006  # the share of a plan's cost that holes may save


class Composer:
    """Lowers the shelf's ranks for the targets. A format gets more work until it is below `goals`."""

    def __init__(
        self,
        shelf: Shelf,
        ring: str,
        schemes: Sequence[Scheme],
        targets: Sequence[Format],
        goals: Mapping[Format, int],
    ) -> None:
        self.shelf, self._ring, self._goals = shelf, ring, goals
        self._targets = list(dict.fromkeys(format.canonical for format in targets))
        recipes = ingredients(schemes)
        shelf.stock(recipes)
        self._leads = Leads(shelf)
        self._partials: Partials = {}
        self._bases = [x.terms() for x in recipes if _usable(x.terms())]
        self._unscreened = deque(self._bases)
        self._gaps = _gaps(shelf, max(format.volume for format in targets) // 7)
        self._unstudied = deque(self._gaps)
        self._urgent: dict[Format, Lead] = {}
        self._spread: deque[Terms] = deque(maxlen=200)
        self._unshrunk = {x.format: x for x in reversed(recipes)}
        self._scope: dict[Format, int] = {}
        self._widen(self._targets)
        self.jobs = self._last_gain = 0
        self.started = False  # whether each base was screened once

    def fitter(self, rng: np.random.Generator) -> Fitter:
        return Fitter(self.shelf, self._ring, rng, self._partials)

    @property
    def stalled(self) -> bool:
        """Whether a good while of work has brought nothing."""
        return self.started and self.jobs - self._last_gain > 100 + 3 * len(self._scope)

    def work(self, fitter: Fitter) -> None:
        """Do one job, which takes some tens of milliseconds."""
        self.jobs += 1
        chance = fitter.rng.random()
        t=time.time(); k="";
        try:
            if self._urgent and (chance < 0.7 or not self._unscreened):
                k="urgent"
                lead = self._urgent.pop(next(iter(self._urgent)))
                self._refine(lead, fitter, Schedule(2, 8_000, 0.03, 0.2), k)
            elif self._unstudied:
                k="study"
                fitter.study(*self._unstudied.popleft())
            elif self._unscreened:
                k="screen"
                self._screen(self._unscreened.popleft(), fitter)
            elif self._widen(self._helpers() if not self.started or chance < 0.01 else ()):
                self._unscreened.extend(self._bases)
            elif not self.started:
                self.started, self._last_gain = True, self.jobs
            elif self._unshrunk and chance < 0.015:
                k="shrink"
                self._shrink(self._unshrunk.popitem()[1])
            elif self._spread and chance < 0.16:
                k="spread"
                self._screen(self._spread.pop(), fitter)
            elif self._gaps and chance < 0.3:
                k="study"
                fitter.study(*self._gaps[int(len(self._gaps) * fitter.rng.random() ** 2)])
            elif self._bases and chance > 0.97:
                k="rescreen"
                self._screen(self._bases[fitter.rng.integers(len(self._bases))], fitter)
            else:
                k=self._explore(fitter)
        except (IndexError, KeyError) if 0 else ():
            pass
        print("T",k,time.time()-t,file=LOG)

    def _widen(self, formats: Sequence[Format]) -> bool:
        new = [x for x in dict.fromkeys(formats) if x not in self._scope and min(x) > 1]
        if new or not self._scope:
            order = [*self._scope, *new]
            self._weights = np.ones(len(order))
            turned = sorted({each for format in order for each in permutations(format)})
            self._turned = np.array(turned, np.int64).reshape(-1, 3)
            self._order, self._scope = order, {format: i for i, format in enumerate(order)}
        return bool(new)

    def _helpers(self) -> list[Format]:
        """Parts of the targets' best merges and plans, if they are large enough to gain."""
        formats = []
        for format in self._targets if len(self._targets) < 100 else ():
            formats += [half for _, _, *halves in self.shelf.halves(format)[:3] for half in halves]
            for lead in sorted(self._leads.of(format), key=lambda each: each.plan.cost)[:4]:
                if lead.plan.cycles:
                    formats += map(lead.plan.blowup.inner_format, lead.plan.blocks())
        return [x.canonical for x in formats if self.shelf.rank(x) > 150]

    def _screen(self, base: Terms, fitter: Fitter) -> None:
        turned, ranks = self._turned, self.shelf.ranks
        formats = turned[(turned >= base.format).all(axis=1) & (turned != base.format).any(axis=1)]
        bars = (ranks[tuple(formats.T)] * (1 + MARGIN / 2)).astype(np.int64)
        for plan in fitter.annealer.screen(base, self.shelf.prices, formats, bars):
            if lead := self._leads.add(plan):
                format = plan.format.canonical
                rival = self._urgent.get(format)
                if plan.cost < (rival.plan.cost if rival else self.shelf.rank(format)):
                    self._urgent[format] = lead

    def _explore(self, fitter: Fitter) -> str:
        rng = fitter.rng
        if not self._order:
            return ""
        format = self._order[place := draw(self._weights, rng)]
        lead = self._leads.pick(format, rng)
        steps = int(rng.choice([400, 3_000, 20_000]))
        heat, sparse = float(np.exp(rng.uniform(np.log(0.02), np.log(1.3)))), rng.choice([0, 0.1, 0.4])
        schedule = Schedule(120_000 // steps, steps, heat, sparse, int(rng.choice([0,1,1,2])), rng.uniform(0.2,2.5))
        kind = "walk"
        if lead and rng.random() < 0.5:
            self._refine(lead, fitter, schedule, kind)
        else:
            kind, plan = self._bred(format, lead, rng)
            if plan and _usable(plan.base) and plan.base.within(self._ring):
                plan = fitter.annealer.anneal(plan, self.shelf.prices, Schedule(1, 8000, 0.03))
                if plan.cost < (1 + MARGIN) * self.shelf.rank(format):
                    self._refine(Lead(plan), fitter, schedule, kind)
        leads, rank = self._leads.of(format), self.shelf.rank(format)
        weight = 0.01 + np.sqrt(self._leads.promise(format, leads).sum())
        weight *= 0.3 if rank < self._goals.get(format, 0) else 1
        weight *= min(1, rank / 400) ** 2
        self._weights[place] = weight * (1 if place < len(self._targets) else 0.1)
        return kind

    def _bred(self, format: Format, lead: Lead | None, rng: np.random.Generator):
        axis, kind = int(rng.integers(3)), int(rng.integers(6))
        if lead and kind == 0:
            plan = lead.plan
            return "halve", breed.halved(plan, axis) if plan.layout[axis].shape[1] > 1 else None
        if lead and kind == 1 and lead.plan.base.format[axis] > 2:
            plan = breed.without(lead.plan, axis, int(rng.integers(lead.plan.base.format[axis])))
            return "drop", breed.evened(plan, lead.plan.format, rng)
        # The others start from a plan for a format that differs on one axis.
        size = format[axis] + int(rng.choice([-1, 1, -1, 1, -2, 2]))
        size = size if kind < 3 else int(rng.integers(format[axis] // 2, format[axis]))
        near = resized(format, axis, size)
        if not (first := self._plan_for(near, rng)):
            return "none", None
        if kind < 3:
            return "near", breed.evened(first, format, rng)
        rest = resized(format, axis, format[axis] - size)
        second = self._plan_for(rest, rng, resized(first.base.format, axis, 0))
        name="cross"
        if second is None or kind == 3:
            name="append"
            count = max(1, round(rest[axis] * first.base.format[axis] / size))
            shape = resized(first.base.format, axis, count)
            if max(shape) > self.shelf.largest:
                return "none", None
            choices = self.shelf.choices(shape, 2)
            other = choices[rng.integers(len(choices))].terms().oriented(shape, rng)
            second = breed.evened(Plan(other, stacked([[1] * n for n in shape])), rest, rng)
        if not fits(second.base):
            return "none", None
        other = breed.aligned(first.base, second.base, (axis + 1) % 3, rng)
        return name, breed.side_by_side(first, replace(second, base=other), axis)

    def _plan_for(
        self, format: Format, rng: np.random.Generator, shape: Sequence[int] = (0, 0, 0)
    ) -> Plan | None:
        """A good plan in this orientation, with a base of that shape where it is not zero."""
        ways = [
            (plan, axes)
            for plan in (lead.plan for lead in self._leads.of(format.canonical))
            for axes in TURNS
            if all(
                plan.format[a] == size and count in (0, plan.base.format[a])
                for a, size, count in zip(axes, format, shape, strict=True)
            )
        ]
        if not ways:
            return None
        costs = np.array([plan.cost for plan, _ in ways])
        plan, axes = ways[draw(np.exp((costs.min() - costs) / (1 + costs.min() / 200)), rng)]
        return Plan(plan.base.turned(axes), tuple(plan.layout[a] for a in axes))

    def _refine(self, lead: Lead, fitter: Fitter, schedule: Schedule, kind) -> None:
        start, format = lead.plan, lead.plan.format.canonical
        if kind == "urgent" and start.cost > self.shelf.rank(format):
            return
        plan = fitter.annealer.anneal(start, self.shelf.prices, schedule)
        cheapest = min((x.plan.cost for x in self._leads.of(format)), default=plan.cost + 1)
        lead.plan, lead.tries = plan, 0 if plan.cost < start.cost else lead.tries + 1
        if kind not in ("walk", "urgent"):
            self._leads.add(plan)
        if plan.cost < cheapest:
            self._spread.append(breed.trimmed(plan).base)
        rank = self.shelf.rank(format)
        uneven = sum(not layers.all() for layers in plan.layout)
        t=time.time(); recipe=None
        if plan.cost < rank * (1 + _HOLES * (uneven > 1)):
            recipe = fitter.settle(plan.blowup, plan.blocks(), rank+100*(self._ring=="Q"))
            if recipe: print("H",plan.cost-recipe.rank,file=LOG)
            recipe=recipe if recipe and recipe.rank<rank else None
            if recipe:
                self._gain(recipe)
            print("T","(settle)",time.time()-t,file=LOG)
        print("R",kind,format,plan.base.label,start.cost,plan.cost,cheapest,rank,recipe.rank if recipe else 0,self._goals.get(format),schedule.steps,round(schedule.heat,3),schedule.sparse,schedule.pluses,self.jobs,file=LOG)

    def _gain(self, recipe: Recipe) -> None:
        self.shelf.stock([recipe])
        self._last_gain, self._unshrunk[recipe.format] = self.jobs, recipe

    def _shrink(self, recipe: Recipe) -> None:
        if not any(resized(recipe.format, a, recipe.format[a] - d).canonical in self._scope for a in range(3) for d in (0, 1)):
            return
        terms = recipe.terms()
        if not recipe.given:
            terms = reduced(terms, self._ring)
            if terms.rank < self.shelf.rank(recipe.format):
                print("G reduce",recipe.format,recipe.rank,terms.rank,file=LOG)
                self._gain(Recipe.of(terms, f"{recipe.note}, less {recipe.rank - terms.rank} dependent terms"))
            if _usable(terms):
                self._spread.append(terms)
        for axis in range(3):
            format = resized(terms.format, axis, terms.format[axis] - 1)
            if format.canonical in self._scope:
                rank = self.shelf.rank(format)
                for smaller in projections(terms, axis, rank + 3):
                    if smaller.within(self._ring):
                        smaller = reduced(smaller, self._ring)
                        if smaller.rank < rank:
                            print("G project",format,rank,smaller.rank,file=LOG)
                            note = f"a projection of {terms.label}, which is {recipe.note}"
                            self._gain(Recipe.of(smaller, note))
                        break


def _gaps(shelf: Shelf, volume: int) -> list[tuple[Format, int]]:
    """The small inner formats, each with the lengths of a run of holes in it."""
    formats = (Format(*x) for x in product(range(2, min(shelf.largest, 8) + 1), repeat=3))
    small = sorted((x for x in formats if x.volume <= min(volume, 128)), key=shelf.rank)
    return [(x, gap) for x in small for gap in range(1, min(x.p - 1, MAX_GAP) + 1)]


def _usable(base: Terms) -> bool:
    return min(base.format) > 1 and base.rank <= _BASE_RANK and fits(base)
