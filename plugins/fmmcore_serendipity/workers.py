"""This machine's workers: one thread at first, and processes once they are worth their start.

A process reads calls from a pipe, and ends the moment that the pipe closes, so none outlives the
command, however that ends. `ProcessPoolExecutor` can neither promise that nor stop a running call.
"""
# ruff: noqa: S301 (it unpickles only what our own processes sent, never a file)

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, ParamSpec, TypeVar

from fmmcore import FmmError

P = ParamSpec("P")
T = TypeVar("T")

# The host ends the process without waiting for a thread of this name, which may be compiling.
_THREAD_NAME = "fmmcore-worker"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers(Executor):
    """Runs calls in this process until `spread` is called. Shutting down abandons running calls."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._closed, self._lock = False, Lock()
        self.threads = 0
        self.spread(1)

    def spread(self, count: int) -> None:
        """Grow to so many workers. If that is more than one, each has its own process."""
        while self.threads < count:
            self.threads += 1
            Thread(target=self._serve, name=_THREAD_NAME, daemon=True).start()

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put((future, partial(fn, *args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed = True
        for _ in range(self.threads):
            self._calls.put(None)
        for process in self._processes:
            process.kill()
            process.wait()

    def _serve(self) -> None:
        process = None
        while (item := self._calls.get()) and not self._closed:
            future, call = item
            if future.set_running_or_notify_cancel():
                try:
                    process = process or self._process()
                    future.set_result(_ask(process, call) if process else call())
                except BaseException as error:
                    future.set_exception(error)
        if process:
            with suppress(OSError), process:  # closes its pipes
                pass

    def _process(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self.threads == 1 or self._closed:
                return None
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    start_new_session=True,  # Ctrl-C is the coordinator's business
                )
            except OSError as error:
                raise FmmError(f"cannot start a worker process: {error}") from None
            self._processes.append(process)
            return process


def _ask(process: subprocess.Popen[bytes], call: Callable[[], Any]) -> Any:
    assert process.stdin and process.stdout
    try:
        pickle.dump(call, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        raise FmmError(f"a worker process ended with the status {process.wait()}") from None


def _main() -> None:
    calls: SimpleQueue[Callable[[], Any]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        except BaseException:
            fail()

    def fail() -> None:
        traceback.print_exc()
        os._exit(1)

    with open(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what a library prints must not mix with the answers
        Thread(target=listen, daemon=True).start()
        try:
            while True:
                pickle.dump(calls.get()(), answers)
                answers.flush()
        except BrokenPipeError:
            os._exit(0)
        except BaseException:
            fail()


if __name__ == "__main__":
    _main()
