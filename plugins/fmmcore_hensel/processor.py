"""The post-processor `hensel`, which lets a search walk mod 2 or 3 for ZT, Z or Q."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fmmcore import (
    FmmError,
    Format,
    Option,
    PostProcessor,
    RingBackend,
    Scheme,
    Task,
    counts_for,
    modulus_of,
    ring_name,
)

from .outcomes import GaveUpError, NotLiftedError

if TYPE_CHECKING:
    import numpy as np

_PRIMES = (2, 3)
_RINGS = ("ZT", "Z", "Q")  # from the best
_QUICK_STEPS = 6  # enough for the integers up to 8


class Hensel(PostProcessor):
    """Lifts schemes mod 2 or 3 to ZT, Z or Q, and rejects those that do not lift."""

    name = "hensel"
    steps = Option(50, "The most digits to add in one try.", minimum=1, maximum=1000)
    tries = Option(
        8, "Tries with other free unknowns, until the ring is reached.", minimum=1, maximum=10**6
    )
    memory = Option(3000, "Megabytes that one elimination may take.", minimum=1, maximum=10**9)
    max_entries = Option(
        99,
        "Unless --walk-ring is given, formats with more entries in a matrix walk in ZT.",
        minimum=1,
    )

    def converts(self, walk_ring: str, ring: str) -> bool:
        return modulus_of(walk_ring) in _PRIMES and ring in _RINGS

    def suits(self, format: Format) -> bool:
        return max(format.widths) <= self.max_entries

    def prepare(self, formats: Sequence[Format], backend: RingBackend) -> None:
        if modulus_of(backend.name) in _PRIMES:
            self.lift(Scheme.naive("1x1x2", modulus=2))

    def lift(self, scheme: Scheme, ring: str = "ZT", *, seed: int = 0) -> Scheme:
        """A verified scheme that reduces to this one: over `ring` if a try gets there, else the
        nearest. The error of a failure has an `outcome`: "no lift", "gave up" or "too large".
        """
        import numpy as np

        return self._lift(scheme, ring_name(ring), np.random.default_rng(seed), lambda: False)

    def process(self, scheme: Scheme, task: Task) -> Scheme | None:
        if not self.converts(scheme.ring, task.ring):
            return scheme
        improves = task.improves(scheme)
        try:
            return self._lift(
                scheme,
                task.ring,
                task.rng,
                lambda: task.stopped and not improves,
                quick=not improves,
            )
        except NotLiftedError:
            return None

    def _lift(
        self,
        scheme: Scheme,
        ring: str,
        rng: "np.random.Generator",
        stopped: Callable[[], bool],
        quick: bool = False,
    ) -> Scheme:
        from .lifter import Lifter
        from .system import Budget

        scheme.verify()
        if scheme.modulus not in _PRIMES:
            raise FmmError(f"lifting takes a scheme over Z2 or Z3, not {scheme.ring}")
        if ring not in _RINGS:
            raise FmmError(f"a lift is over ZT, Z or Q, not {ring}")
        lifter = Lifter(scheme, Budget(self.memory << 20, stopped), rng)
        tries, steps = (1, min(_QUICK_STEPS, self.steps)) if quick else (self.tries, self.steps)
        found: list[Scheme] = []
        failures: list[GaveUpError] = []
        for sparse in (True, False):
            for result in lifter.attempts(sparse, tries, steps):
                if isinstance(result, GaveUpError):
                    failures.append(result)
                elif counts_for(result.ring, ring):
                    return _noted(result, scheme)
                else:
                    found.append(result)
        if not found:
            raise max(failures, key=lambda failure: failure.step)
        return _noted(min(found, key=lambda each: _RINGS.index(each.ring)), scheme)


def _noted(lifted: Scheme, source: Scheme) -> Scheme:
    note = ", ".join(filter(None, [source.origin.note, f"lifted from {source.ring}"]))
    return lifted.with_origin(replace(source.origin, note=note, file=""))
