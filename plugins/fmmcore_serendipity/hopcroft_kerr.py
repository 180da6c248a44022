"""Schemes for p×2×n over Q of rank ⌈(3pn + n)/2⌉, for n ≥ p (Hopcroft and Kerr, 1971).

Take n rows a[i] and n columns b[j]. Strassen's seven products for rows and columns i and j are
two for a[i]·b[i], two for a[j]·b[j] and three for the other two entries. If index i uses the
lines x and y + t[i]·x of the plane, with distinct numbers t[i], then its two products suit every
partner j. So a graph on the indices costs two products a vertex and three an edge.

With only p rows, make the other n - p as combinations of those. Any p independent rows give a
whole column of the result, so each vertex needs only p - 1 neighbours.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from fmmcore import Format, Scheme

from .recipe import Recipe
from .shelf import Shelf
from .terms import Array, Terms

_LARGEST = 32  # the inverses are found in floating point, which needs small determinants


def stock_up(shelf: Shelf, targets: Sequence[Format]) -> list[Recipe]:
    """Add the schemes that fit a target and beat the shelf's. From n = 2p, merges do as well."""
    added, sizes = [], np.sort(targets)
    for p in range(2, _LARGEST + 1):
        for n in range(p, min(2 * p, _LARGEST + 1)):
            format, rank = Format(2, p, n), -(-(3 * p * n + n) // 2)
            if (sizes >= format).all(axis=1).any() and rank < shelf.rank(format):
                note, make = "the construction of Hopcroft and Kerr", partial(_terms, p, n)
                added.append(Recipe(format, rank, note, make, searched=False))
    shelf.stock(added)
    return added


def scheme(p: int, n: int) -> Scheme:
    """The verified scheme for p×2×n."""
    wanted = _graph(p, n)
    rows, edges = _rows(wanted), wanted & wanted.T & ~np.eye(n, dtype=bool)
    shares = np.zeros((n, n, n, p), object)  # at [i, j], what a[i]·b[j] adds to C transposed
    for j in range(n):
        square = rows[wanted[:, j]]
        below = round(np.linalg.det(square))
        above = np.rint(np.linalg.inv(square).T * below).astype(int)
        shares[wanted[:, j], j, j] = above.astype(object) * Fraction(1, below)
    unit = np.eye(n, dtype=int)

    def a(i: int, line: int) -> Array:
        return np.outer(rows[i], [line - n // 2, 1])

    def b(j: int, line: int) -> Array:
        return np.outer([1, n // 2 - line], unit[j])

    terms = []
    for i, j in np.argwhere(wanted).tolist():
        if edges[i, j]:
            scale = Fraction(1, i - j)
            terms.append((a(i, j) - a(j, j), b(i, i) + b(j, i), -scale * shares[i, j]))
            if i < j:
                both = scale * (shares[i, j] + shares[j, i])
                terms.append((a(i, i) - a(j, j), b(i, i) + b(j, j), both))
        else:  # a vertex, or the one entry that an odd graph leaves over
            first = shares[i, j] - (i == j) * shares[i, edges[i]].sum(axis=0)
            second = shares[i, j] + (i == j) * shares[edges[i], i].sum(axis=0)
            terms.append((np.outer(rows[i], [1, 0]), b(j, i), first))
            terms.append((a(i, i), np.outer([0, 1], unit[j]), second))
    result = Scheme(Format(p, 2, n), *map(np.array, zip(*terms, strict=True)))
    result.verify()
    return result


def _terms(p: int, n: int) -> Terms:
    return Terms.of(scheme(p, n))


def _graph(p: int, n: int) -> Array:
    """At [i, j], whether a[i]·b[j] is computed: a cyclic band, and a matching if p is even."""
    index = np.arange(n)
    wanted: Array = (index[:, None] - index + (p - 1) // 2) % n < p - 1 + p % 2
    if p % 2 == 0:
        wanted[np.where(index < n // 2, index + n // 2, index - n // 2), index] = True
    return wanted


def _rows(wanted: Array) -> Array:
    """The p unit rows, and sparse ones such that each column's p rows are independent."""
    n, rng = len(wanted), np.random.default_rng(0)
    chosen = wanted.T.nonzero()[1].reshape(n, -1)
    p = chosen.shape[1]
    rows = np.eye(p, dtype=int)[np.arange(n) % p]
    failures = 0
    while (ranks := np.linalg.matrix_rank(rows[chosen])).min() < p:
        # An entry raises a square's rank if both of its null vectors touch it. At most one value
        # harms each other square, so a wide enough choice gains.
        members = chosen[rng.choice(np.flatnonzero(ranks < p))]
        left, _, right = np.linalg.svd(rows[members])
        i = rng.choice(members[(abs(left[:, -1]) > 1e-6) & (members >= p)])
        k, top = rng.choice(np.flatnonzero(abs(right[-1]) > 1e-6)), 1 + failures // 20
        changed = rows.copy()
        changed[i, k] = rng.integers(-top, top + 1)
        gains = np.linalg.matrix_rank(changed[chosen]).sum() > ranks.sum()
        rows, failures = (changed, 0) if gains else (rows, failures + 1)
    return rows
