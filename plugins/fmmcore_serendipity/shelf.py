"""The schemes at hand, as a table of ranks with a recipe behind each figure."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from itertools import permutations, product

import numpy as np

from fmmcore import Format, Scheme

from .kernels.state import MAX_GAP, TOO_LARGE
from .product import Blowup, line, stacked
from .recipe import Recipe
from .terms import Array, Terms

_CHOICES = 12  # recipes kept for one format


def resized(format: Sequence[int], axis: int, size: int) -> Format:
    return Format(*(size if a == axis else format[a] for a in range(3)))


class Shelf:
    """All formats up to a size. `ranks` counts naive schemes and merges too.

    Tables and lists are replaced, never changed, so that copies can share them.
    """

    def __init__(self, largest: int, modulus: int = 0) -> None:
        self.largest, self.modulus = largest, modulus
        self.ranks: Array = np.indices((largest + 1,) * 3).prod(axis=0).astype(np.int32)
        # At [a, b, c, n], the rank of a×b×c when n entries of one row of the b×c matrix are zero.
        self.prices: Array = np.repeat(self.ranks[..., None], MAX_GAP + 1, axis=3)
        self._recipes: dict[Format, list[Recipe]] = {}

    def copy(self, bar: int = TOO_LARGE) -> "Shelf":
        """With all ranks, but only the recipes up to a rank; merges stand in for the others."""
        other = copy(self)
        lists = ((x, [r for r in kept if r.rank <= bar]) for x, kept in self._recipes.items())
        other._recipes = {format: kept for format, kept in lists if kept}
        return other

    def rank(self, format: Sequence[int]) -> int:
        return int(self.ranks[tuple(format)]) if max(format) <= self.largest else TOO_LARGE

    def stock(self, recipes: Sequence[Recipe]) -> None:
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
        if rank < self.prices[format][gap]:
            self.prices = self.prices.copy()
            self.prices[format][gap:] = np.minimum(self.prices[format][gap:], rank)

    def best(self, format: Format) -> Recipe:
        format = format.canonical
        recipes = self._recipes.get(format)
        if not recipes or recipes[0].rank > self.rank(format):
            plain = self._plain(format)
            if not recipes or plain.rank < recipes[0].rank:
                self._keep(plain)
        return self._recipes[format][0]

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
            naive = partial(_naive, format, self.modulus)
            return Recipe(format, format.volume, "the naive scheme", naive, searched=False)
        _, axis, *halves = self.halves(format)[0]
        first, second = recipes = [self.best(half) for half in halves]
        note = f"{first.format}:{first.rank} merged with {second.format}:{second.rank}"
        make = partial(_merge, axis, halves, recipes, self.modulus)
        return Recipe(format, first.rank + second.rank, note, make, searched=False)


def gaps(shelf: Shelf, volume: int) -> list[tuple[Format, int]]:
    """The small inner formats, each with the lengths of a run of holes in it."""
    formats = (Format(*x) for x in product(range(2, min(shelf.largest, 8) + 1), repeat=3))
    small = sorted((x for x in formats if x.volume <= min(volume, 128)), key=shelf.rank)
    return [(x, gap) for x in small for gap in range(1, min(x.p - 1, MAX_GAP) + 1)]


def _naive(format: Format, modulus: int) -> Terms:
    return Terms.of(Scheme.naive(format, modulus=modulus))


def _merge(axis: int, halves: list[Format], recipes: list[Recipe], modulus: int) -> Terms:
    sizes = [[x[a] for x in halves] if a == axis else [halves[0][a]] for a in range(3)]
    blowup = Blowup(_naive(resized((1, 1, 1), axis, 2), modulus), stacked(sizes))
    inners = (x.terms().oriented(half) for x, half in zip(recipes, halves, strict=True))
    return blowup.product([(line([t], 0), inner) for t, inner in enumerate(inners)])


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
