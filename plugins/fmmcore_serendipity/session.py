"""One run of `compose`: workers do slices of jobs, and this thread merges and saves."""
# ruff: noqa: S301 (it unpickles only what its workers sent, never a file)

import pickle
import warnings
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from threading import Event
from time import monotonic
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fmmcore import Cluster, cli

from .bench import Findings, perform, perform_packed
from .composer import Composer, Job
from .results import Results
from .workers import Workers

_POLL, _REPORT = 0.1, 10.0  # seconds
_LOADING = 5.0  # seconds within which compiled kernels load
_NOTICEABLE = 0.5  # seconds
_RESUME = 2.0  # seconds that are worth going back to the search for
_ALONE = 4.0  # seconds of search that are not worth the start of processes
_SLICE = 0.25, 2.0  # seconds; short at first, while each answer changes what to do next
_JOBS = 120  # in a slice, which keeps it to a few megabytes
_AT_ONCE = 8  # slices to send or merge between looks at the clock
_FED = 3  # workers that the coordinator feeds with ease; more get longer jobs
_MAX_EFFORT = 64
_SAVING = 0.2  # the share of the time that goes into saving, until the search ends


class Session:
    """`executor` is a cluster, or local workers that may spread to `workers` processes."""

    def __init__(
        self,
        composer: Composer,
        results: Results,
        executor: Workers | Cluster,
        workers: int,
        rng: np.random.Generator,
    ) -> None:
        self._composer, self._results, self._rng = composer, results, rng
        self._executor, self._workers = executor, workers
        self._running: dict[Future[Any], list[Job]] = {}
        self._seconds: dict[object, float] = defaultdict(lambda: 0.02)  # for each kind of job
        self._packed = 0, b""  # a version of the stock
        self._warm = 0.0  # when the first answer came

    def run(self, deadline: float | None, stop: Event, report: Callable[[], None]) -> None:
        """Search until the deadline, or with none until the search stalls. Then save the rest."""
        with threadpool_limits(1, user_api="blas"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # Dask's, from 10 MB
            try:
                self._search(deadline, stop, report)
            finally:
                self._executor.shutdown(wait=False, cancel_futures=True)
                if self._results.seconds_needed() > _NOTICEABLE:
                    cli.note("Building, checking and saving the results.")
                self._results.finish(stop.is_set)

    def _search(self, deadline: float | None, stop: Event, report: Callable[[], None]) -> None:
        began = polled = reported = monotonic()
        told = False
        while not stop.is_set():
            if deadline or not self._composer.stalled:
                self._feed()
            elif not self._running:
                return
            self._collect()
            if (now := monotonic()) - polled < _POLL:
                continue
            polled = now
            left = self._time_left(deadline, stop) if deadline else np.inf
            if left <= 2 * _POLL:
                return
            if now - began > _LOADING and not (self._warm or told) and self._executor.threads:
                told = True
                cli.note("Compiling the composer; later runs start at once.")
            if now - reported >= _REPORT:
                reported = now
                report()
            if isinstance(self._executor, Workers) and min(self._age, left) > _ALONE:
                self._executor.spread(self._workers)
            # Saving as the search goes leaves little to do, or to lose, when it is stopped.
            if self._composer.started and self._results.seconds < _SAVING * (now - began):
                if deadline:  # else the jobs before a stall would depend on the clock
                    self._feed()
                self._results.save_some(_POLL)

    def _time_left(self, deadline: float, stop: Event) -> float:
        """What saving leaves for the search. If nothing, save: it is often quicker than feared."""
        results, bar = self._results, 2 * _POLL
        while (left := deadline - monotonic() - results.seconds_needed()) <= bar:
            if stop.is_set() or not results.pending() or monotonic() >= deadline:
                break
            results.save_some(_POLL)
            bar = _RESUME
        return left if left > bar else 0

    @property
    def _age(self) -> float:
        return monotonic() - self._warm if self._warm else 0.0

    def _feed(self) -> None:
        composer, executor, threads = self._composer, self._executor, self._executor.threads
        if isinstance(executor, Workers) and threads == 1:
            # One job at a time costs nothing here, and lets a seed repeat a search.
            if not self._running and (job := composer.job()):
                future = executor.submit(perform, composer.stock(), self._seed(), [job.work])
                self._running[future] = [job]
            return
        # With a spare slice each, workers do not wait for the coordinator. One is always out,
        # so that a lost scheduler is noticed.
        for _ in range(min(max(2 * threads, 1) - len(self._running), _AT_ONCE)):
            if jobs := self._slice(min(max(threads // _FED, 1), _MAX_EFFORT)):
                if (stock := composer.stock()).version != self._packed[0]:
                    self._packed = stock.version, pickle.dumps(stock)
                rest = map(pickle.dumps, (self._seed(), [job.work for job in jobs]))
                self._running[executor.submit(perform_packed, self._packed[1], *rest)] = jobs

    def _slice(self, effort: int) -> list[Job]:
        jobs: list[Job] = []
        left = float(np.clip(self._age / 50, *_SLICE))
        while left > 0 and len(jobs) < _JOBS and (job := self._composer.job(effort)):
            jobs.append(job)
            left -= self._seconds[job.work.func]
        return jobs

    def _seed(self) -> int:
        return int(self._rng.integers(1 << 63))

    def _collect(self) -> None:
        done = wait(self._running, _POLL, FIRST_COMPLETED).done
        for future in [each for each in self._running if each in done][:_AT_ONCE]:
            jobs, answer = self._running.pop(future), future.result()
            findings: Findings = pickle.loads(answer) if isinstance(answer, bytes) else answer
            self._warm = self._warm or monotonic()
            self._composer.merge(jobs, findings)
            for job, (_, seconds) in zip(jobs, findings.answers, strict=True):
                kind = job.work.func
                self._seconds[kind] += (min(seconds, _SLICE[1]) - self._seconds[kind]) / 50
