"""Reads a pickled array of arrays without running any of it.

Even NumPy's own classes trust the state that a pickle gives them. So the pickle only fills inert
records, after its opcodes are checked, and the arrays are then made from the bytes in those.
"""

import io
import pickle
import pickletools
import re
from typing import Any

import numpy as np

from fmmcore import FmmError

from .entries import Array
from .limits import MAX_PICKLE_STEPS
from .text import quoted

_ONLY_ARRAYS = "only NumPy arrays are read from a pickle"
_OPCODES = re.compile(
    "PROTO|FRAME|STOP|MARK|NONE|NEWTRUE|NEWFALSE|BININT[12]?|LONG1|BINFLOAT|MEMOIZE|REDUCE|BUILD"
    "|(SHORT_)?BIN(BYTES|UNICODE)|(LONG_)?BIN(PUT|GET)|(EMPTY_)?TUPLE[123]?|EMPTY_LIST|APPENDS?"
    "|(STACK_)?GLOBAL"
)
_ADMITTED = re.compile(r"numpy\.(_?core\.multiarray\._reconstruct|ndarray|dtype)")


class _Record:
    """Stands in for an array or a dtype."""

    __slots__ = ("arguments", "state")

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type[_Record]:
        _admit(f"{module}.{name}")
        return _Record


def unpickle(data: bytes) -> Array | list[Array]:
    for step, (opcode, argument, _) in enumerate(pickletools.genops(data)):
        if step > MAX_PICKLE_STEPS:
            raise FmmError(f"the pickle has more than the limit of {MAX_PICKLE_STEPS:,} steps")
        if opcode.name == "GLOBAL":
            _admit(str(argument).replace(" ", "."))
        # A memo index far ahead would make the unpickler allocate up to it.
        if not _OPCODES.fullmatch(opcode.name) or (
            opcode.name.endswith("PUT") and int(argument or 0) > step
        ):
            raise FmmError(f"{_ONLY_ARRAYS}, and this one has the opcode {opcode.name}")
    _, shape, _, _, items = _Unpickler(io.BytesIO(data)).load().state
    if not isinstance(items, list):
        raise FmmError(_ONLY_ARRAYS)
    if all(type(item) in (int, float) for item in items):
        return np.array(items).reshape(shape)
    return [_array(item) for item in items]


def _admit(name: str) -> None:
    if not _ADMITTED.fullmatch(name):
        raise FmmError(f"{_ONLY_ARRAYS}, not {quoted(name)}")


def _array(record: Any) -> Array:
    if not isinstance(record, _Record):
        raise FmmError(f"{_ONLY_ARRAYS}, not a {type(record).__name__}")
    _, shape, kind, fortran, data = record.state
    code = kind.state[1] + kind.arguments[0]
    if not re.fullmatch("[<>|=][iubfc][0-9]{1,2}", code):
        raise FmmError("a pickled array must hold plain numbers")
    return np.frombuffer(data, code).reshape(shape, order="F" if fortran else "C")
