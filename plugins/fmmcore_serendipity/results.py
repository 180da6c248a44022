"""How `compose` saves its results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from fmmcore import Format, Pipeline, Scheme, Store
from fmmcore.cli import write_best

from .recipe import Recipe
from .shelf import Shelf

_SHORT = 3.0  # seconds that an interrupted run may spend on its files


@dataclass(frozen=True)
class Saved:
    rank: int
    ring: str
    recipe: str
    sources: tuple[str, ...]
    path: Path | None


class Results:
    """Builds, verifies and saves the best scheme of each format, on the thread of the store."""

    def __init__(
        self,
        shelf: Shelf,
        formats: Sequence[Format],
        pipeline: Pipeline,
        store: Store,
        folder: Path | None,
    ) -> None:
        self._shelf, self._formats = shelf, formats
        self._pipeline, self._store, self._folder = pipeline, store, folder
        self.saved: dict[Format, Saved] = {}
        self.seconds, self._entries = 0.3, 1_000_000  # spent so far, and a first guess at the speed

    def pending(self) -> list[Format]:
        """The formats whose best scheme is not saved, the unsaved ones first."""
        new = [x for x in self._formats if x not in self.saved]
        return new + [x for x, saved in self.saved.items() if self._shelf.rank(x) < saved.rank]

    def seconds_needed(self) -> float:
        """An estimate for saving all that is pending."""
        return sum(map(self._size, self.pending())) * self.seconds / self._entries

    def save_some(self, seconds: float) -> None:
        end = monotonic() + seconds
        for format in self.pending():
            if monotonic() < end:
                self.save(format)

    def finish(self, hurry: Callable[[], bool]) -> None:
        """Save what is pending. In a hurry, only store what took a search to find."""
        short = self.seconds_needed() < _SHORT
        for format in self.pending():
            if short or not hurry():
                self.save(format)
            elif (recipe := self._best(format)).searched:
                self._keep(recipe)

    def _best(self, format: Format) -> Recipe:
        # A shelf keeps the merges that it is asked for, and when we save must not steer the search.
        return self._shelf.copy().best(format)

    def _keep(self, recipe: Recipe) -> Scheme:
        if recipe.given:
            scheme = recipe.given()
        else:
            scheme = recipe.terms().oriented(recipe.format).scheme(recipe.note)
        self._store.add(scheme)
        if recipe.base:  # a later run goes on from it
            self._store.add(recipe.base.scheme(f"the base of {recipe.format}:{recipe.rank}"))
        return scheme

    def save(self, format: Format) -> None:
        start, recipe = monotonic(), self._best(format)
        scheme = self._keep(recipe)
        path, old = None, self.saved.pop(format, None)
        if self._folder:
            path = write_best(self._pipeline, self._store, scheme.oriented(format), self._folder)
            if old and old.path and old.path != path:
                old.path.unlink(missing_ok=True)
        self.saved[format] = Saved(
            scheme.rank, scheme.ring, scheme.origin.note or recipe.note, scheme.origin.sources, path
        )
        self.seconds += monotonic() - start
        self._entries += self._size(format)

    def _size(self, format: Format) -> int:
        return self._shelf.rank(format) * sum(format.widths)
