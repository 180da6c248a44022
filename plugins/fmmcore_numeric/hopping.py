"""Basin hopping, as a race among groups: a local minimum is shaken and descends, again and again.

Weight decay keeps the entries small. Without it most descents diverge: their error falls to zero
only as their entries grow without bound, and they are no schemes.

Most groups allow no scheme, and that shows early. So a group gets a few descents, and three times
as many whenever it is among the lowest fifth of those that came so far.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmmcore import Format

from . import any_groups, named_groups
from .budget import Budget
from .families import Family, any_order, shares
from .group import Group
from .kernels import all_factors, minimise
from .orbits import Orbit, Ties, draw_orbits

_ROUNDS = 3, 6, 18, 54, 162  # the descents in each
_PROMOTED, _RIVALS = 0.2, 200  # the share that goes on, of so many before it
_FRESH, _REGROUPED = 0.15, 0.4  # of the descents start anew; change the kinds of their orbits
_DRAW_STEPS = 200
_SPREAD = 0.28  # of a new entry
_SLACK = 0.05  # a minimum may be this much worse than the one that it replaces
_NEAR = 0.035  # the error that the decay leaves a scheme, for each term
_GENTLE, _GENTLE_EVALUATIONS = 0.25, 40  # the full decay would at first take new orbits to zero
_EVALUATIONS, _FLAT = 200, 1e-3
# Shares of the decay, each with the highest error that goes on. Near a scheme the error falls
# with the square of the decay, and more slowly near a diverging solution.
_RELEASE = (0.25, 0.25), (0.05, 0.02), (0.005, 3e-4)


@dataclass
class _Minimum:
    orbits: list[Orbit]
    ties: Ties
    unknowns: np.ndarray
    value: float = np.inf
    error: float = np.inf


class Hopping:
    def __init__(
        self,
        format: Format,
        rank: int,
        families: Sequence[Family],
        decay: float,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._format, self._rank, self._decay = format, rank, decay
        self._shares = shares(families, rank)
        self._rng, self._budget = rng, budget
        self._rivals = defaultdict[tuple[int, Family], deque[float]](lambda: deque(maxlen=_RIVALS))
        self._ends = Counter[tuple[int, float]]()  # how often a round has ended at a value
        self.lowest_errors: dict[Family, float] = {}

    def solutions(self, steps: int) -> Iterator[tuple[Family, np.ndarray]]:
        """Terms with almost no error, a row each. Steps that the caller spends count too."""
        budget, format, rng = self._budget, self._format, self._rng
        end, spent = budget.spent + steps, {family: rng.random() for family in self._shares}
        while (before := budget.spent) < end:
            budget.spend(_DRAW_STEPS)
            family = min(spent, key=spent.__getitem__)
            if order := any_order(family):
                group = any_groups.draw_group(format, order, rng)
            else:
                group = named_groups.draw_group(format, family, rng)
            terms = group and self._race(family, group)
            spent[family] += (budget.spent - before) / self._shares[family]
            if terms is not None:
                yield family, terms

    def _race(self, family: Family, group: Group) -> np.ndarray | None:
        best, errors = None, self.lowest_errors
        for number, descents in enumerate(_ROUNDS):
            for _ in range(descents):
                fresh = not number or self._rng.random() < _FRESH
                found = self._start(group, None if fresh else best)
                if found is None:
                    continue
                bar = best.value if best else np.inf
                self._descend(found, _GENTLE * self._decay, _GENTLE_EVALUATIONS, _FLAT)
                self._descend(found, self._decay, _EVALUATIONS, _FLAT)
                errors[family] = min(errors.get(family, np.inf), found.error)
                if abs(found.value - bar) > 0.01 and (terms := self._released(found)) is not None:
                    return terms
                best = found if found.value < bar + _SLACK else best
            if not (best and self._promoted(family, number, best.value)):
                break
        return None

    def _promoted(self, family: Family, number: int, value: float) -> bool:
        """The same dead end comes from many groups, and goes on ever more rarely."""
        # A small group leaves more freedom and gets lower at first, so it meets its own family.
        rivals, key = self._rivals[number, family], (number, round(value, 2))
        self._ends[key] += 1
        if self._ends[key] == 1 or not number:
            rivals.append(value)
        elif self._rng.random() * self._ends[key] > 1:
            return False
        return sum(each <= value for each in rivals) <= max(
            _PROMOTED * len(rivals), len(rivals) > 2
        )

    def _start(self, group: Group, parent: _Minimum | None) -> _Minimum | None:
        """The parent's entries move a little, and some of its weakest orbits are drawn anew."""
        rng, kept, new = self._rng, [], []
        if parent:
            count = len(parent.orbits)
            strengths = np.sqrt((parent.unknowns**2).sum(axis=1) / parent.ties.sizes)
            order = np.argsort(strengths * rng.uniform(0.6, 1, count)).tolist()
            weak = rng.integers(1, max(2, count // 3) + 1)
            kept = [(parent.orbits[at], parent.unknowns[at]) for at in order[weak:]]
            new = [parent.orbits[at] for at in order[:weak]]
        if not parent or rng.random() < _REGROUPED:
            room = self._rank - sum(len(orbit.elements) for orbit, _ in kept)
            new = draw_orbits(group, room, rng) or new
            self._budget.spend(100)
        rows = sorted([*kept, *((x, None) for x in new)], key=lambda x: x[0].projector is None)
        if not rows:
            return None
        ties = Ties.of(group, chosen := [orbit for orbit, _ in rows])
        unknowns, shake = ties.noise(rng), rng.uniform(0.05, 0.25)
        for noise, (_, old) in zip(unknowns, rows, strict=True):
            noise[:] = _SPREAD * noise if old is None else old + shake * noise
        return _Minimum(chosen, ties, unknowns)

    def _descend(self, minimum: _Minimum, decay: float, evaluations: int, flat: float) -> None:
        ties, x = minimum.ties, minimum.unknowns.ravel()
        n, m, p = self._format
        minimum.value, count = minimise((n, m, p), ties, x, decay, evaluations, flat)
        minimum.error = minimum.value - decay * float(x @ x)
        work = len(ties.places) * (x.size + sum(each * each for each in self._format.widths) // 2)
        self._budget.spend(40 + count * (1 + work // 6000))

    def _released(self, minimum: _Minimum) -> np.ndarray | None:
        """The terms, if the error vanishes as the decay is taken away."""
        if minimum.error > max(_NEAR * self._rank, 1):
            return None
        loose = replace(minimum, unknowns=minimum.unknowns.copy())
        for share, highest in _RELEASE:
            self._descend(loose, share * self._decay, 2 * _EVALUATIONS, _FLAT * share**2 / 10)
            if loose.error > highest * max(self._rank / 50, 1):
                return None
        return np.hstack(all_factors(loose.ties, loose.unknowns.ravel()))


def compile_kernels() -> None:
    rng = np.random.default_rng(0)
    group = named_groups.draw_group(Format(1, 1, 1), ("2",), rng)
    ties = Ties.of(group, draw_orbits(group, 1, rng) or [Orbit(np.arange(2), None)])
    minimise((1, 1, 1), ties, np.ones(3), 0.0, 0, 0.0)
    all_factors(ties, np.ones(3))
