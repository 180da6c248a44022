"""Names of groups: `2x2` is Z2 × Z2, `1` is no symmetry, `shift` rotates the factors, `any12` is
any group of order 12, and `any` is any of several orders.
"""

from collections.abc import Sequence
from math import prod

from fmmcore import FmmError

Family = tuple[str, ...]

SHIFT = "shift"
ANY_ORDERS = 4, 6, 8, 9, 10, 12, 16, 18, 20, 24, 27, 32, 36, 48
_ANY = {f"any{order}": order for order in ANY_ORDERS}
_USUAL_ORDERS = 6, 8, 9, 12, 16, 18, 24, 32  # which `any` stands for
_REMAINDER, _WHOLE = 2, 2  # an order gets twice the steps if it divides a rank up to 2 lower
_ORDERS = {"2": 2, "3": 3, "4": 4, SHIFT: 3}
_MAX_ORDER = 64


def parse(text: str) -> list[Family]:
    """The families of a list like `1,2x2,2xshift`."""
    families: list[Family] = []
    for name in text.replace(" ", "").split(","):
        family = () if name == "1" else tuple(name.split("x"))
        if name == "any":
            families += [(f"any{order}",) for order in _USUAL_ORDERS]
            continue
        if not any_order(family):
            _check(name, family)
        families.append(family)
    return families


def _check(name: str, family: Family) -> None:
    if not _ORDERS.keys() >= set(family) or family.count(SHIFT) > 1:
        raise FmmError(
            f"numeric.groups: {name!r} is no group; write 1; or join 2, 3, 4 and at most one "
            "shift by x, as in 2x2; or write any, alone or before an order, as in any12. "
            f"Those orders are {', '.join(map(str, ANY_ORDERS))}"
        )
    if prod(_ORDERS[each] for each in family) > _MAX_ORDER:
        raise FmmError(f"numeric.groups: {name} has more than {_MAX_ORDER} elements")


def label(family: Family) -> str:
    return "x".join(family) or "1"


def any_order(family: Family) -> int:
    """The order in a name like `any12`; 0 for other names."""
    return _ANY.get(label(family), 0)


def shares(families: Sequence[Family], rank: int) -> dict[Family, float]:
    """Of the steps. Schemes are mostly made of a few free orbits, and of little else."""
    result = dict.fromkeys(families, 0.0)
    for family in families:
        order = any_order(family)
        whole = _WHOLE if order and rank % order <= _REMAINDER else 1
        result[family] += whole * (min(rank / (4 * order), 1) ** 2 if order else 1)
    return result
