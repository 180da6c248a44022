"""Schemes in every ring, and a reader of programs that shares no code with the product."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np

from fmmcore import Scheme
from support import disguised, strassen


def sheared(scheme, *factors):
    """The same rank in a denser basis: a shear of each index in turn."""
    matrices = [x.astype(object) for x in scheme.matrices()]
    for axis, factor in enumerate(factors):
        matrices[axis][:, :, 0] += factor * matrices[axis][:, :, 1]
        matrices[(axis + 1) % 3][:, 1, :] -= factor * matrices[(axis + 1) % 3][:, 0, :]
    return Scheme(scheme.format, *matrices, modulus=scheme.modulus)


def kronecker(first, second):
    factors = (
        [np.kron(x, y) for x in outer for y in inner]
        for outer, inner in zip(first.matrices(), second.matrices(), strict=True)
    )
    return Scheme([a * b for a, b in zip(first.format, second.format, strict=True)], *factors)


def uneven():
    return kronecker(strassen(), Scheme.naive("1x2x3"))


RINGS = {
    "ZT": uneven,
    "Z": lambda: sheared(uneven(), 2, -3, 200),
    "Q": lambda: disguised(sheared(uneven(), 1, 2)),
    "Z2": lambda: sheared(uneven(), 1, 1, 1).modulo(2),
    "Z3": lambda: sheared(uneven(), 1, 2, 1).modulo(3),
    "Z257": lambda: sheared(uneven(), 100, 7, 3).modulo(257),
}


def audit(path):
    """Run a file's program on symbols, compare with its u, v and w, and count its operations."""
    document = json.loads(Path(path).read_text())
    modulus = 2 if document["z2"] else document.get("modulus", 0)
    counts = dict.fromkeys(("additions", "scalings", "negations"), 0)
    for key in "uvw":
        wanted = np.array([list(map(Fraction, row)) for row in document[key]])
        wanted, part = wanted.T if key == "w" else wanted, document["program"][key]
        values = list(np.eye(wanted.shape[1], dtype=object))
        for terms in part["steps"] + part["results"]:
            factors = [Fraction(c) for _, c in terms]
            values.append(sum(values[i] * c for (i, _), c in zip(terms, factors, strict=True)))
            counts["additions"] += len(terms) - 1
            counts["scalings"] += sum(abs(c) != 1 for c in factors)
            counts["negations"] += set(factors) == {-1}
        difference = np.array(values[-len(wanted) :]) - wanted
        assert not (difference % modulus if modulus else difference).any()
    assert counts.items() <= document["cost"].items()
    return counts
