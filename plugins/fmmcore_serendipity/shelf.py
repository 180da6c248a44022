"""The schemes at hand, as a table of ranks with a recipe behind each figure."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations
from pathlib import Path
from threading import Lock

import numpy as np

from fmmcore import Format, Scheme

from .kernels.state import MAX_GAP, TOO_LARGE
from .product import Blowup, line, stacked
from .terms import Array, Terms, magnitude

_CHOICES = 12  # recipes kept for one format
_KEPT_ENTRIES = 1 << 20  # a larger scheme is built anew each time


def resized(format: Sequence[int], axis: int, size: int) -> Format:
    return Format(*(size if a == axis else format[a] for a in range(3)))


@dataclass(eq=False)
class Recipe:
    """A way to a scheme of at most this rank, which is built only if it is needed."""

    format: Format
    rank: int
    note: str
    make: Callable[[], Terms]
    base: Terms | None = None
    given: Scheme | None = None  # if it is an ingredient
    searched: bool = True  # not an ingredient, a merge or a naive scheme
    _terms: Terms | None = field(default=None, repr=False)

    @classmethod
    def of(cls, terms: Terms, note: str, given: Scheme | None = None) -> "Recipe":
        return cls(terms.format.canonical, terms.rank, note, lambda: terms, None, given, not given)

    @classmethod
    def product(cls, blowup: Blowup, parts: Sequence[tuple[Array, Terms]]) -> "Recipe":
        inners = Counter((inner.format.canonical, inner.rank) for _, inner in parts)
        blocks = " + ".join(f"{n} of {f}:{r}" for (f, r), n in sorted(inners.items(), reverse=True))
        return cls(
            blowup.format.canonical,
            sum(inner.rank for _, inner in parts),
            f"the base {blowup.base.label} with block sizes {blowup.words()}, as {blocks}",
            lambda: blowup.product(parts),
            blowup.base,
        )

    def terms(self) -> Terms:
        terms = self._terms or self.make()
        if terms.rank * sum(terms.format.widths) <= _KEPT_ENTRIES:
            self._terms = terms
        return terms


class Shelf:
    """All formats up to a size. `ranks` counts naive schemes and merges too; threads share it."""

    def __init__(self, largest: int, modulus: int = 0) -> None:
        self.largest, self.modulus = largest, modulus
        self.ranks: Array = np.indices((largest + 1,) * 3).prod(axis=0).astype(np.int32)
        # At [a, b, c, n], the rank of a×b×c when n entries of one row of the b×c matrix are zero.
        self.prices: Array = np.repeat(self.ranks[..., None], MAX_GAP + 1, axis=3)
        self._recipes: dict[Format, list[Recipe]] = {}
        self._lock = Lock()

    def rank(self, format: Sequence[int]) -> int:
        return int(self.ranks[tuple(format)]) if max(format) <= self.largest else TOO_LARGE

    def stock(self, recipes: Sequence[Recipe]) -> None:
        """Add recipes. The table is replaced, never changed, as kernels may be reading it."""
        with self._lock:
            ranks = self.ranks.copy()
            for recipe in recipes:
                if max(recipe.format) <= self.largest:
                    self._keep(recipe)
                    for format in permutations(recipe.format):
                        ranks[format] = min(ranks[format], recipe.rank)
            if not np.array_equal(ranks, self.ranks):
                self.ranks = _merged(ranks)
                self.prices = np.minimum(self.prices, self.ranks[..., None])

    def discount(self, format: Format, gap: int, rank: int) -> None:
        """Note the rank that was reached for a format with a run of holes."""
        with self._lock:
            if rank < self.prices[format][gap]:
                prices = self.prices.copy()
                prices[format][gap:] = np.minimum(prices[format][gap:], rank)
                self.prices = prices

    def best(self, format: Format) -> Recipe:
        format = format.canonical
        recipes = self._recipes.get(format)
        if recipes and recipes[0].rank <= self.rank(format):
            return recipes[0]
        recipe = self._plain(format)
        with self._lock:
            self._keep(recipe)
        return recipe

    def choices(self, format: Format, margin: int) -> list[Recipe]:
        """The best recipe, then the others that are at most `margin` above it."""
        best = self.best(format)
        others = self._recipes[format.canonical]
        return [best, *(x for x in others if x is not best and x.rank <= best.rank + margin)]

    def halves(self, format: Format) -> list[tuple[int, int, Format, Format]]:
        """The merges that give a format, cheapest first: the rank, the axis and the two parts."""
        ways = (
            (axis, resized(format, axis, size), resized(format, axis, format[axis] - size))
            for axis in range(3)
            for size in range(1, format[axis] // 2 + 1)
        )
        return sorted((self.rank(a) + self.rank(b), axis, a, b) for axis, a, b in ways)

    def _keep(self, recipe: Recipe) -> None:
        recipes = [*self._recipes.get(recipe.format, ()), recipe]
        recipes.sort(key=lambda each: each.rank)
        if len(recipes) > _CHOICES:  # of equal ones, the oldest that this search made goes
            last = [x for x in recipes[1:] if x.rank == recipes[-1].rank]
            recipes.remove(next((x for x in last if not x.given), last[0]))
        # A large scheme is hardly ever an inner one, so it needs no spares.
        self._recipes[recipe.format] = recipes if recipes[0].rank < 400 else recipes[:1]

    def _plain(self, format: Format) -> Recipe:
        if self.rank(format) == format.volume:
            naive = partial(self._naive, format)
            return Recipe(format, format.volume, "the naive scheme", naive, searched=False)
        _, axis, *halves = self.halves(format)[0]
        first, second = recipes = [self.best(half) for half in halves]
        sizes = tuple(tuple(x[a] for x in halves) if a == axis else (format[a],) for a in range(3))
        blowup = Blowup(self._naive(resized((1, 1, 1), axis, 2)), stacked(sizes))

        def make() -> Terms:
            inners = (x.terms().oriented(half) for x, half in zip(recipes, halves, strict=True))
            return blowup.product([(line([t], 0), inner) for t, inner in enumerate(inners)])

        note = f"{first.format}:{first.rank} merged with {second.format}:{second.rank}"
        return Recipe(format, first.rank + second.rank, note, make, searched=False)

    def _naive(self, format: Format) -> Terms:
        return Terms.of(Scheme.naive(format, modulus=self.modulus))


def ingredients(schemes: Sequence[Scheme]) -> list[Recipe]:
    """Recipes for given schemes; at one rank, those with the smallest numbers come first."""
    recipes = []
    for scheme in schemes:
        terms, origin = Terms.of(scheme), scheme.origin
        if origin.file and not origin.sources:
            terms = replace(terms, sources=(Path(origin.file).name,))
        recipes.append(Recipe.of(terms, origin.note or "a given scheme", scheme))
    return sorted(recipes, key=lambda each: (each.rank, height(each.terms())))


def height(terms: Terms) -> int:
    return max(map(magnitude, (*terms.factors, terms.above))) * magnitude(terms.below)


def _merged(ranks: Array) -> Array:
    """Lower a table to the cheapest series of merges."""
    while True:
        before = int(ranks.sum(dtype=np.int64))
        for axis in range(3):
            table = np.moveaxis(ranks, axis, 0)
            for size in range(2, len(table)):
                half = size // 2
                sums = table[1 : half + 1] + table[size - 1 : size - half - 1 : -1]
                np.minimum(table[size], sums.min(axis=0), out=table[size])
        if ranks.sum(dtype=np.int64) == before:
            return ranks
