"""Numba's decorator, typed, for functions that allocate nothing."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

_bare = partial(njit, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)


def helper(function: F) -> F:
    return cast(F, _bare(no_cpython_wrapper=True, forceinline=True)(function))


def kernel(function: F) -> F:
    compiled = _bare(nogil=True)(function)
    with suppress(RuntimeError):  # no cache folder is writable
        compiled.enable_caching()

    def call(*arguments: object) -> object:
        with suppress(EOFError, UnpicklingError):
            return compiled(*arguments)
        compiled.recompile()  # the cache is damaged
        return compiled(*arguments)

    return cast(F, call)
