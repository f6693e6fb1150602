"""The SQLite journal: state, outgoing events and input position in one transaction."""

import sqlite3
from contextlib import ExitStack, closing
from datetime import date
from math import inf
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import astuple

from relot.embedded import database
from relot.embedded.database import explained
from relot.engine.commit import NO_SITE, Commit
from relot.engine.storage.entries import Entry

INPUT_FILES = 10_000  # whose positions are remembered

# The last sequence of each source that is past its retention. It tells that gap from a jump.
# A state that lacks the table has never jumped.
_ADD_FORGOTTEN = """
    BEGIN;
    CREATE TABLE forgotten (site TEXT PRIMARY KEY, sequence INTEGER NOT NULL);
    INSERT INTO forgotten SELECT site, min(sequence) - 1 FROM outbox GROUP BY site;
    COMMIT;
"""


class Position(Struct, frozen=True, gc=False):
    """How far an input file has been read. The digest tells whether it is still the same file."""

    path: str
    offset: int
    digest: bytes


class Page(NamedTuple):
    """Some of a source's events, by sequence, and the span of those that can be had."""

    events: list[tuple[int, bytes]]
    forgotten: int
    latest: int
    floor: int  # the next event comes above this too, after a restore


class Journal:
    """One thread at a time writes. `page` and `sites` may be called from any."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / database.NAME
        with ExitStack() as opened, explained(self.path):
            self._lock = opened.enter_context(database.locked(folder))
            self._db = sqlite3.connect(self.path, check_same_thread=False)
            opened.callback(self._db.close)
            self._prepare()
            mark = self._db.execute("SELECT max(number) FROM delivered").fetchone()
            self.delivered: int = mark[0]
            self._opened = opened.pop_all()

    def entries(self) -> list[Entry]:
        with explained(self.path):
            return database.read_entries(self._db)

    def position(self, path: str) -> Position | None:
        query = "SELECT path, offset, digest FROM inputs WHERE path = ?"
        with explained(self.path):
            row = self._db.execute(query, [path]).fetchone()
        return Position(*row) if row else None

    def commit(self, commit: Commit, position: Position | None, today: date) -> None:
        day = today.toordinal()
        with explained(self.path), self._db:
            if commit.entries:
                database.write_entries(self._db, commit.entries)
            statement = "INSERT INTO outbox (site, sequence, body, day) VALUES {}"
            rows = ((each.site, each.sequence, database.blob(each.body)) for each in commit.events)
            database.insert(self._db, statement, f"(?, ?, ?, {day})", rows)
            if position:
                self._db.execute("REPLACE INTO inputs VALUES (?, ?, ?)", astuple(position))

    def undelivered(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        query = "SELECT number, body FROM outbox WHERE number > ? ORDER BY number LIMIT ?"
        with explained(self.path):
            return self._db.execute(query, [after, limit]).fetchall()

    def last_number(self) -> int | None:
        with explained(self.path):
            number: int | None = self._db.execute("SELECT max(number) FROM outbox").fetchone()[0]
        return number

    def number_since_delivery(self, body: bytes) -> int | None:
        """The number of this event, if it is the last that was delivered or a later one."""
        query = "SELECT number FROM outbox WHERE number >= ? AND body = ?"
        with explained(self.path):
            row = self._db.execute(query, [self.delivered, body]).fetchone()
        return row[0] if row else None

    def mark_delivered(self, number: int) -> None:
        with explained(self.path), self._db:
            self._db.execute("UPDATE delivered SET number = ?", [number])
        self.delivered = number

    def page(self, site: str, after: int, limit: int, size: float = inf) -> Page:
        """It ends with the event that brings it to `size` bytes."""
        events = (
            "SELECT sequence, body FROM outbox WHERE site = ? AND sequence > ? ORDER BY 1 LIMIT ?"
        )
        last = "SELECT coalesce((SELECT max(sequence) FROM {} WHERE site = ?), 0)"
        floor = "SELECT coalesce((SELECT value FROM state WHERE site = ? AND kind = 'floor'), 0)"
        with database.read_only(self.path) as db:
            db.execute("BEGIN")  # all from one commit
            rows = []
            with closing(db.execute(events, [site, after, limit])) as found:
                for row in found:
                    rows.append(row)
                    if (size := size - len(row[1])) <= 0:
                        break
            return Page(
                rows,
                db.execute(last.format("forgotten"), [site]).fetchone()[0],
                db.execute(last.format("outbox"), [site]).fetchone()[0],
                int(db.execute(floor, [NO_SITE]).fetchone()[0]),
            )

    def sites(self) -> list[str]:
        query = "SELECT site FROM state WHERE kind = 'site' ORDER BY 1"
        with database.read_only(self.path) as db:
            return [site for (site,) in db.execute(query)]

    def forget(self, before: date) -> None:
        first_kept = "SELECT number FROM outbox WHERE day >= ? ORDER BY number LIMIT 1"
        expired = (
            f"FROM outbox WHERE number < coalesce(({first_kept}), 1e18) "
            # Each source's last event stays, to say how far the source has got.
            "AND number NOT IN (SELECT max(number) FROM outbox GROUP BY site)"
        )
        with explained(self.path), self._db:
            for statement in (
                f"REPLACE INTO forgotten SELECT site, max(sequence) {expired} GROUP BY site",
                f"DELETE {expired}",
            ):
                self._db.execute(statement, [before.toordinal()])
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
            database.check_format(self._db, self.path)
        self._db.execute("PRAGMA page_size = 16384")  # only a new file takes it
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        # A batch dirties pages all over the state. SQLite's defaults would write them out twice.
        self._db.execute("PRAGMA cache_size = -32000")
        self._db.execute("PRAGMA wal_autocheckpoint = 2500")
        # A statement of many rows keeps its own undo log. In a file, that triples what is written.
        self._db.execute("PRAGMA temp_store = MEMORY")
        if is_empty:
            self._db.executescript(database.SCHEMA)
        if not database.has_table(self._db, "forgotten"):
            self.entries()  # a damaged state is left as it is
            self._db.executescript(_ADD_FORGOTTEN)
        if not self._lock.tell():  # SQLite takes a file that was cut to nothing for a new one
            self._lock.write(b"This folder holds a relot state.\n")


def stored_entries(folder: Path) -> list[Entry]:
    """A look at a state that changes nothing, and needs no daemon."""
    path = folder / database.NAME
    with explained(path), database.looking_at(path) as db:
        database.check_format(db, path)
        return database.read_entries(db)
