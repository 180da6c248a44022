"""Worker threads. They take tasks and send back schemes; they never touch the store."""

from collections.abc import Callable, Iterable
from queue import Empty, SimpleQueue
from threading import Thread

from ._scheme import Scheme

THREAD_NAME = "fmmcore-worker"

Work = Callable[[], Iterable[Scheme]]
Message = tuple[int, Scheme | BaseException | None]  # a result, a failure, or the end of the work


class Workers:
    """Daemon threads, so that an operator or a compiler that cannot be stopped holds up nothing."""

    def __init__(self, count: int) -> None:
        self._work: SimpleQueue[tuple[int, Work] | None] = SimpleQueue()
        self._messages: SimpleQueue[Message] = SimpleQueue()
        self._threads = [
            Thread(target=self._serve, name=THREAD_NAME, daemon=True) for _ in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, key: int, work: Work) -> None:
        self._work.put((key, work))

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._messages.get(timeout=max(timeout, 0))
        except Empty:
            return None

    def close(self) -> None:
        for _ in self._threads:
            self._work.put(None)

    def _serve(self) -> None:
        while item := self._work.get():
            key, work = item
            try:
                for scheme in work():
                    self._messages.put((key, scheme))
            except BaseException as error:
                self._messages.put((key, error))
            else:
                self._messages.put((key, None))
