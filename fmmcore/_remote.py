"""A search's tasks on a cluster: what the coordinator sends, and what a worker does with it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import lru_cache, partial
from threading import Event, Lock
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from ._cluster import Cluster
from ._components import Component, Operator, PostProcessor
from ._errors import FmmError, describe
from ._scheme import Scheme
from ._task import Task, perform, prepare
from ._workers import Crew, Needs

if TYPE_CHECKING:
    from ._pipeline import Pipeline

_lock = Lock()


@dataclass(frozen=True)
class _Run:
    """Enough for any worker to make the pipeline, whenever it joins."""

    id: str
    plugins: list[str | type[Component]]
    options: dict[str, object]


@dataclass(frozen=True)
class _Outcome:
    schemes: list[Scheme]
    steps: int
    flips: int
    error: FmmError | None


@dataclass
class _Local:
    """A worker process's share of a run."""

    stop: Event
    pipeline: Pipeline | None = None


class ClusterCrew(Crew):
    def __init__(self, pipeline: Pipeline, address: str) -> None:
        super().__init__()
        self._pipeline, self._run = pipeline, _Run(uuid4().hex, *pipeline._arguments())
        self._cluster = Cluster(address, pipeline)

    @property
    def count(self) -> int:
        return self._cluster.threads

    @property
    def lanes(self) -> int:
        return 2 * self.count + 2

    def prepare(self, needs: Needs) -> None:
        self._cluster._once_each(_prepare, self._run, needs).add_done_callback(
            partial(self._deliver, 0, lambda _: None)
        )

    def submit(self, key: int, operator: Operator, task: Task) -> None:
        def unpack(outcome: _Outcome) -> FmmError | None:
            task.spend(outcome.steps, outcome.flips)
            for scheme in outcome.schemes:
                self._messages.put((key, scheme))
            return outcome.error

        shared = self._pipeline._instances.get(type(operator)) is operator
        future = self._cluster.submit(
            _perform, self._run, operator.name if shared else operator, task._arguments()
        )
        future.add_done_callback(partial(self._deliver, key, unpack))

    def stop(self) -> None:
        self._cluster._tell_each(_stop, self._run.id)

    def close(self) -> None:
        self._cluster.shutdown()

    def _deliver(
        self, key: int, unpack: Callable[[Any], FmmError | None], future: Future[Any]
    ) -> None:
        if not future.cancelled():
            error = future.exception()
            if error and not isinstance(error, FmmError):
                error = FmmError(f"a task failed on the cluster: {describe(error)}")
            self._messages.put((key, error or unpack(future.result())))


@lru_cache(maxsize=32)
def _local(run_id: str) -> _Local:
    return _Local(Event())


def _enter(run: _Run) -> tuple[Pipeline, Event]:
    from ._pipeline import Pipeline

    with _lock:
        local = _local(run.id)
        local.pipeline = local.pipeline or Pipeline(run.plugins, run.options)
    return local.pipeline, local.stop


def _stop(run_id: str) -> None:
    with _lock:
        _local(run_id).stop.set()


def _prepare(run: _Run, needs: Needs) -> None:
    prepare(_enter(run)[0], needs)


def _perform(run: _Run, operator: str | Operator, arguments: dict[str, Any]) -> _Outcome:
    pipeline, stop = _enter(run)
    if isinstance(operator, str):
        operator = pipeline.component(Operator, operator)
    task, schemes, failure = Task(pipeline, **arguments, stop=stop), [], None
    try:
        for scheme in perform(operator, task, pipeline.components(PostProcessor)):
            scheme.fingerprint()  # is kept, and spares the coordinator
            schemes.append(scheme)
    except FmmError as error:
        failure = error
    return _Outcome(schemes, task._spent, task._flips, failure)
