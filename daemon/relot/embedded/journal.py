"""The SQLite journal: state, outgoing events and input position in one transaction."""

import fcntl
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.engine.engine import Commit
from relot.engine.stored import FORMAT, Entry

_APPLICATION_ID = int.from_bytes(b"rlot")
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE state (site TEXT, kind TEXT, key TEXT, value BLOB NOT NULL,
                        PRIMARY KEY (site, kind, key));
    CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, site TEXT NOT NULL,
                         sequence INTEGER NOT NULL, day INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE UNIQUE INDEX outbox_by_site ON outbox (site, sequence);
    CREATE TABLE inputs (path TEXT PRIMARY KEY, offset INTEGER NOT NULL, digest BLOB NOT NULL,
                         day INTEGER NOT NULL);
    CREATE TABLE delivered (number INTEGER NOT NULL);
    INSERT INTO delivered VALUES (0);
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class Position(NamedTuple):
    """How far an input file has been read. The digest tells whether it is still the same file."""

    path: str
    offset: int
    digest: bytes


class Journal:
    """One thread at a time writes. `page` may be called from any."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "relot.sqlite"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / "lock").open("a")
        except OSError as error:
            raise UserError(f"Cannot use {folder} for the state: {error.strerror}.") from error
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            raise UserError(
                f"Another relot is running on the state in {folder}. "
                "Stop it, or pass another --state."
            ) from None
        with self._explained():
            self._db = sqlite3.connect(self.path, check_same_thread=False)
            self._check_format()
            self.delivered: int = self._db.execute("SELECT number FROM delivered").fetchone()[0]

    def entries(self) -> list[Entry]:
        with self._explained():
            return list(map(Entry._make, self._db.execute("SELECT * FROM state")))

    def position(self, path: str) -> Position | None:
        query = "SELECT path, offset, digest FROM inputs WHERE path = ?"
        row = self._db.execute(query, [path]).fetchone()
        return Position(*row) if row else None

    def commit(self, commit: Commit, position: Position | None, today: date) -> None:
        day = today.toordinal()
        with self._explained(), self._db:
            self._db.executemany(
                "INSERT INTO state VALUES (?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET value = excluded.value",
                (entry for entry in commit.entries if entry.value is not None),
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
                self._db.execute("REPLACE INTO inputs VALUES (?, ?, ?, ?)", [*position, day])

    def undelivered(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        query = "SELECT number, body FROM outbox WHERE number > ? ORDER BY number LIMIT ?"
        with self._explained():
            return self._db.execute(query, [after, limit]).fetchall()

    def number_of_undelivered(self, body: bytes) -> int | None:
        query = "SELECT number FROM outbox WHERE number > ? AND body = ?"
        row = self._db.execute(query, [self.delivered, body]).fetchone()
        return row[0] if row else None

    def mark_delivered(self, number: int) -> None:
        with self._explained(), self._db:
            self._db.execute("UPDATE delivered SET number = ?", [number])
        self.delivered = number

    def page(self, site: str, after: int, limit: int) -> list[tuple[int, bytes]]:
        """Published events of one source, by sequence."""
        query = (
            "SELECT sequence, body FROM outbox WHERE site = ? AND sequence > ? ORDER BY 1 LIMIT ?"
        )
        with closing(sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro", uri=True)) as db:
            return db.execute(query, [site, after, limit]).fetchall()

    def forget(self, before: date) -> None:
        with self._explained(), self._db:
            self._db.execute("DELETE FROM outbox WHERE day < ?", [before.toordinal()])
            self._db.execute("DELETE FROM inputs WHERE day < ?", [before.toordinal()])

    def close(self) -> None:
        self._db.close()
        self._lock.close()

    def _check_format(self) -> None:
        def pragma(name: str) -> object:
            return self._db.execute(f"PRAGMA {name}").fetchone()[0]

        is_new = not self._db.execute("SELECT 1 FROM sqlite_schema").fetchone()
        if not is_new and pragma("application_id") != _APPLICATION_ID:
            raise UserError(f"{self.path} is not a relot state. Pass another --state.")
        if not is_new and (found := pragma("user_version")) != FORMAT:
            raise UserError(
                f"{self.path} is in format {found}, and this relot reads format {FORMAT}. "
                "It has not been touched. Upgrade relot."
            )
        pragma("journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        if is_new:
            self._db.executescript(_SCHEMA)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise UserError(f"Cannot use the state {self.path}: {error}.") from error
