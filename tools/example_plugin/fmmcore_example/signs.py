"""A post-processor. (-u)⊗v⊗w = u⊗v⊗(-w), so the signs of u and v are free to choose."""

import numpy as np

from fmmcore import PostProcessor, Scheme, Task


class Signs(PostProcessor):
    """Starts each u and v with a positive entry; mod p, with one of at most p/2."""

    name = "signs"

    def process(self, scheme: Scheme, task: Task) -> Scheme:
        u, v, w, modulus = scheme.u, scheme.v, scheme.w, scheme.modulus
        for rows in (u, v):
            first = rows[np.arange(scheme.rank), (rows != 0).argmax(axis=1)]
            negative = 2 * first > modulus if modulus else first < 0
            rows[negative] *= -1
            w[negative] *= -1
        return Scheme(scheme.format, u, v, w, denominators=scheme.denominators, modulus=modulus)
