"""A ring backend. With a plane for each non-zero value, a sum is the addition table spelt out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fmmcore import RingBackend


class Mod5(RingBackend):
    """Arithmetic mod 5: one plane for each of the values 1 to 4."""

    name = "Z5"
    planes = 4

    def to_planes(self, entries: NDArray[Any]) -> Sequence[NDArray[Any]]:
        return [entries == value for value in (1, 2, 3, 4)]

    def from_planes(self, planes: Sequence[NDArray[Any]]) -> NDArray[Any]:
        return np.asarray(sum(value * plane for value, plane in enumerate(planes, 1)))

    @staticmethod
    def add(a: Any, b: Any) -> Any:
        (a1, a2, a3, a4), (b1, b2, b3, b4) = a, b
        a0, b0 = ~(a1 | a2 | a3 | a4), ~(b1 | b2 | b3 | b4)
        return (
            a0 & b1 | a1 & b0 | a2 & b4 | a3 & b3 | a4 & b2,
            a0 & b2 | a1 & b1 | a2 & b0 | a3 & b4 | a4 & b3,
            a0 & b3 | a1 & b2 | a2 & b1 | a3 & b0 | a4 & b4,
            a0 & b4 | a1 & b3 | a2 & b2 | a3 & b1 | a4 & b0,
        )

    @staticmethod
    def negate(a: Any) -> Any:
        return a[3], a[2], a[1], a[0]

    @staticmethod
    def negative(a: Any) -> Any:
        return a[2] | a[3]
