"""What the schemes of Hopcroft and Kerr (1971) for p×2×n, with n ≥ p, share in all rings."""

import numpy as np

from .integers import Array


def band_rank(p: int, n: int) -> int:
    return -(-(3 * p * n + n) // 2)


def band(p: int, n: int) -> Array:
    """At [i, j], whether a[i]·b[j] is computed: a cyclic band, and a matching if p is even."""
    index = np.arange(n)
    wanted: Array = (index[:, None] - index + (p - 1) // 2) % n < p - 1 + p % 2
    if p % 2 == 0:
        wanted[np.where(index < n // 2, index + n // 2, index - n // 2), index] = True
    return wanted
