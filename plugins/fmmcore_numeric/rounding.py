"""From a solution in floats to an exact scheme.

Solutions form a smooth family almost everywhere, and nearly all of its points are irrational. So
entries are held at simple values, a few at a time, and the others are solved for again: first as
many zeros as can be had, then ones and small fractions. When nothing can move any more, the rest
is rational with luck. Only the exact check tells.
"""

from collections.abc import Callable
from fractions import Fraction
from math import lcm

import numpy as np

from fmmcore import Format, Scheme, WrongSchemeError

from .budget import Budget
from .equations import Equations, factors
from .sandwich import axes, sparsified

_ATTEMPTS, _MORE_ATTEMPTS, _STARTS = 3, 8, 3
_VANISHED = 1e-3  # the norm of a term that the decay has removed
_EQUAL = 1e-7
_MOBILE = 1e-4  # an entry whose share of the tangents is below this is determined by the held ones
_MISSES = 6  # single entries that may refuse their value before a stage ends
_SIMPLE = (1.0,), (1, 2, 1 / 2), (1, 2, 3, 4, 1 / 2, 3 / 2, 1 / 4, 3 / 4, 1 / 8)
_MAX_DENOMINATOR = 2000


def exact_scheme(
    format: Format, terms: np.ndarray, rng: np.random.Generator, budget: Budget
) -> Scheme | None:
    """A verified rational scheme of at most as many terms, if one is found near these."""
    equations = Equations(format, budget)
    norms = np.prod([np.linalg.norm(each, axis=1) for each in factors(format, terms)], axis=0)
    terms = terms[norms > _VANISHED]
    solved = equations.solve(terms, np.ones(terms.shape, dtype=bool))
    if solved is None:
        return None
    found: list[Scheme] = []
    for attempt in range(_MORE_ATTEMPTS):
        # Once there is a scheme, it is worth a few more attempts to get one with plainer numbers.
        if attempt >= _ATTEMPTS and not found:
            break
        sparse = sparsified(format, solved, _STARTS, rng, budget)
        # Other choices of entries lead to other points of the family.
        costs = np.exp(attempt % _ATTEMPTS * rng.normal(size=sparse.shape))
        rounding = _Rounding(equations, sparse, costs)
        rounding.scale_terms()
        rounding.hold(np.zeros_like, spare=sum(format) - 3)  # scaling an index makes no zero
        rounding.scale_indices()
        for sizes in _SIMPLE:
            rounding.hold(_nearest(np.array(sizes)))
        if scheme := _reconstructed(format, rounding.terms):
            if _odd_part(scheme) == 1:
                return scheme
            found.append(scheme)
    return min(found, key=_odd_part, default=None)


def _odd_part(scheme: Scheme) -> int:
    """Of the common denominator. Only halves and their like are exact in floats."""
    common = lcm(*scheme.denominators.ravel().tolist())
    return common // (common & -common)


def _nearest(sizes: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: np.copysign(sizes[abs(abs(x)[:, None] - sizes).argmin(axis=1)], x)


class _Rounding:
    """`terms` is always a solution, and its entries outside `free` are held."""

    def __init__(self, equations: Equations, terms: np.ndarray, costs: np.ndarray) -> None:
        self._equations, self._format = equations, equations.format
        self._costs = costs  # of moving each entry
        self.terms = terms
        self.free = np.ones(terms.shape, dtype=bool)

    def scale_terms(self) -> None:
        """Hold the largest entry of each u and v at 1, which w makes up for."""
        *scaled, w = factors(self._format, self.terms)
        every = np.arange(len(w))
        for part, free in zip(scaled, factors(self._format, self.free), strict=False):
            largest = abs(part).argmax(axis=1)
            scales = part[every, largest][:, None]
            part /= scales
            w *= scales
            free[every, largest] = False

    def scale_indices(self) -> None:
        """Scale the indices of each axis so that many entries of a line are equal up to sign.

        The indices are joined by a tree of such ratios, since a cycle could need a square root.
        """
        for rows, columns in axes(self._format, self.terms):
            done, left = [0], list(range(1, len(rows)))
            while left:
                votes = [(*_usual_ratio(rows, columns, i, j), j) for i in done for j in left]
                _, ratio, j = max(votes)
                rows[j] *= ratio
                columns[j] /= ratio
                done.append(j)
                left.remove(j)
        self.free = self.terms != 0
        self.scale_terms()

    def hold(self, targets: Callable[[np.ndarray], np.ndarray], spare: int = 0) -> None:
        """Hold entries at their targets until only `spare` directions are left, or many refuse."""
        refused = np.zeros_like(self.free)
        batch, tangents = 4, None
        while refused.sum() < _MISSES:
            if tangents is None:
                self._hold_arrived(targets)
                tangents = self._equations.tangents(self.terms, self.free)
            batch = min(batch, tangents.shape[1] - spare)
            costs = np.where(refused, np.inf, self._costs)[self.free]
            values, chosen = _plan(self.terms[self.free], tangents, targets, costs, batch)
            if not chosen:
                return
            terms, free = self.terms.copy(), self.free.copy()
            places = np.flatnonzero(free)[chosen]
            terms[free], free.flat[places] = values, False
            if (solved := self._equations.solve(terms, free)) is not None:
                self.terms, self.free, tangents = solved, free, None
                batch = 2 * len(chosen)
            else:
                refused.flat[places] = len(chosen) == 1
                batch = max(len(chosen) // 3, 1)

    def _hold_arrived(self, targets: Callable[[np.ndarray], np.ndarray]) -> None:
        wanted = targets(self.terms.ravel()).reshape(self.terms.shape)
        # Where the family is not smooth, entries arrive slowly: so first try a wide margin.
        for margin in (1e-3, _EQUAL):
            free = self.free & (abs(self.terms - wanted) > margin)
            terms = np.where(self.free & ~free, wanted, self.terms)
            if (solved := self._equations.solve(terms, free)) is not None:
                self.terms, self.free = solved, free
                return


def _plan(
    values: np.ndarray,
    tangents: np.ndarray,
    targets: Callable[[np.ndarray], np.ndarray],
    costs: np.ndarray,
    count: int,
) -> tuple[np.ndarray, list[int]]:
    """Up to `count` entries that short moves along the tangents take to their targets.

    Gives the moved values too.
    """
    chosen: list[int] = []
    held = []
    for _ in range(count):
        wanted, mobility = targets(values), np.linalg.norm(tangents, axis=1)
        able = np.flatnonzero((mobility > _MOBILE) & (costs < np.inf))
        if not len(able):
            break
        at = int(able[((costs * abs(wanted - values))[able] / mobility[able]).argmin()])
        direction = tangents[at] / mobility[at]
        move = tangents @ direction
        values = values + move * (wanted[at] - values[at]) / mobility[at]
        tangents = tangents - np.outer(move, direction)
        chosen.append(at)
        held.append(wanted[at])
    values[chosen] = held
    return values, chosen


def _usual_ratio(rows: np.ndarray, columns: np.ndarray, i: int, j: int) -> tuple[int, float]:
    """The scale for index j that makes the most entries equal to those of i, and their number."""
    above = abs(np.concatenate([rows[i], columns[j]], axis=None))
    below = abs(np.concatenate([rows[j], columns[i]], axis=None))
    both = (above > _EQUAL) & (below > _EQUAL)
    if not both.any():
        return 0, 1.0
    ratios = above[both] / below[both]
    votes = (abs(ratios[:, None] / ratios - 1) < _EQUAL).sum(axis=1)
    best = np.lexsort((abs(np.log(ratios)), -votes))[0]
    return int(votes[best]), float(ratios[best])


def _reconstructed(format: Format, terms: np.ndarray) -> Scheme | None:
    terms = terms[abs(factors(format, terms)[2]).max(axis=1) > _EQUAL]
    values, places = np.unique(terms, return_inverse=True)
    fractions = np.array([Fraction(x).limit_denominator(_MAX_DENOMINATOR) for x in values])
    scheme = Scheme(format, *(each.tolist() for each in factors(format, fractions[places])))
    try:
        scheme.verify()
    except WrongSchemeError:
        return None
    return scheme
