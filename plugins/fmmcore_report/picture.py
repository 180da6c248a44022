"""A scheme as the page draws it: the kind of each coefficient, and which terms are buds."""

import zlib
from base64 import b64encode
from collections import defaultdict
from typing import Any

import numpy as np

from fmmcore import Scheme

Array = np.ndarray[Any, np.dtype[Any]]


def picture(scheme: Scheme) -> dict[str, Any]:
    """`cells` has the rows of u, v and w, three entries a byte in base 5, packed by zlib.

    An entry is 0, 1 for 1, 2 for -1, 3 for another positive number and 4 for another negative one.
    `buds` has, for u, v and w, the classes of terms whose factors are equal up to a scalar.
    """
    factors, modulus = (scheme.u, scheme.v, scheme.w), scheme.modulus
    kinds = []
    for rows, below in zip(factors, scheme.denominators.T, strict=True):
        signed = np.where(rows > modulus // 2, rows - modulus, rows) if modulus else rows
        other = np.abs(signed) != below[:, None]
        kind = (signed != 0) * (1 + (signed < 0).view(np.uint8) + 2 * other.view(np.uint8))
        kinds.append(kind.ravel())
    cells = np.concatenate([*kinds, np.zeros(-sum(map(len, kinds)) % 3, np.uint8)])
    packed = cells[::3] + 5 * cells[1::3] + 25 * cells[2::3]
    return {
        "cells": b64encode(zlib.compress(packed.tobytes())).decode(),
        "buds": [_classes(rows, modulus) for rows in factors],
    }


def _classes(rows: Array, modulus: int) -> list[list[int]]:
    first = rows[np.arange(len(rows)), np.argmax(rows != 0, axis=1)]
    if modulus:
        scaled = rows * np.array([[pow(x or 1, -1, modulus)] for x in first.tolist()]) % modulus
    else:
        content = np.maximum(np.abs(np.gcd.reduce(rows, axis=1)), 1)
        scaled = rows // np.where(first < 0, -content, content)[:, None]
    classes: dict[object, list[int]] = defaultdict(list)
    for term in np.flatnonzero(first).tolist():
        row = scaled[term]
        classes[tuple(row) if row.dtype == object else row.tobytes()].append(term)
    return [terms for terms in classes.values() if len(terms) > 1]
