"""A scheme's coefficients as the bytes that the store keeps; docs/store.md gives the layout."""

import zlib

import numpy as np

from ._format import Format
from ._integers import Array, compact
from ._origin import Origin
from ._rings import modulus_of
from ._scheme import Scheme

_TERNARY, _TEXT = 0, 255  # any other first byte is the size of an integer


def encode(scheme: Scheme) -> bytes:
    rows = scheme._rows
    if scheme.ring in ("ZT", "Z2", "Z3"):
        entries = np.concatenate([factor.ravel() for factor in rows])
        planes = np.packbits([entries != 0, (entries < 0) | (entries == 2)], axis=1)
        return bytes([_TERNARY]) + zlib.compress(planes.tobytes())
    entries = compact(np.concatenate([x.ravel() for x in (*rows, scheme._denominators)]))
    if entries.dtype == object:
        return bytes([_TEXT]) + zlib.compress(" ".join(map(hex, entries.tolist())).encode())
    little_endian = entries.astype(f"<i{entries.itemsize}")
    return bytes([entries.itemsize]) + zlib.compress(little_endian.tobytes())


def decode(data: bytes, format: Format, ring: str, rank: int, origin: Origin) -> Scheme:
    kind, body = data[0], zlib.decompress(data[1:])
    ends = rank * np.cumsum(format.widths)
    entries: Array
    if kind == _TERNARY:
        planes = np.frombuffer(body, np.uint8).reshape(2, -1)
        nonzero, minus = np.unpackbits(planes, axis=1, count=ends[-1]).view(np.int8)
        entries = nonzero - 2 * minus
    elif kind == _TEXT:
        entries = np.array([int(word, 16) for word in body.split()], dtype=object)
    else:
        entries = np.frombuffer(body, f"<i{kind}")
    u, v, w, below = (part.reshape(rank, -1) for part in np.split(entries, ends))
    denominators = None if kind == _TERNARY else below
    modulus = modulus_of(ring)
    return Scheme(format, u, v, w, denominators=denominators, modulus=modulus, origin=origin)
