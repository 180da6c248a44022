"""Every figure that the page shows, so that its scripts only draw.

The summary is that of arXiv:2606.02480, section 4: formats by ring, and formats whose exponent
3·log(rank) / log(n·m·p) is below Strassen's log2(7).
"""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import inf, log, log2
from pathlib import Path
from typing import Any

import numpy as np

from fmmcore import FmmError, Format, KnownRanks, Pool, Store, counts_for, modulus_of

from .picture import picture

MAPPED = tuple(Format(*sizes) for sizes in combinations_with_replacement(range(2, 17), 3))
_EXACT = ("ZT", "Z", "Q")
_STRASSEN = log2(7) - 1e-12  # so that rounding cannot put Strassen's own powers below it

Fields = dict[str, Any]


def gather(
    store: Store, known: KnownRanks, chosen: Sequence[Format], ring: str | None, room: float
) -> Fields:
    """The page's data. `room` is the bytes for pictures, beyond those of the chosen formats."""
    pools = store.pools()
    by_format: dict[Format, list[Pool]] = defaultdict(list)
    for pool in pools:
        by_format[pool.format].append(pool)
    for format in chosen:
        if not any(not ring or counts_for(x.ring, ring) for x in by_format.get(format, ())):
            raise FmmError(f"{store.path} has no {f'{ring} ' if ring else ''}scheme for {format}")
    reached = {pool: store.reached(pool) for pool in pools}
    stored = {pool.ring for pool in pools} | ({ring} if ring else set())
    modular = sorted(filter(modulus_of, stored), key=modulus_of)

    shown: dict[Pool, int] = {}  # the pools whose first scheme is a best one, numbered
    rings = {}
    for name in (*(() if modular and len(modular) == len(stored) else _EXACT), *modular):
        rows = []
        for own in by_format.values():
            if counted := [pool for pool in own if counts_for(pool.ring, name)]:
                number = shown.setdefault(counted[0], len(shown))
                rows.append(_row(counted, name, known, reached) | {"scheme": number})
        listed = {str(x): each.rank for x in MAPPED if (each := known.get(x, name))}
        rings[name] = {"rows": rows, "known": listed, "summary": _summary(rows, name, known)}

    stock = Counter(pool.ring for pool in shown if not chosen or pool.format == chosen[0])
    return {
        "made": time.time(),
        "size": sum(pool.size for pool in pools),
        "ring": ring or max(rings, key=lambda name: stock[name]),
        "chosen": str(chosen[0]) if chosen else None,
        "rings": rings,
        **_schemes(store, list(shown), chosen, room),
    }


def exponent(format: Format, rank: int) -> float | None:
    return 3 * log(rank) / log(format.volume) if format.volume > 1 else None


def _beats_strassen(format: Format, rank: int) -> bool:
    return (exponent(format, rank) or inf) < _STRASSEN


def _row(pools: list[Pool], ring: str, known: KnownRanks, reached: dict[Pool, float]) -> Fields:
    """A format's line, from the pools that count for a ring, the best first."""
    format, rank = pools[0].format, pools[0].rank
    listed = known.get(format, ring)
    history: list[tuple[float, int]] = []
    for when, each in sorted((reached[pool], pool.rank) for pool in pools):
        if not history or each < history[-1][1]:
            history.append((round(when, 3), each))
    return {
        "format": str(format),
        "rank": rank,
        "ring": pools[0].ring,
        "known": listed and listed.rank,
        # Mod p, a rank that is listed for the integers is only an upper bound on the known one.
        "borrowed": bool(listed and modulus_of(ring) and listed.ring != ring),
        "exponent": (value := exponent(format, rank)) and round(value, 6),
        "fast": _beats_strassen(format, rank),
        "count": sum(pool.size for pool in pools if pool.rank == rank),
        "history": history,
    }


def _summary(rows: list[Fields], ring: str, known: KnownRanks) -> Fields:
    """Over the 680 formats, beside the same figures of the published ranks."""
    names = set(map(str, MAPPED))
    rows = [row for row in rows if row["format"] in names]
    gaps = [row["rank"] - row["known"] for row in rows if row["known"]]
    listed = {format: each for format in MAPPED if (each := known.get(format, ring))}

    def first_ring(format: Format, rank: int) -> str:
        lists = ((x, known.get(format, x)) for x in _EXACT if counts_for(x, ring))
        return next((name for name, each in lists if each and each.rank == rank), ring)

    return {
        "formats": len(rows),
        "below": sum(gap < 0 for gap in gaps),
        "equal": gaps.count(0),
        "above": sum(gap > 0 for gap in gaps),
        "by_ring": Counter(row["ring"] for row in rows),
        "below_strassen": sum(row["fast"] for row in rows),
        "known_by_ring": Counter(first_ring(x, each.rank) for x, each in listed.items()),
        "known_below_strassen": sum(_beats_strassen(x, each.rank) for x, each in listed.items()),
        "known_date": max((each.date for each in listed.values()), default=""),
    }


def _schemes(store: Store, pools: list[Pool], chosen: Sequence[Format], room: float) -> Fields:
    schemes: dict[Pool, Fields] = {}
    sources: dict[str, int] = {}  # many schemes credit the same long names
    for pool in sorted(pools, key=lambda pool: pool.rank * sum(pool.format.widths)):
        scheme = store.get(pool).scheme
        origin, factors = scheme.origin, (scheme.u, scheme.v, scheme.w)
        filled = sum(int(np.count_nonzero(factor)) for factor in factors)
        schemes[pool] = {
            "additions": filled - 2 * pool.rank - pool.format.n * pool.format.p,
            "operator": origin.operator,
            "file": Path(origin.file).name,  # the page may be shared, and folders are private
            "note": origin.note,
            "sources": [sources.setdefault(x, len(sources)) for x in origin.sources],
        }
        if pool.format in chosen:
            schemes[pool] |= picture(scheme)
        elif room > 0:
            drawn = picture(scheme)
            room -= len(drawn["cells"]) + len(str(drawn["buds"]))
            schemes[pool] |= drawn if room >= 0 else {}
    return {"schemes": [schemes[pool] for pool in pools], "sources": list(sources)}
