"""One run of `compose`: threads search, while the calling thread saves and keeps the time."""

from collections.abc import Callable, Mapping
from threading import Event, Thread
from time import monotonic

import numpy as np
from threadpoolctl import threadpool_limits

from fmmcore import Format

from .composer import Composer
from .results import Results
from .shelf import Recipe, Shelf

# The host ends the process without waiting for a thread of this name, which may be compiling.
_THREAD_NAME = "fmmcore-worker"
_POLL = 0.1
_REPORT = 10.0
_GRACE = 1.0


class Session:
    def __init__(
        self,
        shelf: Shelf,
        ring: str,
        recipes: list[Recipe],
        formats: list[Format],
        goals: Mapping[Format, int],
    ) -> None:
        self._composer = Composer(shelf, ring, recipes, formats, goals)
        self._done = Event()
        self._errors: list[BaseException] = []

    def run(
        self,
        results: Results,
        workers: int,
        seed: int,
        deadline: float | None,
        stop: Event,
        report: Callable[[], None],
    ) -> None:
        """Search until the deadline, or with none until the search stalls. Then save the rest."""
        threads = [
            Thread(target=self._work, args=(rng, not deadline), name=_THREAD_NAME, daemon=True)
            for rng in np.random.default_rng(seed).spawn(workers)
        ]
        with threadpool_limits(1, user_api="blas"):
            try:
                for thread in threads:
                    thread.start()
                self._watch(results, deadline, stop, report)
            finally:
                self._done.set()
            end = monotonic() + _GRACE
            for thread in threads:
                thread.join(max(end - monotonic(), 0))
            results.finish(stop.is_set)
        if self._errors:
            raise self._errors[0]

    def _watch(
        self, results: Results, deadline: float | None, stop: Event, report: Callable[[], None]
    ) -> None:
        reported = monotonic()
        while not (stop.is_set() or self._done.is_set()):
            if deadline and monotonic() + results.seconds_needed() + _POLL >= deadline:
                return
            if monotonic() - reported >= _REPORT:
                reported = monotonic()
                report()
            # Saving as the search goes leaves little to do, or to lose, when it is stopped.
            if self._composer.started and (pending := results.pending()):
                results.save(pending[0])
            else:
                self._done.wait(_POLL)

    def _work(self, rng: np.random.Generator, until_stalled: bool) -> None:
        try:
            fitter = self._composer.fitter(rng)
            while not (self._done.is_set() or (until_stalled and self._composer.stalled)):
                self._composer.work(fitter)
        except BaseException as error:
            self._errors.append(error)
        self._done.set()
