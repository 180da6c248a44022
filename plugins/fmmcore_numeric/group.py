"""A symmetry group of a format, as it acts on terms.

A term is one vector: the entries of u, v and w in a row. A sandwich (P, Q, R) of orthogonal
matrices takes it to P·u·Qᵀ, Q·v·Rᵀ, R·w·Pᵀ. An element may also exchange axes of equal size, which
exchanges the factors, and transposes them if it swaps two axes.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np


class Group(NamedTuple):
    """Factor f of a term's image under g is the term's entries, from `starts[f]` on, times the
    matrix `images[f][:, g]`. That has only as many rows as some element needs.
    """

    images: tuple[np.ndarray, ...]
    starts: np.ndarray
    ends: np.ndarray  # where u, v and w begin in a term, and its length
    table: np.ndarray  # see tables.py

    @classmethod
    def of(cls, bases: Sequence[np.ndarray], targets: np.ndarray, table: np.ndarray) -> Self:
        """Element g takes axis a to the axis `targets[g, a]`, by the matrix `bases[a][g]`."""
        order, sizes = len(table), [each.shape[1] for each in bases]
        widths = [sizes[f] * sizes[f - 2] for f in range(3)]
        ends = np.cumsum([0, *widths])
        images = [np.zeros((ends[3], order, width)) for width in widths]
        sources: list[set[int]] = [set(), set(), set()]
        for f in range(3):
            for rows, columns in set(map(tuple, targets[:, [f, f - 2]].tolist())):
                which = (targets[:, f] == rows) & (targets[:, f - 2] == columns)
                upright = columns == (rows + 1) % 3
                image, layout = (rows, "jlgik") if upright else (columns, "jlgki")
                product = np.einsum(f"gij,gkl->{layout}", bases[f][which], bases[f - 2][which])
                images[image][ends[f] : ends[f + 1], which] = product.reshape(
                    widths[f], -1, widths[f]
                )
                sources[image].add(f)
        needed = tuple(
            x[ends[min(s)] : ends[max(s) + 1]] for x, s in zip(images, sources, strict=True)
        )
        return cls(needed, ends[[min(each) for each in sources]], ends, table.astype(int))

    @property
    def order(self) -> int:
        return len(self.table)
