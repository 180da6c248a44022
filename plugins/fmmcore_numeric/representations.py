"""Real representations of a group: an orthogonal matrix for each element.

Each is a sum of irreducible ones, and those are the eigenspaces of a random symmetric matrix that
commutes with the group's action on itself. The traces alone tell two of them apart.
"""

from bisect import bisect

import numpy as np

from .tables import inverses

_WIDEST = 8


class Irreducibles:
    def __init__(self, table: np.ndarray) -> None:
        weights, inverse = np.random.default_rng(0).normal(size=len(table)), inverses(table)
        values, vectors = np.linalg.eigh((weights + weights[inverse])[table[inverse]])
        found: dict[bytes, np.ndarray] = {}
        for space in np.split(vectors, np.flatnonzero(np.diff(values) > 1e-9) + 1, axis=1):
            if space.shape[1] <= _WIDEST:
                found.setdefault(np.rint(1000 * _traces(space)).astype(int).tobytes(), space)
        self._table, self._spaces = table, [found[key].copy() for key in sorted(found)]
        self.traces = np.array([_traces(space) for space in self._spaces])  # a row for each
        self.sizes = np.array([space.shape[1] for space in self._spaces])
        # Wide ones move more, so they are preferred.
        weights = self.sizes**1.5 / np.bincount(self.sizes)[self.sizes]
        self._totals = [(weights * (self.sizes <= x)).cumsum().tolist() for x in range(_WIDEST + 1)]

    def draw(self, size: int, rng: np.random.Generator) -> list[int]:
        """The numbers of some whose sizes add up to `size`."""
        chosen = []
        while size:
            totals = self._totals[min(size, _WIDEST)]
            chosen.append(bisect(totals, rng.random() * totals[-1]))
            size -= self.sizes[chosen[-1]]
        return chosen

    def matrices(self, chosen: list[int], elements: np.ndarray) -> np.ndarray:
        """Those of some elements in the sum of the chosen."""
        ends = np.cumsum(self.sizes[chosen])
        whole = np.zeros((len(elements), ends[-1], ends[-1]))
        for each, end in zip(chosen, ends, strict=True):
            space, block = self._spaces[each], slice(end - self.sizes[each], end)
            whole[:, block, block] = space[self._table[elements]].swapaxes(1, 2) @ space
        return whole


def _traces(space: np.ndarray) -> np.ndarray:
    return np.asarray(space @ space[0] * len(space))
