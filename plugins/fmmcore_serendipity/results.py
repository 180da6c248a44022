"""What `compose` takes from the store, and how it saves its results."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from fmmcore import Format, Pipeline, Scheme, Store, counts_for
from fmmcore.cli import write_best

from .anneal import MAX_BASE_RANK
from .shelf import Recipe, Shelf

_PER_POOL = 24
_SHORT = 3.0  # seconds that an interrupted run may spend on its files


def stored(store: Store, ring: str) -> Iterator[Scheme]:
    """The store's schemes that count for a ring and may serve; of a large pool, the newest."""
    best: dict[Format, int] = {}
    for pool in store.pools():
        if counts_for(pool.ring, ring):
            small = pool.rank <= MAX_BASE_RANK
            if best.setdefault(pool.format, pool.rank) == pool.rank or small:
                positions = range(pool.size)[-_PER_POOL if small else -1 :]
                yield from (store.get(pool, position).scheme for position in positions)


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
        self._seconds, self._entries = 0.3, 1_000_000  # a first guess at the speed

    def pending(self) -> list[Format]:
        """The formats whose best scheme is not saved, the unsaved ones first."""
        new = [x for x in self._formats if x not in self.saved]
        return new + [x for x, saved in self.saved.items() if self._shelf.rank(x) < saved.rank]

    def seconds_needed(self) -> float:
        """An estimate for saving all that is pending."""
        return sum(map(self._size, self.pending())) * self._seconds / self._entries

    def finish(self, hurry: Callable[[], bool]) -> None:
        """Save what is pending. In a hurry, only store what took a search to find."""
        short = self.seconds_needed() < _SHORT
        for format in self.pending():
            if short or not hurry():
                self.save(format)
            elif (recipe := self._shelf.best(format)).searched:
                self._keep(recipe)

    def _keep(self, recipe: Recipe) -> Scheme:
        scheme = recipe.given or recipe.terms().oriented(recipe.format).scheme(recipe.note)
        self._store.add(scheme)
        if recipe.base:  # a later run goes on from it
            self._store.add(recipe.base.scheme(f"the base of {recipe.format}:{recipe.rank}"))
        return scheme

    def save(self, format: Format) -> None:
        start, recipe = monotonic(), self._shelf.best(format)
        scheme = self._keep(recipe)
        path, old = None, self.saved.pop(format, None)
        if self._folder:
            path = write_best(self._pipeline, self._store, scheme.oriented(format), self._folder)
            if old and old.path and old.path != path:
                old.path.unlink(missing_ok=True)
        self.saved[format] = Saved(
            scheme.rank, scheme.ring, recipe.note, scheme.origin.sources, path
        )
        self._seconds += monotonic() - start
        self._entries += self._size(format)

    def _size(self, format: Format) -> int:
        return self._shelf.rank(format) * sum(format.widths)
