"""Ending a command in good order."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event


@contextmanager
def stop_on_signals() -> Iterator[Event]:
    """An event that Ctrl-C and SIGTERM set, in place of ending the process."""
    stop = Event()

    def handle(*_: object) -> None:
        # A second signal may come while the first holds the event's lock.
        if not received:
            received.append(True)
            stop.set()

    received: list[bool] = []
    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
