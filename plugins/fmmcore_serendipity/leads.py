"""The plans that are worth more work, and the choice of the next one."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np

from fmmcore import Format

from .anneal import Plan
from .shelf import Shelf
from .terms import Array

Shape = tuple[tuple[int, int], ...]  # for each axis, its size and the base's

MARGIN = 0.025  # a lead costs at most this share more than the best scheme
_WIDTH = 0.004  # one that costs this share more gets 1/e of the work
_KEPT = 4  # leads of one shape


@dataclass(eq=False)
class Lead:
    """A plan, and the walks from it since it last gained."""

    plan: Plan
    tries: int = 0


class Leads:
    """For each format and shape of base, a few plans that stem from different bases."""

    def __init__(self, shelf: Shelf) -> None:
        self._shelf, self._lock = shelf, Lock()
        self._leads: dict[Format, dict[Shape, list[Lead]]] = {}

    def add(self, plan: Plan) -> Lead | None:
        """Keep a plan, unless its shape has enough that are cheaper, or one of its cost."""
        format = plan.format.canonical
        shape = tuple(sorted(zip(plan.format, plan.base.format, strict=True)))
        if plan.cost > (1 + MARGIN) * self._shelf.rank(format):
            return None
        with self._lock:
            rivals = self._leads.setdefault(format, {}).setdefault(shape, [])
            if any((x.plan.cost, x.plan.base.rank) == (plan.cost, plan.base.rank) for x in rivals):
                return None
            rivals.append(lead := Lead(plan))
            rivals.sort(key=lambda each: each.plan.cost)
            del rivals[_KEPT:]
            return lead if lead in rivals else None

    def of(self, format: Format) -> list[Lead]:
        with self._lock:
            return [lead for rivals in self._leads.get(format, {}).values() for lead in rivals]

    def promise(self, format: Format, leads: Sequence[Lead]) -> Array:
        """A weight for each lead: high if it is near the best rank and has had little work."""
        rank = self._shelf.rank(format)
        gaps = np.array([max(lead.plan.cost - rank, 0) for lead in leads]) / (_WIDTH * rank + 1)
        return np.asarray(np.exp(-gaps) / (1 + np.array([lead.tries for lead in leads])) ** 1.5)

    def pick(self, format: Format, rng: np.random.Generator) -> Lead | None:
        leads = self.of(format)
        return leads[draw(self.promise(format, leads), rng)] if leads else None


def draw(weights: Array, rng: np.random.Generator) -> int:
    sums = np.cumsum(weights)
    return min(int(np.searchsorted(sums, rng.random() * sums[-1], side="right")), len(sums) - 1)
