"""Who does a search's tasks. They send back schemes, and never touch the store."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING

from ._components import Operator, PostProcessor
from ._format import Format
from ._scheme import Scheme
from ._task import Task, perform, prepare

if TYPE_CHECKING:
    from ._pipeline import Pipeline

THREAD_NAME = "fmmcore-worker"

Needs = Mapping[str, Sequence[Format]]
Message = tuple[int, Scheme | BaseException | None]  # a result, a failure, or the end of the work


class Crew(ABC):
    def __init__(self) -> None:
        self._messages: SimpleQueue[Message] = SimpleQueue()

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of workers."""

    @property
    @abstractmethod
    def lanes(self) -> int:
        """How many tasks to have out. Spare ones keep workers busy while a result is stored."""

    @abstractmethod
    def prepare(self, needs: Needs) -> None:
        """Let the workers compile. One message tells the end."""

    @abstractmethod
    def submit(self, key: int, operator: Operator, task: Task) -> None:
        """Start a task, whose messages carry the key."""

    @abstractmethod
    def stop(self) -> None:
        """The search is ending; tasks may still hand in their results."""

    @abstractmethod
    def close(self) -> None:
        """Let the workers go."""

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._messages.get(timeout=max(timeout, 0))
        except Empty:
            return None


class Threads(Crew):
    """Daemon threads, so that an operator or a compiler that cannot be stopped holds up nothing."""

    def __init__(self, pipeline: Pipeline, count: int) -> None:
        super().__init__()
        self._pipeline, self._count = pipeline, count
        self._post_processors = pipeline.components(PostProcessor)
        self._work: SimpleQueue[tuple[int, Callable[[], Iterable[Scheme] | None]] | None]
        self._work = SimpleQueue()
        for _ in range(count):
            Thread(target=self._serve, name=THREAD_NAME, daemon=True).start()

    @property
    def count(self) -> int:
        return self._count

    @property
    def lanes(self) -> int:
        # A single lane makes a seed repeat exactly.
        return 1 if self._count == 1 else self._count + 1 + self._count // 4

    def prepare(self, needs: Needs) -> None:
        self._work.put((0, partial(prepare, self._pipeline, needs)))

    def submit(self, key: int, operator: Operator, task: Task) -> None:
        self._work.put((key, partial(perform, operator, task, self._post_processors)))

    def stop(self) -> None:
        """Threads see the task's own event."""

    def close(self) -> None:
        for _ in range(self._count):
            self._work.put(None)

    def _serve(self) -> None:
        while item := self._work.get():
            key, work = item
            try:
                for scheme in work() or ():
                    self._messages.put((key, scheme))
            except BaseException as error:
                self._messages.put((key, error))
            else:
                self._messages.put((key, None))
