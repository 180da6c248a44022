"""A store policy. It fills one role, and the default policies keep the others."""

import numpy as np

from fmmcore import Entry, Option, Population, Scheme, StorePolicy


class Sparse(StorePolicy):
    """In a full pool, a new scheme replaces a random one if it has fewer non-zero entries."""

    name = "sparse"
    cap = Option(20, "The most schemes of one format, ring and rank.", minimum=1)

    def evicts(self, scheme: Scheme, population: Population) -> Entry | bool:
        pool = population.pool(scheme)
        if pool.size < self.cap:
            return False
        rival = population.member(pool, int(population.rng.integers(pool.size)))
        imported = bool(rival.scheme.origin.file)
        return True if imported or _weight(rival.scheme) <= _weight(scheme) else rival


def _weight(scheme: Scheme) -> int:
    return sum(int(np.count_nonzero(rows)) for rows in (scheme.u, scheme.v, scheme.w))
