"""A way to a scheme, which is built only if it is needed, and travels to workers compressed."""
# ruff: noqa: S301 (it unpickles only what `Recipe` packed, never a file)

import pickle
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from fmmcore import Format, Scheme

from .product import Blowup
from .terms import Array, Terms, magnitude

SMALL_RANK = 300  # workers always have the recipes up to this rank, and others on request
_KEPT_ENTRIES = 1 << 20  # a larger scheme is built anew each time
_UNPACKED = 3000  # small schemes that a process keeps unpacked


@dataclass(eq=False)
class Recipe:
    """A scheme of at most this rank. `make` must be picklable, unless the scheme is `given`."""

    format: Format
    rank: int
    note: str
    make: Callable[[], Terms]
    base: Terms | None = None
    given: Callable[[], Scheme] | None = None  # if it is an ingredient
    searched: bool = True  # not an ingredient, a merge or a formula
    _terms: Terms | None = field(default=None, repr=False)

    @classmethod
    def of(cls, terms: Terms, note: str) -> "Recipe":
        return cls(terms.format.canonical, terms.rank, note, partial(replace, terms))

    @classmethod
    def ingredient(
        cls, format: Format, rank: int, note: str, scheme: Callable[[], Scheme]
    ) -> "Recipe":
        def make() -> Terms:
            terms, origin = Terms.of(given := scheme()), given.origin
            uncredited = origin.file and not origin.sources
            return replace(terms, sources=(Path(origin.file).name,)) if uncredited else terms

        return cls(format.canonical, rank, note, make, None, scheme, searched=False)

    @classmethod
    def product(cls, blowup: Blowup, parts: Sequence[tuple[Array, Terms]]) -> "Recipe":
        inners = Counter((inner.format.canonical, inner.rank) for _, inner in parts)
        blocks = " + ".join(f"{n} of {f}:{r}" for (f, r), n in sorted(inners.items(), reverse=True))
        return cls(
            blowup.format.canonical,
            sum(inner.rank for _, inner in parts),
            f"the base {blowup.base.label} with block sizes {blowup.words()}, as {blocks}",
            partial(Blowup.product, replace(blowup), parts),
            blowup.base,
        )

    def terms(self) -> Terms:
        terms = self._terms or self.make()
        if terms.rank * sum(terms.format.widths) <= _KEPT_ENTRIES:
            self._terms = terms
        return terms

    @cached_property
    def _packed(self) -> bytes:
        make = partial(replace, self.terms()) if self.given or self._terms else self.make
        return zlib.compress(pickle.dumps(make), 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy in another process has no `base` and is not `given`."""
        make = partial(_unpacked_once if self.rank <= SMALL_RANK else _unpacked, self._packed)
        return Recipe, (self.format, self.rank, self.note, make, None, None, self.searched)


def _unpacked(data: bytes) -> Terms:
    terms: Terms = pickle.loads(zlib.decompress(data))()
    return terms


@lru_cache(_UNPACKED)
def _unpacked_once(data: bytes) -> Terms:
    return _unpacked(data)


def ingredients(schemes: Sequence[Scheme]) -> list[Recipe]:
    """Recipes for given schemes; at one rank, those with the smallest numbers come first."""
    recipes = (
        Recipe.ingredient(x.format, x.rank, x.origin.note or "a given scheme", partial(copy, x))
        for x in schemes
    )
    return sorted(recipes, key=lambda each: (each.rank, height(each.terms())))


def height(terms: Terms) -> int:
    return max(map(magnitude, (*terms.factors, terms.above))) * magnitude(terms.below)
