"""Numba's decorators, typed. Kernels allocate nothing, so they run without reference counts."""

from collections.abc import Callable
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast
from zlib import crc32

from numba import njit, types
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

_BARE = {"_nrt": False, "error_model": "numpy"}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_BARE}


def _popcount(context: Any, value: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


popcount: Callable[[int], int] = intrinsic(_popcount)


def _once(compiled: Any) -> Any:
    """Keep Numba from compiling a function anew for each constant that it is called with."""
    template = getattr(compiled, "get_call_template", None)  # none with NUMBA_DISABLE_JIT
    if template:
        compiled.get_call_template = lambda args, kws: template([*map(types.unliteral, args)], kws)
    return compiled


def inline(function: F) -> F:
    return cast(F, _once(njit(forceinline=True, **_INNER)(function)))


def helper(function: F) -> F:
    return cast(F, _once(njit(**_INNER)(function)))


def kernel(function: F) -> F:
    # Numba's cache watches only the defining file, so the name stands for the helpers' files.
    function.__qualname__ += f"_{_sources_digest():08x}"
    try:
        compiled = njit(cache=True, nogil=True, **_BARE)(function)
    except RuntimeError:  # no cache folder is writable
        return cast(F, njit(nogil=True, **_BARE)(function))

    def call(*arguments: object) -> object:
        try:
            return compiled(*arguments)
        except (EOFError, UnpicklingError):  # the cache is damaged
            compiled.recompile()
            return compiled(*arguments)

    return cast(F, call)


def _sources_digest() -> int:
    return crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
