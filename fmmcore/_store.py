"""The store: verified schemes by format, ring and rank."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ._codec import decode, encode
from ._database import connect, transaction
from ._errors import FmmError, describe
from ._format import Format
from ._origin import from_fields, to_fields
from ._rings import counts_for, modulus_of, ring_name, ring_order
from ._scheme import Scheme

_POOL = "n = ? AND m = ? AND p = ? AND ring = ? AND rank = ?"


@dataclass(frozen=True)
class Pool:
    """The `size` stored schemes of one canonical format, ring and rank. A pool never shrinks."""

    format: Format
    ring: str
    rank: int
    size: int


@dataclass(frozen=True)
class Entry:
    """A stored scheme, in its canonical orientation. An id is never used again."""

    id: int
    scheme: Scheme


class Store:
    """An SQLite file of schemes, or memory if there is no path. Use it from one thread."""

    def __init__(self, path: str | PathLike[str] | None = None, *, create: bool = True) -> None:
        self.path = None if path is None else Path(path)
        with self._errors():
            self._db = connect(self.path, create)

    def close(self) -> None:
        with self._errors():
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def add(
        self, scheme: Scheme, *, identity: bytes | None = None, replace: Entry | None = None
    ) -> Entry | None:
        """Verify a scheme and commit it. Return None, and change nothing, if it is there already.

        That is the case if its pool has a scheme with the same fingerprint or `identity`.
        `replace` is an entry of that pool that makes room for it.
        """
        scheme = scheme.oriented(scheme.format.canonical)
        scheme.verify()
        fingerprint = scheme.fingerprint()
        identity = None if identity == fingerprint else identity
        origin, data = json.dumps(to_fields(scheme.origin), separators=(",", ":")), encode(scheme)
        with self._errors(), transaction(self._db):
            pool, position = self._pool(scheme)
            if self._holds(pool, "fingerprint", fingerprint) or (
                identity is not None and self._holds(pool, "identity", identity)
            ):
                return None
            freed = replace and self._row(
                "SELECT position FROM schemes WHERE id = ? AND pool = ?", replace.id, pool
            )
            if freed:
                (position,) = freed
                self._row("DELETE FROM schemes WHERE pool = ? AND position = ?", pool, position)
            else:
                self._row("UPDATE pools SET size = size + 1 WHERE id = ?", pool)
            cursor = self._db.execute(
                "INSERT INTO schemes (pool, position, fingerprint, identity, created, origin,"
                " coefficients) VALUES (?, ?, ?, ?, ?, ?, ?)",
                (pool, position, fingerprint, identity, time.time(), origin, data),
            )
        return Entry(cursor.lastrowid or 0, scheme)

    def find(self, scheme: Scheme) -> Entry | None:
        """The entry that has this scheme's fingerprint."""
        pool = Pool(scheme.format.canonical, scheme.ring, scheme.rank, 0)
        return self._entry(pool, "fingerprint", scheme.fingerprint())

    def pools(self, format: str | Sequence[int] | None = None) -> list[Pool]:
        """All pools, or those of one format; by format, then rank, then ring."""
        where = "" if format is None else " WHERE n = ? AND m = ? AND p = ?"
        sizes = () if format is None else Format.of(format).canonical
        with self._errors():
            rows = self._db.execute("SELECT n, m, p, ring, rank, size FROM pools" + where, sizes)
            pools = [Pool(Format(n, m, p), *rest) for n, m, p, *rest in rows]
        return sorted(pools, key=lambda pool: (pool.format, pool.rank, ring_order(pool.ring)))

    def get(self, pool: Pool, position: int = 0) -> Entry:
        """One of a pool's schemes, from position 0 to its size - 1."""
        entry = self._entry(pool, "position", int(position))
        if entry is None:
            raise FmmError(f"{self._name}: {pool} has no scheme at position {position}")
        return entry

    def best(self, format: str | Sequence[int], ring: str = "ZT") -> Scheme | None:
        """A scheme of the lowest rank that counts for the ring, in the orientation asked for."""
        ring = ring_name(ring)
        for pool in self.pools(format):
            if counts_for(pool.ring, ring):
                return self.get(pool).scheme.oriented(format).modulo(modulus_of(ring))
        return None

    def _pool(self, scheme: Scheme) -> Any:
        key = (*scheme.format, scheme.ring, scheme.rank)
        self._row(
            "INSERT OR IGNORE INTO pools (n, m, p, ring, rank, size) VALUES (?,?,?,?,?,0)", *key
        )
        return self._row(f"SELECT id, size FROM pools WHERE {_POOL}", *key)

    def _holds(self, pool: int, column: str, value: bytes) -> bool:
        return bool(
            self._row(f"SELECT 1 FROM schemes WHERE pool = ? AND {column} = ?", pool, value)
        )

    def _entry(self, pool: Pool, column: str, value: object) -> Entry | None:
        with self._errors():
            row = self._row(
                "SELECT schemes.id, origin, coefficients FROM schemes JOIN pools ON pool = pools.id"
                f" WHERE {_POOL} AND {column} = ?",
                *(*pool.format, pool.ring, pool.rank, value),
            )
        if row is None:
            return None
        number, origin, data = row
        try:
            made = from_fields(json.loads(origin))
            return Entry(number, decode(data, pool.format, pool.ring, pool.rank, made))
        except (FmmError, LookupError, TypeError, ValueError, zlib.error) as error:
            raise FmmError(f"{self._name}: scheme {number} is damaged: {error}") from None

    def _row(self, statement: str, *values: object) -> Any:
        return self._db.execute(statement, values).fetchone()

    @property
    def _name(self) -> str:
        return str(self.path or "the store")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise FmmError(f"{self._name}: {error}") from None
        except OSError as error:
            raise FmmError(f"{self._name}: {describe(error)}") from None
