"""Numba's decorators for code that allocates nothing, and the one entry that Python calls."""

import logging
from collections.abc import Callable
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast
from zlib import crc32

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Numba compiles a helper again for each type of argument, literals included, so they are widened.
word: Callable[[Any], int] = numba.int64

_FLAGS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: F) -> F:
    return cast(F, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))


def entry(function: F, *arguments: Any) -> F:
    """Load or compile a kernel for arguments of these types."""
    # The cache watches only the defining file, so the name carries a hash of the others.
    files = sorted(Path(__file__).parent.glob("*.py"))
    name = f"{function.__name__}_{crc32(b''.join(map(Path.read_bytes, files))):08x}"
    function.__qualname__ = name
    try:
        kernel = numba.njit(cache=True, nogil=True, **_FLAGS)(function)
    except RuntimeError:  # no cache folder is writable
        kernel = numba.njit(nogil=True, **_FLAGS)(function)
    signature = tuple(map(numba.typeof, arguments))
    with event.install_listener("numba:compile", _Notice()):
        try:
            kernel.compile(signature)
        except (EOFError, UnpicklingError):  # the cache is damaged
            kernel.recompile()
            kernel.compile(signature)
    return cast(F, kernel)


class _Notice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, _: object) -> None:
        if not _Notice.given:
            _Notice.given = True
            logging.getLogger("fmmcore.additions").info("Compiling the search for additions.")

    def on_end(self, _: object) -> None:
        pass
