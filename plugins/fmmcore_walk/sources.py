"""A hash of another package's functions, which changes when their compiled code would."""

import re
from collections.abc import Callable, Iterator
from hashlib import blake2b
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numpy", "numba")


def code_hash(*functions: Callable[..., Any]) -> str:
    """Covers the helpers and constants that they reach, in any file."""
    parts = _parts(functions, (), {})
    return blake2b(repr(list(parts)).encode(), digest_size=6).hexdigest()


def _parts(value: Any, names: tuple[str, ...], seen: dict[object, int]) -> Iterator[object]:
    """`names` are those that the code at hand uses, and so may look up in a module."""
    if isinstance(value, ModuleType) and _foreign(value.__name__):
        if (value, names) not in seen:
            seen[value, names] = len(seen)
            yield from _parts(tuple(map(vars(value).get, names)), names, seen)
        yield seen[value, names]
    elif isinstance(code := getattr(value, "py_func", value), FunctionType) and _foreign(
        code.__module__
    ):
        if code not in seen:
            seen[code] = len(seen)
            names = tuple(_names(code.__code__))
            cells = tuple(cell.cell_contents for cell in code.__closure__ or ())
            reached = tuple(map(code.__globals__.get, names))
            yield from _parts((code.__code__, code.__defaults__, cells, reached), names, seen)
        yield seen[code]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _parts(value.co_consts, names, seen)
    elif isinstance(value, tuple):
        yield len(value)
        for each in value:
            yield from _parts(each, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    else:
        yield re.sub(" at 0x[0-9a-fA-F]+", "", repr(value))


def _foreign(module: str | None) -> bool:
    return str(module).partition(".")[0] not in _LIBRARIES


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
