"""A hash of another package's functions, which changes when their compiled code would."""

from collections.abc import Callable, Iterator
from hashlib import blake2b
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numpy", "numba")


def code_hash(*functions: Callable[..., Any]) -> str:
    """Covers the helpers and constants that they reach, in any file."""
    parts = _parts(functions, (), set())
    return blake2b(repr(list(parts)).encode(), digest_size=6).hexdigest()


def _parts(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """`names` are those that the code at hand uses, and so may look up in a module."""
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] not in _LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            yield from _parts(tuple(map(vars(value).get, names)), names, seen)
    elif isinstance(function := getattr(value, "py_func", value), FunctionType):
        if function not in seen and str(function.__module__).partition(".")[0] not in _LIBRARIES:
            seen.add(function)
            names = tuple(_names(function.__code__))
            cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
            reached = tuple(map(function.__globals__.get, names))
            yield from _parts(
                (function.__code__, function.__defaults__, cells, reached), names, seen
            )
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _parts(value.co_consts, names, seen)
    elif isinstance(value, tuple):
        yield len(value)
        for each in value:
            yield from _parts(each, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield value


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
