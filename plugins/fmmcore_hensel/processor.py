"""The post-processor `hensel`, which lets a search walk mod 2 or 3 for ZT, Z or Q."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import dropwhile
from math import ceil
from typing import TYPE_CHECKING

from fmmcore import (
    FmmError,
    Format,
    Operator,
    Option,
    PostProcessor,
    RingBackend,
    Scheme,
    Task,
    counts_for,
    modulus_of,
    ring_name,
)

from .outcomes import GaveUpError, NoLiftError, NotLiftedError

if TYPE_CHECKING:
    import numpy as np

    from .lifter import Lifter

_PRIMES = (2, 3)
_RINGS = ("ZT", "Z", "Q")  # from the best
_QUICK_STEPS = 6  # enough for the integers up to 8
_STIR_STEPS = 100_000
_CHEAP_UNKNOWNS = 20_000  # are eliminated in about a tenth of a second; more get fewer stirs
_CHECKED_UNKNOWNS = 60_000  # beyond this, the first step is not tried ahead


class Hensel(PostProcessor):
    """Lifts schemes mod 2 or 3 to ZT, Z or Q, and rejects those that do not lift."""

    name = "hensel"
    steps = Option(50, "The most digits to add in one try.", minimum=1, maximum=1000)
    tries = Option(
        8, "Tries with other free unknowns, until the ring is reached.", minimum=1, maximum=10**6
    )
    stirs = Option(
        20,
        "In a search, short walks from a gain that cannot lift, to find one of its rank that can.",
        minimum=0,
        maximum=10**6,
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

        if scheme.modulus not in _PRIMES:
            raise FmmError(f"lifting takes a scheme over Z2 or Z3, not {scheme.ring}")
        if (ring := ring_name(ring)) not in _RINGS:
            raise FmmError(f"a lift is over ZT, Z or Q, not {ring}")
        lifter = self._lifter(scheme, np.random.default_rng(seed), lambda: False)
        return _best(scheme, lifter, ring, self.tries, self.steps)

    def process(self, scheme: Scheme, task: Task) -> Scheme | None:
        if not self.converts(scheme.ring, task.ring):
            return scheme
        improves = task.improves(scheme)
        lifter = partial(self._lifter, rng=task.rng, stopped=lambda: task.stopped and not improves)
        relieved = self._relieved(scheme, task)
        try:
            # Hard work follows on a gain, so first see that it can lift.
            if improves and _unknowns(scheme) <= _CHECKED_UNKNOWNS:
                liftable = (x for x in self._stirred(scheme, task) if lifter(x).solvable())
                if (found := next(liftable, None)) is None:
                    return None
                scheme = found
            if relieved and (task.ring == "ZT" or not improves):
                return scheme
            tries, steps = (self.tries, self.steps) if improves else (1, _QUICK_STEPS)
            # Fractions cannot be walked, so integers are sought for Q too.
            ring = "ZT" if task.ring == "ZT" else "Z"
            return _best(scheme, lifter(scheme), ring, tries, min(steps, self.steps))
        except NotLiftedError as error:
            return scheme if relieved and not isinstance(error, NoLiftError) else None

    def _stirred(self, scheme: Scheme, task: Task) -> Iterator[Scheme]:
        """The scheme, and others of its rank that flips lead to. Often only a few of them lift."""
        yield scheme
        walks = any(each.name == "walk" for each in task.pipeline.components(Operator))
        own = scheme.format.canonical == task.format.canonical
        stirs = ceil(self.stirs * min(_CHEAP_UNKNOWNS / _unknowns(scheme), 1))
        for _ in range(stirs if walks and own else 0):
            seed = int(task.rng.integers(1 << 32))
            walked = task.pipeline.apply("walk", scheme, steps=_STIR_STEPS, seed=seed)[-1]
            if task.stopped:
                return
            yield (scheme := walked.with_origin(scheme.origin))

    def _relieved(self, scheme: Scheme, task: Task) -> bool:
        """Whether a later post-processor can convert the scheme."""
        later = dropwhile(lambda each: each is not self, task.pipeline.components(PostProcessor))
        return any(x.converts(scheme.ring, task.ring) for x in later if x is not self)

    def _lifter(
        self, scheme: Scheme, rng: "np.random.Generator", stopped: Callable[[], bool]
    ) -> "Lifter":
        from .lifter import Lifter
        from .system import Budget

        scheme.verify()
        return Lifter(scheme, Budget(self.memory << 20, stopped), rng)


def _unknowns(scheme: Scheme) -> int:
    return scheme.rank * sum(scheme.format.widths)


def _best(scheme: Scheme, lifter: "Lifter", ring: str, tries: int, steps: int) -> Scheme:
    found: list[Scheme] = []
    failures: list[GaveUpError] = []
    try:
        for sparse in (True, False):
            for result in lifter.attempts(sparse, tries, steps):
                if isinstance(result, GaveUpError):
                    failures.append(result)
                elif counts_for(result.ring, ring):
                    return _noted(result, scheme)
                else:
                    found.append(result)
    except NotLiftedError:
        if not found:
            raise
    if not found:
        raise max(failures, key=lambda failure: failure.step)
    return _noted(min(found, key=lambda each: _RINGS.index(each.ring)), scheme)


def _noted(lifted: Scheme, source: Scheme) -> Scheme:
    note = ", ".join(filter(None, [source.origin.note, f"lifted from {source.ring}"]))
    return lifted.with_origin(replace(source.origin, note=note, file=""))
