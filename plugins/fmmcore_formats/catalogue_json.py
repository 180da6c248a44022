"""The JSON of the catalogue dronperminov/FastMatrixMultiplication."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from math import lcm
from pathlib import Path
from typing import Any

import numpy as np

from fmmcore import FileFormat, FmmError, Format, Origin, Scheme, Source

_NUMBER = re.compile(r"[+-]?[0-9]{1,1000}(/[0-9]{1,1000}|(\.[0-9]{0,1000})?([eE][+-]?[0-9]{1,3})?)")


class CatalogueJson(FileFormat):
    """The catalogue's JSON: the format `n`, the rank `m`, and the rows `u`, `v` and `w`."""

    name = "json"
    suffixes = (".json",)

    def recognizes(self, source: Source) -> bool:
        text = source.text.lstrip()
        if not text.startswith("{"):
            return False
        if re.search(r'"n"\s*:\s*\[|"[uvw]"\s*:\s*\[\s*\[', text):
            return True
        # Cut so early that no key of ours is whole.
        return re.fullmatch(r'\{\s*("(n("\s*(:\s*)?)?)?)?', text) is not None

    def read(self, source: Source) -> Iterable[Scheme]:
        document = _parse(source.text)
        for key in "nmuvw":
            if key not in document:
                raise FmmError(f'the key "{key}" is missing')
        if "u_fresh" in document:
            raise FmmError("reduced JSON, which lists shared sums, is not supported")
        sizes, rank = document["n"], document["m"]
        if not isinstance(sizes, list) or any(type(size) is not int for size in sizes):
            raise FmmError('"n" must be the three sizes, like [4, 4, 5]')
        if type(rank) is not int or rank < 1:
            raise FmmError('"m" must be the rank, a whole number above 0')
        format = Format.of(sizes)
        factors = zip("uvw", format.widths, strict=True)
        (u, du), (v, dv), (w, dw) = (_rows(document[k], k, rank, width) for k, width in factors)
        credit = document.get("source")
        sources = tuple(credit.split("; ")) if isinstance(credit, str) and credit else ()
        origin, below = Origin(sources=sources), list(zip(du, dv, dw, strict=True))
        yield Scheme(format, u, v, w, denominators=below, modulus=_modulus(document), origin=origin)

    def write(self, schemes: Sequence[Scheme], path: Path) -> Mapping[Path, bytes]:
        if len(schemes) != 1:
            raise FmmError(f"a JSON file holds one scheme, not {len(schemes)}")
        (scheme,) = schemes
        origin = scheme.origin
        head: dict[str, object] = {"n": scheme.format, "m": scheme.rank, "z2": scheme.modulus == 2}
        if scheme.modulus > 2:
            head["modulus"] = scheme.modulus
        if origin.sources:
            head["source"] = "; ".join(origin.sources)
        made = {"operator": origin.operator, "note": origin.note, "file": Path(origin.file).name}
        if any(made.values()):
            head["origin"] = {key: value for key, value in made.items() if value}
        items = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
        for key, rows in zip("uvw", scheme.coefficients(), strict=True):
            lines = ",\n        ".join(json.dumps(row, default=str) for row in rows)
            items.append(f'"{key}": [\n        {lines}\n    ]')
        return {path: ("{\n    " + ",\n    ".join(items) + "\n}\n").encode()}


def _parse(text: str) -> Any:
    try:
        # Decimals stay text, to be read exactly.
        return json.loads(text, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        cut = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "the file is cut short" if cut else f"not valid JSON: {error.msg}"
        raise FmmError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise FmmError("the JSON is nested too deeply") from None
    except ValueError:
        raise FmmError("a number is too long") from None


def _modulus(document: Mapping[str, Any]) -> int:
    z2, modulus = document.get("z2") or False, document.get("modulus") or 0
    if z2 not in (True, False):
        raise FmmError('"z2" must be true or false')
    if type(modulus) is not int or (z2 and modulus not in (0, 2)):
        raise FmmError('"modulus" must be a prime that agrees with "z2"')
    return 2 if z2 else modulus


def _rows(rows: Any, key: str, rank: int, width: int) -> tuple[Any, list[int]]:
    """Integer rows, and the denominator of each."""
    if not isinstance(rows, list):
        raise FmmError(f'"{key}" must be a list of rows')
    if len(rows) != rank:
        raise FmmError(f'"{key}" has {len(rows)} rows, but the rank "m" is {rank}')
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            found = f"has {len(row)} entries" if isinstance(row, list) else "is not a list"
            raise FmmError(f'row {number} of "{key}" {found}; the format needs {width} entries')
    if set(map(type, chain.from_iterable(rows))) == {int}:
        return _array(rows), [1] * rank

    numerators, denominators = [], []
    for number, row in enumerate(rows, 1):
        try:
            if not set(map(type, row)) <= {int, str}:
                raise ValueError(next(x for x in row if type(x) not in (int, str)))
            values = {entry: _exact(entry) for entry in set(row)}
        except ValueError as error:
            shown = json.dumps(error.args[0])[:40]
            raise FmmError(f'row {number} of "{key}": {shown} is not a rational number') from None
        scale = lcm(*(below for _, below in values.values()))
        scaled = {entry: above * (scale // below) for entry, (above, below) in values.items()}
        numerators.append(list(map(scaled.__getitem__, row)))
        denominators.append(scale)
    return _array(numerators), denominators


def _array(rows: list[list[int]]) -> Any:
    try:
        return np.array(rows, dtype=np.int64)
    except OverflowError:
        return np.array(rows, dtype=object)


@lru_cache(maxsize=1 << 14)
def _exact(entry: int | str) -> tuple[int, int]:
    if isinstance(entry, int):
        return entry, 1
    text = entry.replace("\u2212", "-").replace(" ", "")
    if not _NUMBER.fullmatch(text) or re.search("/0+$", text):
        raise ValueError(entry)
    return Fraction(text).as_integer_ratio()
