"""Terms in orbits. Only the first term of each orbit is unknown.

A free orbit has a term for each element of the group. A shorter one has a stabiliser, a subgroup
that fixes its first term, which must then lie in a subspace.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .group import Group
from .stabilisers import stabiliser
from .tables import cosets

# The changes of sign that leave a term as it is.
_SIGNS = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
_ALL_FREE = 0.6  # the chance that short orbits only fill what the free ones leave
_ONLY_FREE, _SPARE = 0.4, 3  # the chance that none does, where that leaves up to 3 terms unused
_MISSES, _SHORTFALL = 5, 1


@dataclass(frozen=True)
class Orbit:
    elements: np.ndarray  # that take its first term to each term
    projector: np.ndarray | None  # onto the subspace of a short orbit


class Ties(NamedTuple):
    """Orbits as the kernel takes them. Short ones come first, and so do the first terms.

    The unknowns have a row for each orbit: its first term, scaled to the length of all its terms.
    """

    images: tuple[np.ndarray, ...]  # as in Group
    starts: np.ndarray
    places: np.ndarray  # of each term, among the images of all first terms
    sizes: np.ndarray
    projectors: np.ndarray

    @classmethod
    def of(cls, group: Group, orbits: Sequence[Orbit]) -> Self:
        sizes, every = np.array([len(x.elements) for x in orbits]), np.arange(len(orbits))
        others = (at * group.order + orbit.elements[1:] for at, orbit in enumerate(orbits))
        places = np.concatenate([every * group.order, *others])
        width = group.ends[3]
        short = np.array([x.projector for x in orbits if x.projector is not None])
        projectors = short.reshape(-1, width, width)
        return cls(group.images, group.starts, places, sizes.astype(float), projectors)

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """Random unknowns that keep to the subspaces."""
        count, width, _ = self.projectors.shape
        rows = rng.normal(size=(len(self.sizes), width)) * np.sqrt(self.sizes)[:, None]
        rows[:count] = (self.projectors @ rows[:count, :, None])[..., 0]
        return np.asarray(rows)


def draw_orbits(group: Group, room: int, rng: np.random.Generator) -> list[Orbit] | None:
    """Orbits of `room` terms in all, or a little fewer; None if this draw falls far short."""
    free, whole = room // group.order, Orbit(np.arange(group.order), None)
    if room % group.order <= _SPARE and rng.random() < _ONLY_FREE:
        return [whole] * free
    if group.order > 1 and rng.random() > _ALL_FREE:
        free = max(free - int(rng.geometric(0.5)), 0)
    orbits, left, misses = [], room - free * group.order, 0
    while left and misses < _MISSES:
        if orbit := _short_orbit(group, left, rng):
            orbits.append(orbit)
            left -= len(orbit.elements)
        else:
            misses += 1
    return orbits + [whole] * free if left <= _SHORTFALL else None


def _short_orbit(group: Group, room: int, rng: np.random.Generator) -> Orbit | None:
    """The stabiliser grows by random elements, each with signs that leave a term to fix."""
    generators, signs = [], list[int]()
    while True:
        generators.append(int(rng.integers(1, group.order)))
        for new in rng.permutation(len(_SIGNS)).tolist():
            members, projector = stabiliser(group, np.array(generators), _SIGNS[[*signs, new]])
            if len(members):
                break
        else:
            return None
        if group.order <= room * len(members):
            return Orbit(cosets(group.table, members)[0], projector)
        signs.append(new)
