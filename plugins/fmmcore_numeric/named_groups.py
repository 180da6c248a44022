"""Random symmetry groups of a named shape: products of cyclic groups, and the shift.

Their matrices are permutations with signs. The shift of a square format takes u⊗v⊗w to v⊗w⊗u.
"""

from functools import reduce
from itertools import product

import numpy as np

from fmmcore import Format

from .families import SHIFT, Family
from .group import Group

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]])
_MAX_TRACE = 0.2  # of the identity's; an element that moves less leaves many terms fixed
_DRAWS = 30


def draw_group(format: Format, family: Family, rng: np.random.Generator) -> Group:
    """A product of cyclic groups. Of a few draws, the first whose elements all move much."""
    orders = [3 if each == SHIFT else int(each) for each in family]
    powers = np.array(list(product(*map(range, orders))), dtype=int)
    cyclic = [at for at, each in enumerate(family) if each != SHIFT]
    for _ in range(_DRAWS):
        axes = [_axis([orders[at] for at in cyclic], size, rng) for size in format]
        if SHIFT in family:  # it commutes only with sandwiches that treat the axes alike
            axes = [axes[0]] * 3
        traces = np.prod([np.trace(each, axis1=1, axis2=2) for each in axes], axis=0)
        if (abs(traces[1:]) <= _MAX_TRACE * format.volume).all():
            break
    which = np.zeros(len(powers), dtype=int)
    for at in cyclic:
        which = which * orders[at] + powers[:, at]
    shifts = powers[:, [family.index(SHIFT)]] if SHIFT in family else 0 * which[:, None]
    products = np.zeros((len(powers),) * 2, dtype=int)
    for order, power in zip(orders, powers.T, strict=True):
        products = products * order + (power[:, None] + power) % order
    return Group.of([each[which] for each in axes], (shifts + range(3)) % 3, products)


def _axis(orders: list[int], size: int, rng: np.random.Generator) -> np.ndarray:
    """The group's matrices on one axis. Signs cancel in a term, so they commute only up to sign."""
    paulis, even = 0, sum(order % 2 == 0 for order in orders)
    while size % 2 ** (paulis + 1) == 0 and 2 * paulis < even and rng.random() < 0.6:
        paulis += 1
    rest = size >> paulis
    generators = [np.eye(rest, dtype=int) for _ in orders]
    start = 0
    while orders and start < rest:
        # A block is turned by one generator; the others can only change its sign.
        owner = int(rng.integers(len(orders)))
        width = {2: 1, 3: 3, 4: 2}[orders[owner]]
        width = width if start + width <= rest and rng.random() < 0.8 else 1
        block = slice(start, start + width)
        turn = _PAULIS[3] if width == 2 else np.roll(np.eye(width, dtype=int), 1, axis=0)
        generators[owner][block, block] = turn
        for generator, order in zip(generators, orders, strict=True):
            if order % 2 == 0 and rng.random() < 0.5:
                generator[block] *= -1
        start += width
    elements = np.eye(size, dtype=int)[None]
    for generator, order in zip(generators, orders, strict=True):
        choices = rng.integers(1 if order % 2 else 4, size=paulis)
        whole = reduce(np.kron, _PAULIS[choices], generator)
        powers = np.array([np.linalg.matrix_power(whole, k) for k in range(order)])
        elements = (elements[:, None] @ powers).reshape(-1, size, size)
    return elements
