"""Exact ways to lose terms: 2-reduction, and projection along any pair of vectors."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import lcm

import numpy as np

from .terms import Array, Terms, exact_product, labels, magnitude, primitive

_MAX_RANK = 1200  # the test for dependence takes cubic time
_PAIRS = 6  # of vectors to try for one projection


def reduced(terms: Terms, ring: str) -> Terms:
    """Drop terms whose two factors' product is a combination of the other terms'.

    Floating point only proposes a dependence; it is used if it holds exactly.
    """
    f = 0
    while f < 3 and terms.rank <= _MAX_RANK and max(map(magnitude, terms.factors)) < 1 << 31:
        relation = _relation(terms, f)
        smaller = _dropped(terms, f, relation) if relation else None
        terms, f = (smaller, 0) if smaller and smaller.within(ring) else (terms, f + 1)
    return terms


def _relation(terms: Terms, f: int) -> dict[int, Fraction]:
    """Coefficients, the last one -1, with which the products of the factors besides f sum to 0."""
    a, b = (terms.factors[(f + shift) % 3].astype(np.float64) for shift in (1, 2))
    norms = [np.linalg.norm(rows, axis=1, keepdims=True) for rows in (a, b)]
    a, b, scales = a / norms[0], b / norms[1], (norms[0] * norms[1]).ravel()
    gram = (a @ a.T) * (b @ b.T) + 1e-11 * np.eye(terms.rank)
    pivots = np.linalg.cholesky(gram).diagonal()
    last = int(pivots.argmin())
    if pivots[last] > 1e-4:
        return {}
    guess = np.linalg.solve(gram[:last, :last], gram[:last, last]) * scales[last] / scales[:last]
    used = np.flatnonzero(abs(guess) > 1e-4).tolist()
    relation = {t: Fraction(guess[t]).limit_denominator(1000) for t in used} | {last: Fraction(-1)}
    common = lcm(*(x.denominator for x in relation.values()))
    whole = np.array([int(x * common) for x in relation.values()], object)
    a, b = (terms.factors[(f + shift) % 3][list(relation)] for shift in (1, 2))
    wrong = exact_product(a.T * whole, b).any() or (terms.modulus and common > 1)
    return {} if wrong else relation


def _dropped(terms: Terms, f: int, relation: dict[int, Fraction]) -> Terms:
    rows, above, below = terms.factors[f].astype(object), terms.above.copy(), terms.below.copy()
    last = max(relation)
    extra, weight = rows[last].copy(), Fraction(above[last], below[last])
    for t, share in relation.items():
        added = share * weight
        rows[t] = rows[t] * above[t] * added.denominator + extra * added.numerator * below[t]
        above[t], below[t] = 1, below[t] * added.denominator
    factors = tuple(rows if g == f else terms.factors[g] for g in range(3))
    return replace(terms, factors=factors, above=above, below=below).normal()


def projections(terms: Terms, axis: int, bar: int) -> Iterator[Terms]:
    """Schemes of rank at most `bar` with one index less, the lowest first.

    Project along x in the rows of one factor and along y in the columns of the other. That needs
    x·y ≠ 0, and takes each term whose factor has only that direction.
    """
    xs, by_x = _directions(terms.matrices(axis), terms.modulus)
    ys, by_y = _directions(terms.matrices((axis + 2) % 3).swapaxes(1, 2), terms.modulus)
    dots = exact_product(xs, ys.T)
    lost = by_x.sum(axis=1)[:, None] + by_y.sum(axis=1) - exact_product(by_x, by_y.T)
    lost[(dots % terms.modulus if terms.modulus else dots) == 0] = -1
    for best in np.argsort(-lost, axis=None, kind="stable")[:_PAIRS]:
        i, j = divmod(int(best), len(ys))
        if lost[i, j] < max(terms.rank - bar, 0):
            return
        x, y, dot = xs[i].astype(object), ys[j].astype(object), int(dots[i, j])
        pivot = min(np.flatnonzero(x), key=lambda k: abs(x[k]))
        unit = np.eye(len(x), dtype=object)
        rows = np.delete(x[pivot] * unit - np.outer(x, unit[pivot]), pivot, axis=0)
        columns = np.delete(dot * unit - np.outer(y, x), pivot, axis=0)
        result, scale = terms.mapped(axis, rows, columns), x[pivot] * dot
        if terms.modulus:
            yield replace(result, above=result.above * pow(scale, -1, terms.modulus)).normal()
        else:
            above, below = result.above * (1 if scale > 0 else -1), result.below * abs(scale)
            yield replace(result, above=above, below=below).normal()


def _directions(matrices: Array, modulus: int) -> tuple[Array, Array]:
    """The unit vectors and the columns of matrices of rank one, and which matrices have which."""
    count, size, _ = matrices.shape
    matrices = matrices.astype(np.int32 if matrices.dtype == np.int16 else object)
    terms = np.arange(count)
    column = matrices[terms, :, (matrices != 0).any(axis=1).argmax(axis=1)]
    pivot = (column != 0).argmax(axis=1)
    rest = column[:, :, None] * matrices[terms, pivot][:, None]
    rest -= matrices * column[terms, pivot][:, None, None]
    single = ~((rest % modulus if modulus else rest) != 0).any(axis=(1, 2))
    vectors = np.concatenate([np.eye(size, dtype=np.int32), primitive(column[single], modulus)[0]])
    first = labels(vectors)
    kept = np.unique(first)
    members = np.zeros((len(kept), count), np.int8)
    members[:, single] = kept[:, None] == first[size:]
    return vectors[kept], members
