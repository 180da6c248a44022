"""The ingredients of `compose`: given files, the store and the shipped library."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from fmmcore import FmmError, Format, Pipeline, Scheme, Store, counts_for, library, modulus_of

from .anneal import MAX_BASE_RANK, usable
from .recipe import Recipe
from .terms import Array, Terms

_PER_POOL = 24
_NAME = re.compile(r"(\d+x\d+x\d+)_r(\d+)_(ZT|Z\d*|Q)(?:-.*)?\.json\.gz")


def read(pipeline: Pipeline, paths: Sequence[Path], ring: str) -> list[Scheme]:
    """The schemes of some files that count for a ring."""
    schemes = pipeline.read(*paths)
    counting = [
        scheme.modulo(modulus_of(ring)) for scheme in schemes if counts_for(scheme.ring, ring)
    ]
    if schemes and not counting:
        first = schemes[0]
        raise FmmError(
            f"{first.origin.file}: a scheme over {first.ring} does not count for the ring {ring}; "
            "no starting scheme is left"
        )
    return counting


def stored(store: Store, ring: str, targets: Sequence[Format]) -> Iterator[Scheme]:
    """The store's schemes that count for a ring and may serve; of a large pool, the newest."""
    best: dict[Format, int] = {}
    sizes = np.sort(targets)
    for pool in store.pools():
        if counts_for(pool.ring, ring) and _excess(pool.format, sizes) <= 1:
            small = pool.rank <= MAX_BASE_RANK
            if best.setdefault(pool.format, pool.rank) == pool.rank or small:
                for position in range(pool.size)[-_PER_POOL if small else -1 :]:
                    yield store.get(pool, position).scheme.modulo(modulus_of(ring))


def shipped(pipeline: Pipeline, ring: str, targets: Sequence[Format]) -> list[Recipe]:
    """The library's schemes that may serve. A file is read only once its scheme is needed."""
    found, sizes = [], np.sort(targets)
    for path in sorted(library().rglob("*.json.gz")):
        if name := _NAME.fullmatch(path.name):
            format, rank, own = Format.of(name[1]).canonical, int(name[2]), name[3]
            if counts_for(own, ring) and _excess(format, sizes) <= 1:
                scheme = cache(partial(_shipped, pipeline, path, format, rank, ring))
                recipe = Recipe.ingredient(format, rank, f"the shipped {path.name}", scheme)
                found.append(((rank, own != "ZT", own == "Q"), recipe))
    return [recipe for _, recipe in sorted(found, key=lambda each: each[0])]


def bases(recipes: Sequence[Recipe], targets: Sequence[Format]) -> list[Terms]:
    """Those of the schemes that can be the base for a target. No other one is built or read."""
    sizes = np.array(targets)

    def roomy(format: Format) -> bool:
        return bool(((sizes >= format).all(axis=1) & (sizes.prod(1) >= 2 * format.volume)).any())

    small = (x.terms() for x in recipes if x.rank <= MAX_BASE_RANK and roomy(x.format))
    return list(filter(usable, small))


def _shipped(pipeline: Pipeline, path: Path, format: Format, rank: int, ring: str) -> Scheme:
    scheme = pipeline.read(path)[0]
    if (scheme.format.canonical, scheme.rank) != (format, rank) or not counts_for(
        scheme.ring, ring
    ):
        raise FmmError(f"{path}: its name does not fit its scheme; install fmmcore again")
    return scheme.modulo(modulus_of(ring))


def _excess(format: Format, targets: Array) -> int:
    """The fewest indices to delete so that a format fits into a target. One is a projection."""
    return int(np.maximum(format - targets, 0).sum(axis=1).min())
