"""Projection in another basis (as in Kauers and Wood's work on the Moosbauer-Poole schemes).

For vectors with x·y = ±1 there is a basis of an axis in which deleting one index deletes x from
the columns of one factor and y from the rows of the factor before it. A term goes if its factor
has only that direction. Deleting an index as it stands gives a scheme few starts, and which start
walks lowest does not show in its rank, so x and y are drawn from the scheme's own factors.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from fmmcore import Origin, Scheme, Task

from .constructions import resized
from .operators import Project

_TRIES = 32


class Oblique(Project):
    """Projects along a random pair of directions that the scheme's factors have."""

    name = "oblique"

    def apply(self, task: Task) -> Iterable[Scheme]:
        scheme, format = task.scheme, task.scheme.format
        smaller = (resized(format, axis, format[axis] - 1).canonical for axis in range(3))
        axes = [axis for axis, each in enumerate(smaller) if each == task.format.canonical]
        if axes and len(task.schemes) == 1 and scheme.ring in ("ZT", "Z2", "Z3"):
            for result in _projections(scheme, int(task.rng.choice(axes)), task.rng):
                note = f"{format}:{scheme.rank} projected obliquely"
                return [result.oriented(task.format).with_origin(Origin(note=note))]
        return super().apply(task)


def _projections(scheme: Scheme, axis: int, rng: "np.random.Generator") -> Iterator[Scheme]:
    """Projections that stay in the scheme's ring."""
    factors = [np.where(x == 2, -1, x) for x in scheme.matrices()]  # Z3 as -1, 0 and 1
    first, second = factors[axis], factors[axis - 1].swapaxes(1, 2)
    xs, ys = _directions(first), _directions(second)
    unit, modulus = np.eye(xs.shape[1], dtype=np.int64), scheme.modulus
    dots = (xs @ ys.T + 1) % modulus - 1 if modulus else xs @ ys.T
    for i, j in rng.permutation(np.argwhere(abs(dots) == 1))[:_TRIES]:
        x, y, dot = xs[i], ys[j], dots[i, j]
        pivot = rng.choice(np.flatnonzero(x))
        rows = np.delete(unit - np.outer(x, unit[pivot]) * x[pivot], pivot, axis=0)
        columns = np.delete(unit - np.outer(y, x) * dot, pivot, axis=0)
        factors[axis], factors[axis - 1] = rows @ first, (columns @ second).swapaxes(1, 2)
        new = [each % modulus if modulus else each for each in factors]
        keep = np.all([each.any(axis=(1, 2)) for each in new], axis=0)
        format = resized(scheme.format, axis, len(rows))
        result = Scheme(format, *(each[keep] for each in new), modulus=modulus)
        if result.ring == scheme.ring:
            yield result


def _directions(matrices: np.ndarray) -> np.ndarray:
    """A column of each matrix whose non-zero columns all have the same support."""
    support = matrices != 0
    used = support.any(axis=1)
    full = support.sum(axis=(1, 2)) == support.any(axis=2).sum(axis=1) * used.sum(axis=1)
    return np.asarray(matrices[np.arange(len(matrices)), :, used.argmax(axis=1)][full])
