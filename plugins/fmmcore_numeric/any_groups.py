"""Random symmetry groups of any shape: a group from the stock, with random matrices on each axis.

Signs cancel in a term, so the group that acts is the stock's without the elements that only change
signs. That is how matrices come in that commute only up to sign.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fmmcore import Format

from .group import Group
from .representations import Irreducibles
from .tables import cosets, inverses, stock

# An element with a high trace moves little, and leaves many terms fixed. Each draw has its own
# limit, mostly far below this share of the identity's trace.
_MAX_TRACE = 0.25
_MIXING = 0.4  # the share of the groups that exchange axes, where sizes agree
_OPTIONS = 4  # representations that are drawn for each axis
_IDLE = 1, 2, 4, 8  # how many elements may only change signs
_CLOSE = 1e-6


@dataclass(frozen=True)
class _Induction:
    """How a group permutes one, two or three axes, of which a subgroup keeps the first.

    Element g takes axis i to `targets[g, i]`, as the subgroup's element `inner[g, i]`.
    """

    irreducibles: Irreducibles  # of the subgroup
    targets: np.ndarray
    inner: np.ndarray


def draw_group(format: Format, order: int, rng: np.random.Generator) -> Group | None:
    """A group of that order whose elements all move much, or None if this draw fails."""
    covers = _covers(order)
    numbers = covers[rng.integers(len(covers))]
    number = numbers[rng.integers(len(numbers))]
    table, twins = stock()[number], [a for a in range(3) if format.count(format[a]) > 1]
    mixed = rng.permutation(twins)[: rng.integers(2, 4)].tolist() if rng.random() < _MIXING else []
    parts = []
    for axes in ([mixed] if mixed else []) + [[a] for a in range(3) if a not in mixed]:
        if not (choices := _subgroups(number, len(axes))):
            return None
        parts.append((axes, _induction(number, choices[rng.integers(len(choices))])))
    targets = np.empty((len(table), 3), dtype=int)
    for axes, part in parts:
        targets[:, axes] = np.array(axes)[part.targets]
    options = [
        [x.irreducibles.draw(format[axes[0]], rng) for _ in range(_OPTIONS)] for axes, x in parts
    ]
    traces = (targets == (0, 1, 2)).all(axis=1) / format.volume
    for (_, part), sums in zip(parts, options, strict=True):  # all combinations at once
        own = np.array([part.irreducibles.traces[each].sum(axis=0) for each in sums])
        traces = traces[..., None, :] * abs(own[:, part.inner].prod(axis=2))
    idle = traces > 1 - _CLOSE
    moving = (idle | (traces <= _MAX_TRACE * rng.random() ** 2 + _CLOSE)).all(axis=-1)
    fitting = np.argwhere(moving & (order * idle.sum(axis=-1) == len(table)))
    if not len(fitting):
        return None
    chosen = tuple(fitting[rng.integers(len(fitting))])
    firsts, classes = cosets(table, np.flatnonzero(idle[chosen]))
    bases = {
        axis: part.irreducibles.matrices(sums[number], part.inner[firsts, at])
        for (axes, part), sums, number in zip(parts, options, chosen, strict=True)
        for at, axis in enumerate(axes)
    }
    quotient = classes[table[firsts[:, None], firsts]]
    return Group.of([bases[axis] for axis in range(3)], targets[firsts], quotient)


@cache
def _covers(order: int) -> list[list[int]]:
    """The numbers of the groups in the stock that may act with this order, by their own order."""
    sizes = np.array([len(table) for table in stock()])
    return [x for idle in _IDLE if (x := np.flatnonzero(sizes == order * idle).tolist())]


@cache
def _subgroups(number: int, index: int) -> list[tuple[int, ...]]:
    """Those of index 1, 2 or 3. They show in the representations of size `index - 1`."""
    table = stock()[number]
    whole = tuple(range(len(table)))
    if index == 1:
        return [whole]
    own, found = _induction(number, whole).irreducibles, []
    for traces in own.traces[own.sizes == index - 1]:
        members = np.flatnonzero(traces > index - 1 - _CLOSE)
        if index == 3 and len(table) == 6 * len(members) and (traces > -1 - _CLOSE).all():
            swap = np.flatnonzero(abs(traces) < _CLOSE)[0]
            members = np.union1d(members, table[swap, members])
        if len(table) == index * len(members):
            found.append(tuple(members.tolist()))
    return found


@lru_cache(maxsize=4096)
def _induction(number: int, subgroup: tuple[int, ...]) -> _Induction:
    table, members = stock()[number], np.array(subgroup)
    firsts, numbers = cosets(table, members)
    moved = table[:, firsts]
    inner = table[inverses(table)[firsts[numbers[moved]]], moved]
    own = members.searchsorted(table[members[:, None], members]).astype(table.dtype)
    return _Induction(Irreducibles(own), numbers[moved], members.searchsorted(inner))
