"""Numba's decorators for the orbit walker, and the machine instructions that it needs."""

from collections.abc import Callable
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from numba import boolean, int64, njit, uint64
from numba.extending import intrinsic

_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
inline: Callable[[Any], Any] = njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def cached(function: Any, signature: Any) -> Any:
    """Compile now. The cache watches only one file, so the name gets a hash of all of them."""
    sources = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
    function.__qualname__ += "_" + blake2b(sources, digest_size=6).hexdigest()
    with suppress(OSError, RuntimeError):  # no folder can take the cache
        kernel = njit(cache=True, **_OPTIONS)(function)
        with suppress(EOFError, UnpicklingError):
            kernel.compile(signature)
            return kernel
        kernel.recompile()  # empties the damaged cache
        kernel.compile(signature)
        return kernel
    return njit(signature, **_OPTIONS)(function)


def _select(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    chosen = builder.select(*values)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


def _trailing_zeros(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], context.get_constant(boolean, False))


def _ones(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.ctpop(values[0])


# `pick(condition, a, b)` never branches, which pays where the condition is a coin toss.
pick = intrinsic(lambda typing, condition, a, b: (int64(boolean, int64, int64), _select))
trailing_zeros = intrinsic(lambda typing, word: (uint64(uint64), _trailing_zeros))
ones = intrinsic(lambda typing, word: (int64(uint64), _ones))
