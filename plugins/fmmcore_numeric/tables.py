"""Finite groups as tables, with the element g·h at [g, h] and the identity as element 0.

There are too many small groups to list, and most of them have only the primes 2 and 3. So they are
drawn: random permutations that keep a tower of small blocks generate one.
"""

from functools import cache
from math import gcd
from random import Random

import numpy as np

_LARGEST = 192  # a group loses the elements that only change signs, so few stay this large
_DRAWS = 6000
# Each is the number of blocks, the number of parts in each block, and so on.
_TOWERS: tuple[tuple[int, ...], ...] = (
    *((2,), (3,), (4,), (5,), (8,), (12,), (2, 2), (2, 2), (2, 3), (2, 4), (2, 8), (3, 2), (3, 3)),
    *((4, 2), (2, 2, 2), (2, 2, 2), (3, 2, 2), (2, 2, 2, 2)),
)
_POWERS = 0, 1, 1, 1, 2, 3, 4
_IDENTITY = bytes(range(256))


def cosets(table: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first element of each coset gH of a subgroup, and the number of each element's coset."""
    lowest = table[:, members].min(axis=1)
    firsts = np.flatnonzero(lowest == np.arange(len(table)))
    return firsts, firsts.searchsorted(lowest)


def inverses(table: np.ndarray) -> np.ndarray:
    return np.asarray(table.argmin(axis=1))


@cache
def stock() -> list[np.ndarray]:
    """A few hundred different groups. They are always the same, so that a seed repeats."""
    random, tables = Random(0), dict[object, np.ndarray]()
    for _ in range(_DRAWS):
        towers = random.choices(_TOWERS, k=random.randint(1, 3))
        table = _generated([_permutation(towers, random) for _ in range(random.randint(2, 4))])
        if table is not None and len(table) > 1:
            tables.setdefault(_invariant(table), table)
    return list(tables.values())


def _permutation(towers: list[tuple[int, ...]], random: Random) -> bytes:
    """As a table for `bytes.translate`, which multiplies permutations quickly."""
    images: list[int] = []
    for tower in towers:
        step, start = _shuffled(tower, random), len(images)
        power = list(range(len(step)))
        for _ in range(random.choice(_POWERS)):
            power = [step[x] for x in power]
        images += [start + x for x in power]
    return bytes(images) + _IDENTITY[len(images) :]


def _shuffled(tower: tuple[int, ...], random: Random) -> list[int]:
    if not tower:
        return [0]
    count = tower[0]
    if count <= 5:
        blocks = random.sample(range(count), count)
    else:  # nearly all permutations of so many generate huge groups; x -> ax + b does not
        a = random.choice([x for x in range(count) if gcd(x, count) == 1])
        b = random.randrange(count)
        blocks = [(a * x + b) % count for x in range(count)]
    parts = [_shuffled(tower[1:], random) for _ in blocks]
    return [block * len(part) + x for block, part in zip(blocks, parts, strict=True) for x in part]


def _generated(generators: list[bytes]) -> np.ndarray | None:
    elements, numbers = [_IDENTITY], {_IDENTITY: 0}
    parents, steps = [], []
    for at, element in enumerate(elements):
        for k, generator in enumerate(generators):
            if (product := element.translate(generator)) not in numbers:
                numbers[product] = len(elements)
                elements.append(product)
                parents.append((at, k))
            steps.append(numbers[product])
        if len(elements) > _LARGEST:
            return None
    times = np.array(steps, np.uint8).reshape(len(elements), -1).T.copy()
    rows = [np.arange(len(elements), dtype=np.uint8)]
    for parent, k in parents:
        rows.append(times[k][rows[parent]])
    return np.array(rows)


def _invariant(table: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """Each element's order, commuting elements and square roots. Few groups share all of them."""
    every = np.arange(len(table))
    orders, powers = np.ones_like(every), every
    while powers.any():
        orders += powers != 0
        powers = np.where(powers, table[powers, every], 0)
    counts = orders, (table == table.T).sum(axis=1), np.bincount(table.diagonal(), None, len(table))
    return tuple(sorted(map(tuple, np.transpose(counts).tolist())))
