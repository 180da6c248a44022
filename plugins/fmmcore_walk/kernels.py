"""Compiles the walker for a ring and a word count, once for each machine.

Numba's cache only watches the file that defines a kernel. So each kernel is named after a hash of
all the source that goes into it, the ring backend's included, and gets cache files of its own.
"""

import logging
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

from fmmcore import RingBackend

from . import loop
from .factors import BACKENDS
from .state import layout

_SOURCES = ("bits", "state", "factors", "index", "moves", "loop", "kernels")
_log = logging.getLogger("fmmcore.walk")


@dataclass(frozen=True)
class Kernels:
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
    tag = f"{backend.name}_{words}_{_source_hash(backend)}"
    BACKENDS[tag] = backend
    record = layout(tag, backend.planes, words)
    state = numba.from_dtype(record)[::1]
    notice = _Notice(f"{backend.name} and up to {64 * words} entries a matrix")
    with event.install_listener("numba:compile", notice):
        start = _compile(loop.start, tag, numba.void(state))
        advance = _compile(loop.advance, tag, numba.void(state, numba.int64))
    return Kernels(record, start, advance)


def _source_hash(backend: RingBackend) -> str:
    digest = blake2b(repr((backend.planes, backend.signed)).encode(), digest_size=6)
    for name in _SOURCES:
        digest.update(Path(__file__).with_name(f"{name}.py").read_bytes())
    for function in (backend.add, backend.overflow, backend.negate, backend.negative):
        code = function.__code__
        digest.update(repr((code.co_code, code.co_consts, code.co_names)).encode())
    return digest.hexdigest()


def _compile(function: Any, tag: str, signature: Any) -> Any:
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ = f"{function.__name__}_{tag}"
    options = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        kernel = numba.njit(cache=True, **options)(named)
        try:
            kernel.compile(signature)
        except (EOFError, UnpicklingError):
            kernel.recompile()  # empties the damaged cache
            kernel.compile(signature)
        return kernel
    except (OSError, RuntimeError) as error:  # no folder can take the cache
        _log.warning("compiling without Numba's cache, so every run will compile: %s", error)
        return numba.njit(signature, **options)(named)


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells the user about the wait, which a kernel from the cache does not cause."""

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def on_start(self, _: object) -> None:
        if self._subject:
            _log.info("Compiling the walker for %s. This takes a few seconds, once.", self._subject)
        self._subject = ""

    def on_end(self, _: object) -> None:
        pass
