"""Signs that turn a support into a ternary scheme.

A ternary scheme is its support, which is a scheme mod 2, and a sign for each non-zero entry.
Elimination solves the parity of every Brent equation (see kernels/parity.py), which leaves few
free signs. If 64 random choices of those all miss a count, a solver gets the open equations.
"""

from collections.abc import Sequence

import numpy as np

from fmmcore import Format

from .effort import Effort
from .kernels.parity import System, counting, eliminate
from .solvers import Problem
from .terms import Array

MOST_UNKNOWNS = 16_000  # the elimination takes their square in bits, and up to their cube in time
_MOST_LINES = 200_000
_CONFLICTS = 2000


def matmul_tensor(format: Format) -> Array:
    n, m, p = format
    i, j, k = np.indices(format).reshape(3, -1)
    tensor = np.zeros(format.widths, np.int8)
    tensor[i * m + j, j * p + k, k * n + i] = 1
    return tensor


def find_signs(factors: Sequence[Array], target: Array, effort: Effort) -> list[Array] | None:
    """Ternary factors that are non-zero just where these are, and whose terms sum to `target`."""
    if sum(map(np.count_nonzero, factors)) > MOST_UNKNOWNS:
        return None
    system = _system(factors, target)
    size = int(system.unknowns.max()) + 1
    forms = np.zeros((size, size // 64 + 1), np.int64)
    own = np.arange(1, size)
    forms[own, own // 64] = 1 << own % 64
    row = np.zeros_like(forms[0])
    monomials = system.support.sum(axis=2).prod(axis=0).sum()
    cost = 5000 + (monomials * len(row) + size * size) / 40
    pairs = target.shape[0] * target.shape[1]
    step = max(1, int(pairs * 200_000 / cost))
    for first in range(0, pairs, step):
        last = min(first + step, pairs)
        effort.spend(cost * (last - first) / pairs)
        if effort.stopped() or not eliminate(system, forms, row, first, last):
            return None
    free = np.flatnonzero(np.unpackbits(np.bitwise_or.reduce(forms).view("u1"), bitorder="little"))
    sums = ((forms[:, free // 64] >> free % 64) & 1).astype(bool)
    choice = _choose(system, sums, free == 0, min(int(monomials), _MOST_LINES), effort)
    if choice is None:
        return None
    signed = (1 - 2 * ((sums & choice).sum(axis=1) & 1))[system.unknowns] * system.support
    return [x[:, : f[0].size].reshape(f.shape) for x, f in zip(signed, factors, strict=True)]


def _system(factors: Sequence[Array], target: Array) -> System:
    rank = len(factors[0])
    support = np.zeros((3, rank, max(target.shape)), bool)
    for axis, factor in enumerate(factors):
        support[axis, :, : target.shape[axis]] = factor.reshape(rank, -1) != 0
    # A term can pass the signs of u and v on to w, so their first entries are positive.
    unknown = support.copy()
    unknown[:2] &= support[:2].cumsum(axis=2) > 1
    unknowns = unknown.cumsum(dtype=np.int32).reshape(support.shape) * unknown
    order = np.argsort(~support[2], axis=1, kind="stable")
    entries = np.where(np.take_along_axis(support[2], order, axis=1), order, -1)
    count, terms = np.zeros(target.shape[2], np.int64), np.zeros((target.shape[2], rank), np.int64)
    return System(unknowns, support, entries, target, count, terms)


def _choose(system: System, sums: Array, one: Array, room: int, effort: Effort) -> Array | None:
    """Values of the free signs that meet the counts. `one` marks the constant among them."""
    trials = np.where(one, -1, effort.rng.integers(-(1 << 63), 1 << 63, len(one)))
    samples = np.bitwise_xor.reduce(sums * trials, axis=1)
    lines = np.empty((room, 6), np.int64)
    end = counting(system, samples, lines, 0, system.target.shape[0] * system.target.shape[1])
    if end < 0:
        return None
    lines = lines[:end]
    starts = np.flatnonzero(lines[:, 4])
    sizes, negatives = lines[starts, 4], (lines[starts, 4] - lines[starts, 5]) // 2
    effort.spend(10 * end)
    bits = np.unpackbits(lines[:, :1].copy().view("u1"), axis=1, bitorder="little")
    met = np.add.reduceat(bits, starts, dtype=np.int16) == negatives[:, None]
    if met.all(axis=0).any():
        return np.asarray((trials >> met.all(axis=0).argmax()) & 1, bool)
    if not met.any(axis=1).all():
        return None  # all but sure to be hopeless, as a count is met in a fair share of cases

    problem = Problem(variables=len(one), clauses=[[int(x) + 1] for x in np.flatnonzero(one)])
    monomials = {}
    seen = set()
    listed = lines[:, 0].tolist()
    for start, size, count in zip(starts.tolist(), sizes.tolist(), negatives.tolist(), strict=True):
        key = (count, *sorted(listed[start : start + size]))
        if key in seen:
            continue
        seen.add(key)
        for line in range(start, start + size):
            if listed[line] not in monomials:
                form = np.bitwise_xor.reduce(sums[lines[line, 1:4]])
                literal = _sum(problem, (np.flatnonzero(form) + 1).tolist())
                monomials[listed[line]], monomials[~listed[line]] = literal, -literal
        problem.counts.append(([monomials[x] for x in key[1:]], count))
    model = problem.solve(_CONFLICTS, effort)
    return None if model is None else np.isin(np.arange(1, len(one) + 1), list(model))


def _sum(problem: Problem, variables: list[int]) -> int:
    if not variables:
        return problem.xor(zero := problem.variable(), problem.both(zero, zero))
    literal = variables[0]
    for variable in variables[1:]:
        literal = problem.xor(literal, variable)
    return literal
