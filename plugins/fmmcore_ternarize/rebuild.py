"""A scheme mod 2 for one that has even denominators, at the price of some more terms.

The terms with odd denominators have values mod 2. What they leave of the tensor is written anew,
slice by slice. If that takes only a few more terms than it replaces, a walk may remove them.
"""

import numpy as np

from fmmcore import Scheme

from .lattice import echelon
from .terms import Array, Terms

_MOST_REPLACED = 40
_MOST_ADDED = 12


def rebuilt(terms: Terms, target: Array) -> Scheme | None:
    """The scheme mod 2, unless too many terms have even denominators or would be added."""
    odd = terms.below % 2 == 1
    if (~odd).sum() > _MOST_REPLACED:
        return None
    kept = [(x[odd].reshape(-1, x[0].size) % 2).astype(np.int64) for x in terms.numerators()]
    rest = target.astype(np.uint8)
    for term in zip(*kept, strict=True):
        rest[np.ix_(*map(np.flatnonzero, term))] ^= 1
    used = [np.flatnonzero(rest.any(axis=axes)) for axes in ((1, 2), (0, 2), (0, 1))]
    core = rest[np.ix_(*used)].astype(np.int8)
    added = min((_sliced(core, axis) for axis in range(3)), key=len) if core.size else []
    if len(added) > (~odd).sum() + _MOST_ADDED:
        return None
    for axis, at in enumerate(used):
        rows = np.zeros((len(added), target.shape[axis]), np.int64)
        for row, term in zip(rows, added, strict=True):
            row[at] = term[axis]
        kept[axis] = np.vstack([kept[axis], rows])
    return Scheme(terms.format, *kept, modulus=2)


def _sliced(tensor: Array, axis: int) -> list[list[Array]]:
    """Terms that sum to a tensor: a basis of its slices, each at its matrix rank."""
    slices = np.moveaxis(tensor, axis, 0)
    return [
        [*pair[:axis], first, *pair[axis:]]
        for first, rest in _outer_products(slices.reshape(len(slices), -1))
        for pair in _outer_products(rest.reshape(slices.shape[1:]))
    ]


def _outer_products(matrix: Array) -> list[tuple[Array, Array]]:
    return [(matrix[:, row.argmax()], row) for row in echelon(matrix, 2)]
