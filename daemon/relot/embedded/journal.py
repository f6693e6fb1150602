"""The SQLite journal: state, outgoing events and input position in one transaction."""

import fcntl
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from pathlib import Path
from typing import BinaryIO

from msgspec import Struct
from msgspec.structs import astuple

from relot.domain.errors import UserError
from relot.engine.engine import Commit
from relot.engine.storage.entries import FORMAT, Entry

INPUT_FILES = 10_000  # whose positions are remembered

_DATABASE = "relot.sqlite"
_OUTSIDE_TROUBLE = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
}
_APPLICATION_ID = int.from_bytes(b"rlot")
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE state (site TEXT, kind TEXT, key TEXT, value BLOB NOT NULL,
                        checksum INTEGER NOT NULL, PRIMARY KEY (site, kind, key));
    CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, site TEXT NOT NULL,
                         sequence INTEGER NOT NULL, day INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE UNIQUE INDEX outbox_by_site ON outbox (site, sequence);
    CREATE TABLE inputs (path TEXT PRIMARY KEY, offset INTEGER NOT NULL, digest BLOB NOT NULL);
    CREATE TABLE delivered (number INTEGER NOT NULL);
    INSERT INTO delivered VALUES (0);
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class Position(Struct, frozen=True):
    """How far an input file has been read. The digest tells whether it is still the same file."""

    path: str
    offset: int
    digest: bytes


class Journal:
    """One thread at a time writes. `page` may be called from any."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / _DATABASE
        with ExitStack() as opened, _explained(self.path):
            self._lock = opened.enter_context(_locked(folder))
            self._db = sqlite3.connect(self.path, check_same_thread=False)
            opened.callback(self._db.close)
            self._prepare()
            mark = self._db.execute("SELECT max(number) FROM delivered").fetchone()
            self.delivered: int = mark[0]
            self._opened = opened.pop_all()

    def entries(self) -> list[Entry]:
        with _explained(self.path):
            return _entries(self._db)

    def position(self, path: str) -> Position | None:
        query = "SELECT path, offset, digest FROM inputs WHERE path = ?"
        with _explained(self.path):
            row = self._db.execute(query, [path]).fetchone()
        return Position(*row) if row else None

    def commit(self, commit: Commit, position: Position | None, today: date) -> None:
        day = today.toordinal()
        with _explained(self.path), self._db:
            self._db.executemany(
                "INSERT INTO state VALUES (?, ?, ?, ?, ?) ON CONFLICT (site, kind, key) "
                "DO UPDATE SET value = excluded.value, checksum = excluded.checksum",
                ((*entry, _checksum(entry)) for entry in commit.entries if entry.value is not None),
            )
            self._db.executemany(
                "DELETE FROM state WHERE site = ? AND kind = ? AND key = ?",
                (entry[:3] for entry in commit.entries if entry.value is None),
            )
            self._db.executemany(
                f"INSERT INTO outbox (site, sequence, body, day) VALUES (?, ?, ?, {day})",
                commit.events,
            )
            if position:
                self._db.execute("REPLACE INTO inputs VALUES (?, ?, ?)", astuple(position))

    def undelivered(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        query = "SELECT number, body FROM outbox WHERE number > ? ORDER BY number LIMIT ?"
        with _explained(self.path):
            return self._db.execute(query, [after, limit]).fetchall()

    def number_of_undelivered(self, body: bytes) -> int | None:
        query = "SELECT number FROM outbox WHERE number > ? AND body = ?"
        with _explained(self.path):
            row = self._db.execute(query, [self.delivered, body]).fetchone()
        return row[0] if row else None

    def mark_delivered(self, number: int) -> None:
        with _explained(self.path), self._db:
            self._db.execute("UPDATE delivered SET number = ?", [number])
        self.delivered = number

    def page(self, site: str, after: int, limit: int) -> list[tuple[int, bytes]]:
        """Published events of one source, by sequence."""
        query = (
            "SELECT sequence, body FROM outbox WHERE site = ? AND sequence > ? ORDER BY 1 LIMIT ?"
        )
        with _reading(self.path) as db:
            return db.execute(query, [site, after, limit]).fetchall()

    def forget(self, before: date) -> None:
        first_kept = "SELECT number FROM outbox WHERE day >= ? ORDER BY number LIMIT 1"
        with _explained(self.path), self._db:
            self._db.execute(
                f"DELETE FROM outbox WHERE number < coalesce(({first_kept}), 1e18) "
                # Each source's last event stays, so that a reader can tell that it missed others.
                "AND number NOT IN (SELECT max(number) FROM outbox GROUP BY site)",
                [before.toordinal()],
            )
            # By count and not by age: a file that is read again must never be applied again.
            self._db.execute(
                "DELETE FROM inputs WHERE rowid NOT IN "
                f"(SELECT rowid FROM inputs ORDER BY rowid DESC LIMIT {INPUT_FILES})"
            )

    def close(self) -> None:
        self._opened.close()

    def _prepare(self) -> None:
        is_empty = not self._db.execute("SELECT 1 FROM sqlite_schema").fetchone()
        if is_empty and self._lock.tell():
            raise sqlite3.DatabaseError("it is empty, though this folder has held a state")
        if not is_empty:
            _check_format(self._db, self.path)
        self._db.execute("PRAGMA page_size = 16384")  # only a new file takes it
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        # A batch dirties pages all over the state. SQLite's defaults would write them out twice.
        self._db.execute("PRAGMA cache_size = -32000")
        self._db.execute("PRAGMA wal_autocheckpoint = 2500")
        if is_empty:
            self._db.executescript(_SCHEMA)
        if not self._lock.tell():  # SQLite takes a file that was cut to nothing for a new one
            self._lock.write(b"This folder holds a relot state.\n")


def stored_entries(folder: Path) -> list[Entry]:
    """A look at a state that changes nothing, and needs no daemon."""
    path = folder / _DATABASE
    if not path.is_file():
        raise UserError(f"Cannot read a relot state at {path}: there is no such file.")
    with _explained(path), _reading(path) as db:
        _check_format(db, path)
        return _entries(db)


def _locked(folder: Path) -> BinaryIO:
    folder.mkdir(parents=True, exist_ok=True)
    lock = (folder / "lock").open("ab", buffering=0)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        lock.close()
        raise UserError(
            f"Another relot is running on the state in {folder}. Stop it, or pass another --state."
        ) from None
    return lock


def _reading(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True))


def _check_format(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise UserError(f"{path} is not a relot state. Pass another --state.")
    if (found := db.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
        raise UserError(
            f"{path} is in format {found}, and this relot reads format {FORMAT}. "
            "It has not been touched. Upgrade relot."
        )


def _checksum(entry: Entry) -> int:
    """SQLite notices damage to its own structure, but not a changed digit in a value."""
    return zlib.crc32(
        entry.value or b"", zlib.crc32(f"{entry.site}{entry.kind}{entry.key}".encode())
    )


def _entries(db: sqlite3.Connection) -> list[Entry]:
    if (verdict := db.execute("PRAGMA integrity_check(state)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split())[:200])
    entries = []
    for *fields, checksum in db.execute(
        "SELECT site, kind, key, CAST(value AS BLOB), checksum FROM state"
    ):
        entries.append(entry := Entry(*fields))
        if _checksum(entry) != checksum:
            raise sqlite3.DatabaseError(f"{entry.kind} {entry.key!r} fails its checksum")
    return entries


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"Cannot use the state {path}: {error.strerror}.") from error
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _OUTSIDE_TROUBLE:
            raise UserError(
                f"Cannot use the state {path}: {error}. Check the disk's free space and the "
                "folder's permissions, then start again. Nothing that was committed is lost."
            ) from error
        raise UserError(
            f"The state {path} is damaged: {error}. "
            "Restore a backup, or remove its folder and import the book again."
        ) from error
