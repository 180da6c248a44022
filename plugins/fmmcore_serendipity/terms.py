"""A scheme as weights times primitive factors, the form in which buds are equal rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import permutations
from typing import Any

import numpy as np

from fmmcore import Format, Origin, Scheme

Array = np.ndarray[Any, np.dtype[Any]]

TURNS = tuple(permutations(range(3)))


def magnitude(array: Array) -> int:
    return max(int(array.max(initial=0)), -int(array.min(initial=0)))


def exact_product(a: Array, b: Array) -> Array:
    """a @ b for integers: in floating point where a bound shows that nothing is rounded."""
    if max(magnitude(a), 1) * max(magnitude(b), 1) * a.shape[-1] < 1 << 31:
        product: Array = (a.astype(np.float64) @ b.astype(np.float64)).astype(np.int64)
        return product
    return np.asarray(a.astype(object) @ b.astype(object))


def labels(rows: Array) -> Array:
    """For each row, the number of the first that equals it."""
    first: dict[object, int] = {}
    keys = map(tuple, rows.tolist()) if rows.dtype == object else map(np.ndarray.tobytes, rows)
    return np.array([first.setdefault(key, t) for t, key in enumerate(keys)], np.int64)


def primitive(rows: Array, modulus: int) -> tuple[Array, Array]:
    """Rows that are equal wherever the given ones are proportional, and the scale of each."""
    leading = rows[np.arange(len(rows)), (rows != 0).argmax(axis=1)]
    if modulus:
        inverses = np.array([pow(int(x), -1, modulus) if x else 0 for x in leading], np.int64)
        return centred(rows * inverses[:, None], modulus), leading
    if magnitude(rows) <= 1:
        return rows * leading[:, None], leading
    scales = np.abs(np.gcd.reduce(rows, axis=1)) * np.sign(leading)
    return rows // np.where(scales == 0, 1, scales)[:, None], scales


def centred(values: Array, modulus: int) -> Array:
    half = (modulus - 1) // 2
    return np.asarray((values + half) % modulus - half)


@cache
def turns(format: Format, wanted: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The orders of a format's axes that give the wanted one."""
    return [axes for axes in TURNS if tuple(format[a] for a in axes) == wanted]


def turn(matrices: Sequence[Array], axes: Sequence[int]) -> list[Array]:
    """Three arrays shaped like u, v and w, in the orientation whose axis a is the old `axes[a]`."""
    if axes[1] == (axes[0] + 1) % 3:
        return [matrices[a] for a in axes]
    return [matrices[axes[(a + 1) % 3]].swapaxes(-1, -2) for a in range(3)]


@dataclass(frozen=True, eq=False)
class Terms:
    """Term t is `above[t] / below[t]` times row t of each factor. No term is zero."""

    format: Format
    factors: tuple[Array, ...]
    above: Array
    below: Array
    modulus: int = 0
    sources: tuple[str, ...] = ()

    @classmethod
    def of(cls, scheme: Scheme) -> "Terms":
        below = scheme.denominators.astype(object).prod(axis=1)
        rows, above = (scheme.u, scheme.v, scheme.w), np.ones(scheme.rank, object)
        return cls(
            scheme.format, rows, above, below, scheme.modulus, scheme.origin.sources
        ).normal()

    def normal(self) -> "Terms":
        """With primitive factors that start positive, weights in lowest terms and no zero term."""
        factors, above, below = [], self.above.astype(object), self.below.astype(object)
        for rows in self.factors:
            rows, scales = primitive(rows % self.modulus if self.modulus else rows, self.modulus)
            factors.append(rows.astype(np.int16) if magnitude(rows) < 1 << 15 else rows)
            above = above * scales.astype(object)
        above = centred(above, self.modulus) if self.modulus else above
        common, keep = np.gcd(above, below), above != 0
        return replace(
            self,
            factors=tuple(rows[keep] for rows in factors),
            above=(above // common)[keep],
            below=(below // common)[keep],
        )

    @property
    def rank(self) -> int:
        return len(self.above)

    @cached_property
    def buds(self) -> Array:
        """For each term and factor, the first term with that factor. It needs `normal` terms."""
        return np.stack([labels(rows) for rows in self.factors], axis=1)

    def within(self, ring: str) -> bool:
        """Whether `normal` terms count for the ring."""
        if self.modulus or ring == "Q":
            return True
        integers = magnitude(self.below) == 1
        return integers and (ring == "Z" or max(map(magnitude, (*self.factors, self.above))) == 1)

    @property
    def label(self) -> str:
        return f"{self.format}:{self.rank}"

    def matrices(self, f: int) -> Array:
        return self.factors[f].reshape(-1, *self.format.shapes[f])

    def turned(self, axes: Sequence[int]) -> "Terms":
        """The orientation whose axis a is this one's `axes[a]`."""
        matrices = turn([self.matrices(f) for f in range(3)], axes)
        factors = tuple(each.reshape(self.rank, -1) for each in matrices)
        return replace(self, format=Format(*(self.format[a] for a in axes)), factors=factors)

    def oriented(self, format: Sequence[int], rng: np.random.Generator | None = None) -> "Terms":
        """The first orientation of that format, or a random one."""
        ways = turns(self.format, tuple(format))
        return self.turned(ways[rng.integers(len(ways)) if rng else 0])

    def permuted(self, orders: Sequence[Array]) -> "Terms":
        """Index i of axis a is the old index `orders[a][i]`."""
        matrices = (self.matrices(f)[:, orders[f][:, None], orders[(f + 1) % 3]] for f in range(3))
        return replace(self, factors=tuple(each.reshape(self.rank, -1) for each in matrices))

    def mapped(self, axis: int, rows: Array, columns: Array) -> "Terms":
        """New indices for an axis: row i of `rows` and of `columns` gives index i in the old ones.

        The terms still multiply matrices if rows @ columns.T is the identity.
        """
        factors, before = list(self.factors), (axis + 2) % 3
        factors[axis] = exact_product(rows, self.matrices(axis)).reshape(self.rank, -1)
        factors[before] = exact_product(self.matrices(before), columns.T).reshape(self.rank, -1)
        format = Format(*(len(rows) if a == axis else self.format[a] for a in range(3)))
        return replace(self, format=format, factors=tuple(factors))

    def scheme(self, note: str = "") -> Scheme:
        u, v, w = self.factors
        small = magnitude(self.above) * magnitude(w) < 1 << 62
        w = w * (self.above.astype(np.int64) if small else self.above.astype(object))[:, None]
        below = np.ones((self.rank, 3), np.int64 if magnitude(self.below) < 1 << 62 else object)
        below[:, 2] = self.below
        origin = Origin(operator="serendipity", sources=self.sources, note=note)
        return Scheme(self.format, u, v, w, denominators=below, modulus=self.modulus, origin=origin)


def joined(parts: Sequence[Terms]) -> Terms:
    """The sum of terms of one format."""
    return replace(
        parts[0],
        factors=tuple(np.concatenate([part.factors[f] for part in parts]) for f in range(3)),
        above=np.concatenate([part.above for part in parts]),
        below=np.concatenate([part.below for part in parts]),
        sources=tuple(sorted({source for part in parts for source in part.sources})),
    )
