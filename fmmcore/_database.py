"""The SQLite file behind a store: its tables, its version, and how it is opened."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import FmmError

APPLICATION_ID = int.from_bytes(b"fmmc")

# Item i takes a store from version i to i + 1. Never edit a released item: append one.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        """CREATE TABLE pools (
            id INTEGER PRIMARY KEY,
            n INTEGER NOT NULL, m INTEGER NOT NULL, p INTEGER NOT NULL,
            ring TEXT NOT NULL, rank INTEGER NOT NULL, size INTEGER NOT NULL,
            UNIQUE (n, m, p, ring, rank))""",
        """CREATE TABLE schemes (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            pool INTEGER NOT NULL REFERENCES pools, position INTEGER NOT NULL,
            fingerprint BLOB NOT NULL, identity BLOB,
            created REAL NOT NULL, origin TEXT NOT NULL, coefficients BLOB NOT NULL,
            UNIQUE (pool, position), UNIQUE (pool, fingerprint))""",
        "CREATE UNIQUE INDEX identities ON schemes (pool, identity) WHERE identity IS NOT NULL",
    ),
)


def connect(path: Path | None, create: bool) -> sqlite3.Connection:
    """Open a store at the current version. Any other file is refused before it is written to."""
    if path is not None and not path.is_file():
        if path.exists():
            raise FmmError(f"{path}: not a file, so it cannot be a store")
        if not create:
            raise FmmError(f"{path}: no such store; `fmmcore run` or `fmmcore import` makes one")
        path.parent.mkdir(parents=True, exist_ok=True)
    name = ":memory:" if path is None else path.absolute()
    connection = sqlite3.connect(name, timeout=30, isolation_level=None)
    try:
        version = _version(connection, path)
        if version == 0 and not create:
            raise FmmError(f"{path}: the file is empty")
        if version < len(MIGRATIONS):
            connection.execute("PRAGMA journal_mode = WAL")
            _migrate(connection, path)
        # With a write-ahead log this survives a killed process, at no disk flush for a commit.
        connection.execute("PRAGMA synchronous = NORMAL")
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def _version(connection: sqlite3.Connection, path: Path | None) -> int:
    try:
        application, version, tables = connection.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
            raise
        raise FmmError(f"{path}: not an fmmcore store") from None
    if application != APPLICATION_ID and (application or version or tables):
        raise FmmError(f"{path}: not an fmmcore store")
    if version > len(MIGRATIONS):
        raise FmmError(
            f"{path}: store version {version} is newer than {len(MIGRATIONS)}, "
            "the latest that this fmmcore reads; upgrade fmmcore"
        )
    return int(version)


def _migrate(connection: sqlite3.Connection, path: Path | None) -> None:
    with transaction(connection):
        # Another process may have come first.
        for statements in MIGRATIONS[_version(connection, path) :]:
            for statement in statements:
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
