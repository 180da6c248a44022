"""Bases of format a×1×b, which save no product but cut a format into pieces of any width.

Each of the b columns may use its own basis for the a rows. So lay the a·b products out in rows,
and cut them into runs of one length that wrap around: a run from row r into the next takes the
factor e[r] + e[r + 1]. Each run is a bud class. This way 8x3x9 is three of 4x3x6, which no
merge gives.
"""

from collections.abc import Iterator
from math import gcd

import numpy as np

from fmmcore import Format, Scheme

from .terms import Terms

_LONGEST_RUN, _ROWS, _MORE_ROWS = 8, 4, 8  # more rows only if the runs come out even
_PRODUCTS = 128


def thin_bases(largest: int, modulus: int) -> Iterator[Terms]:
    """Those worth trying for formats up to a size. Layers stand in for common divisors."""
    for rows in range(2, min(_MORE_ROWS, largest // 2) + 1):
        for columns in range(3, min(largest, _PRODUCTS // rows, 32) + 1):
            for run in range(2, min(columns, _LONGEST_RUN + 1)):
                if gcd(run, columns) == 1 and (rows <= _ROWS or rows % run == 0):
                    yield Terms.of(wrapped(rows, columns, run).modulo(modulus))


def wrapped(rows: int, columns: int, run: int) -> Scheme:
    """The rows×1×columns scheme whose bud classes are runs of this length, at most `columns`."""
    slots = np.arange(rows * columns)
    first = slots // run * run
    last = np.minimum(first + run, len(slots)) - 1
    unit = np.eye(rows, dtype=np.int64)
    u = (unit[first // columns] | unit[last // columns]).reshape(rows, columns, rows)
    w = np.zeros((rows, columns, columns, rows), np.int64)
    for column in range(columns):
        # The column's basis is the identity plus a nilpotent matrix, so its inverse is a series.
        step, power = unit - u[:, column], unit
        for _ in range(rows):
            w[:, column, column] += power.T
            power = power @ step
    v = np.eye(columns, dtype=np.int64)[slots % columns]
    return Scheme(Format(rows, 1, columns), u.reshape(-1, rows), v, w.reshape(len(slots), -1))
