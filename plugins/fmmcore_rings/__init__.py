"""The ring backends Z2, Z3 and ZT."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from fmmcore import RingBackend, hookimpl

Array = NDArray[Any]


class Mod2(RingBackend):
    """Arithmetic mod 2: one bit an entry."""

    name = "Z2"
    planes = 1
    signed = False

    def to_planes(self, entries: Array) -> Sequence[Array]:
        return (entries != 0,)

    def from_planes(self, planes: Sequence[Array]) -> Array:
        return planes[0]

    @staticmethod
    def add(a: Any, b: Any) -> Any:
        return (a[0] ^ b[0],)

    @staticmethod
    def negate(a: Any) -> Any:
        return a

    @staticmethod
    def negative(a: Any) -> Any:
        return a[0] ^ a[0]


class _PlusMinus(RingBackend):
    """Plane 0 marks the entries that are 1, and plane 1 those that are -1."""

    planes = 2

    def to_planes(self, entries: Array) -> Sequence[Array]:
        return entries == 1, (entries != 0) & (entries != 1)

    def from_planes(self, planes: Sequence[Array]) -> Array:
        return planes[0] - planes[1]

    @staticmethod
    def negate(a: Any) -> Any:
        return a[1], a[0]

    @staticmethod
    def negative(a: Any) -> Any:
        return a[1]


class Mod3(_PlusMinus):
    """Arithmetic mod 3."""

    name = "Z3"

    @staticmethod
    def add(a: Any, b: Any) -> Any:
        unequal = (a[0] | b[1]) ^ (a[1] | b[0])
        return (a[1] | b[1]) ^ unequal, (a[0] | b[0]) ^ unequal


class Ternary(_PlusMinus):
    """Integers from -1 to 1; a sum that leaves them is refused."""

    name = "ZT"

    @staticmethod
    def add(a: Any, b: Any) -> Any:
        plus, minus = a[0] | b[0], a[1] | b[1]
        return plus & ~minus, minus & ~plus

    @staticmethod
    def overflow(a: Any, b: Any) -> Any:
        return a[0] & b[0] | a[1] & b[1]


@hookimpl
def fmmcore_ring_backends() -> list[type[RingBackend]]:
    return [Mod2, Mod3, Ternary]
