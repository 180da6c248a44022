"""A scheme's coefficients as the writers need them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np

from fmmcore import Scheme

from .arithmetic import Number
from .entries import Array

Row = list[tuple[int, Number]]  # the places and values that are not zero


def factors(scheme: Scheme, *, c_by_rows: bool = False) -> Iterator[tuple[Array, Array]]:
    """The numerators and the rows' denominators of u, v and w, one factor in memory at a time."""
    n, _, p = scheme.format
    for name, below in zip("uvw", scheme.denominators.T, strict=True):
        above = getattr(scheme, name)
        if name == "w" and c_by_rows:
            above = above.reshape(-1, p, n).swapaxes(1, 2).reshape(-1, n * p)
        yield above, below


def sparse(scheme: Scheme, *, c_by_rows: bool = False) -> list[list[Row]]:
    """For u, v and w, a row for each term."""
    exact = cache(_exact)
    result = []
    for above, below in factors(scheme, c_by_rows=c_by_rows):
        terms, columns = np.nonzero(above)
        values = map(exact, above[terms, columns].tolist(), below[terms].tolist())
        cells = list(zip(columns.tolist(), values, strict=True))
        bounds = np.searchsorted(terms, np.arange(scheme.rank + 1)).tolist()
        result.append([cells[start:end] for start, end in pairwise(bounds)])
    return result


def spelled(
    scheme: Scheme, spell: Callable[[Number], str] = str, *, c_by_rows: bool = False
) -> Iterator[list[list[str]]]:
    """For u, v and w, every coefficient of every term as text."""
    word = cache(lambda above, below: spell(_exact(above, below)))
    for above, below in factors(scheme, c_by_rows=c_by_rows):
        terms, columns = np.nonzero(above)
        words = np.empty(above.shape, object)
        words.fill(spell(0))
        words[terms, columns] = list(
            map(word, above[terms, columns].tolist(), below[terms].tolist())
        )
        yield words.tolist()


def by_column(rows: Sequence[Row], width: int) -> list[Row]:
    columns: list[Row] = [[] for _ in range(width)]
    for term, row in enumerate(rows):
        for column, value in row:
            columns[column].append((term, value))
    return columns


def linear(
    terms: Iterable[tuple[str, Number]],
    times: Callable[[Number], str] = "{}*".format,
    space: str = " ",
) -> str:
    """A sum such as `a11 - 2*a12`, from names and coefficients; empty if there are none."""
    parts: list[str] = []
    for name, value in terms:
        sign = f"{space}{'-' if value < 0 else '+'}{space}" if parts else "-" * (value < 0)
        size = -value if value < 0 else value
        parts.append(sign + ("" if size == 1 else times(size)) + name)
    return "".join(parts)


def _exact(above: int, below: int) -> Number:
    return Fraction(above, below) if above % below else above // below
