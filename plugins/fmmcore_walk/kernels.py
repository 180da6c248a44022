"""Compiles the walker for a ring and a word count, once for each machine.

Numba's cache only watches the file that defines a kernel. So each kernel is named after a hash of
all the source that goes into it, the ring backend's included, and gets cache files of its own.
"""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from pickle import UnpicklingError
from threading import Lock
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaError

from fmmcore import FmmError, PluginError, RingBackend

from . import loop
from .factors import BACKENDS
from .sources import code_hash
from .state import layout

_SOURCES = ("bits", "state", "factors", "index", "moves", "loop", "kernels")
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger("fmmcore.walk")


class CompileError(FmmError):
    """Numba's complaint in one line: the cause and the place. It is raised from the whole."""

    @classmethod
    def of(cls, error: Exception) -> "CompileError":
        lines = [line.strip() for line in re.sub(r"\x1b\[[0-9;]*m", "", str(error)).splitlines()]
        causes = [line for line in lines if line and not line.startswith("Failed in")]
        places = [line.rstrip(":") for line in lines if line.startswith('File "')]
        cause = " ".join(causes[: 2 if causes and causes[0].endswith(":") else 1])
        return cls("; ".join([f"Numba cannot compile it: {cause}", *places[:1]]))


@dataclass(frozen=True)
class Kernels:
    tag: str
    record: np.dtype[np.void]
    start: Callable[[Any], None]
    advance: Callable[[Any, int], None]


_ready: dict[tuple[type[RingBackend], int], Kernels] = {}
_lock = Lock()


def kernels(backend: RingBackend, words: int) -> Kernels:
    key = type(backend), words
    if key not in _ready:
        with _lock:
            if key not in _ready:
                _ready[key] = _build(backend, words)
    return _ready[key]


def _build(backend: RingBackend, words: int) -> Kernels:
    arithmetic = code_hash(backend.add, backend.overflow, backend.negate, backend.negative)
    shape = f"{backend.planes}_{int(backend.signed)}_{words}"
    tag = f"{backend.name}_{shape}_{arithmetic}_{files_hash(*_SOURCES)}"
    BACKENDS[tag] = backend
    record = layout(tag, backend.planes, words)
    state = numba.from_dtype(record)[::1]
    subject = f"the walker for {backend.name} and up to {64 * words} entries a matrix"
    try:
        advance = compiled(loop.advance, tag, numba.void(state, numba.int64), subject)
    except CompileError as error:
        where = f"ring backend {backend.name!r} of {type(backend).__module__}"
        raise PluginError(f"{where} failed: {error}") from error
    return Kernels(tag, record, compiled(loop.start, tag, numba.void(state), ""), advance)


def files_hash(*names: str) -> str:
    sources = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in names)
    return blake2b(b"".join(sources), digest_size=6).hexdigest()


def compiled(function: Any, tag: str, signature: Any, subject: str, **options: object) -> Any:
    """The kernel for one signature, from the cache if it can be. Else `subject` is announced."""
    named = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    named.__qualname__ = f"{function.__name__}_{tag}"
    try:
        with event.install_listener("numba:compile", _Notice(subject)):
            return _compile(named, signature, _OPTIONS | options)
    except NumbaError as error:
        raise CompileError.of(error) from error


def _compile(function: Any, signature: Any, options: dict[str, object]) -> Any:
    try:
        kernel = numba.njit(cache=True, **options)(function)
        try:
            kernel.compile(signature)
        except (EOFError, UnpicklingError):
            kernel.recompile()  # empties the damaged cache
            kernel.compile(signature)
        return kernel
    except (OSError, RuntimeError) as error:  # no folder can take the cache
        _log.warning("compiling without Numba's cache, so every run will compile: %s", error)
        return numba.njit(signature, **options)(function)


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells the user about the wait, which a kernel from the cache does not cause."""

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def on_start(self, _: object) -> None:
        if self._subject:
            _log.info("Compiling %s. This takes a few seconds, once.", self._subject)
        self._subject = ""

    def on_end(self, _: object) -> None:
        pass
