"""Numba's decorators for this package's kernels, which allocate nothing."""

from collections.abc import Callable
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast
from zlib import crc32

from numba import int64, njit
from numba.cpython.unsafe.numbers import trailing_zeros

F = TypeVar("F", bound=Callable[..., Any])

lowest_bit: Callable[[Any], int] = trailing_zeros
# A helper is compiled again for each narrower or literal type that it is called with.
wide = cast(Callable[[Any], int], int64)

# Numba's cache watches only the defining file, so a kernel's name stands for the others.
_DIGEST = crc32(b"".join(x.read_bytes() for x in sorted(Path(__file__).parent.glob("*.py"))))
_BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: F) -> F:
    return cast(F, njit(no_cpython_wrapper=True, forceinline=True, **_BARE)(function))


def kernel(function: F) -> F:
    function.__qualname__ += f"_{_DIGEST:08x}"
    compiled = njit(nogil=True, **_BARE)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # no cache folder is writable
        return cast(F, compiled)

    def healing(*arguments: object) -> object:
        try:
            return compiled(*arguments)
        except (EOFError, UnpicklingError):  # the cache is damaged
            compiled.recompile()
            return compiled(*arguments)

    return cast(F, healing)
