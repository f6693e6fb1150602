"""The SQLite file of a state: its tables, how it is checked, and how to read it from outside."""

import shutil
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import portalocker

from relot.domain.errors import UserError
from relot.engine.storage.entries import FORMAT, Entry

NAME = "relot.sqlite"
# SQLite's application ids. A backup has its own, so that no daemon starts on one by mistake.
STATE, BACKUP = int.from_bytes(b"rlot"), int.from_bytes(b"rlob")

SCHEMA = f"""
    BEGIN;
    CREATE TABLE state (site TEXT, kind TEXT, key TEXT, value BLOB NOT NULL,
                        checksum INTEGER NOT NULL, PRIMARY KEY (site, kind, key));
    CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, site TEXT NOT NULL,
                         sequence INTEGER NOT NULL, day INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE UNIQUE INDEX outbox_by_site ON outbox (site, sequence);
    CREATE TABLE inputs (path TEXT PRIMARY KEY, offset INTEGER NOT NULL, digest BLOB NOT NULL);
    CREATE TABLE delivered (number INTEGER NOT NULL);
    INSERT INTO delivered VALUES (0);
    PRAGMA application_id = {STATE};
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""

blob = bytearray  # sqlite3 binds one at once, but first looks for an adapter for bytes

_ROWS_AT_ONCE = 100
_OUTSIDE_TROUBLE = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_READONLY,
}


def locked(folder: Path) -> BinaryIO:
    """The folder's lock, which is empty until the folder has held a state."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = (folder / "lock").open("ab", buffering=0)
    try:
        portalocker.lock(lock, portalocker.LOCK_EX | portalocker.LOCK_NB)
    except portalocker.LockException as error:
        lock.close()
        if isinstance(error, portalocker.AlreadyLocked):
            cause = f"Another relot is running on the state in {folder}."
        else:
            cause = f"Cannot lock the state in {folder} ({error}). Another relot may be running."
        raise UserError(f"{cause} Stop it, or pass another --state.") from None
    return lock


def check_format(db: sqlite3.Connection, path: Path) -> None:
    if (kind := kind_of(db)) == BACKUP:
        raise UserError(f"{path} is a backup. Move it away, and load it with `relot restore`.")
    if kind != STATE:
        raise UserError(f"{path} is not a relot state. Pass another --state.")
    check_version(db, path)


def check_version(db: sqlite3.Connection, path: Path) -> None:
    if not 1 <= (found := db.execute("PRAGMA user_version").fetchone()[0]) <= FORMAT:
        raise UserError(
            f"{path} is in format {found}, and this relot reads formats up to {FORMAT}. "
            "It has not been touched. Upgrade relot."
        )


def kind_of(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA application_id").fetchone()[0])


def has_table(db: sqlite3.Connection, name: str) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_schema WHERE name = ?", [name]).fetchone())


def check_integrity(db: sqlite3.Connection, table: str | None = None) -> None:
    pragma = f"PRAGMA integrity_check({table})" if table else "PRAGMA integrity_check"
    if (verdict := db.execute(pragma).fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split())[:200])


def read_entries(db: sqlite3.Connection) -> list[Entry]:
    check_integrity(db, "state")
    entries = []
    for *fields, checksum in db.execute(
        "SELECT site, kind, key, CAST(value AS BLOB), checksum FROM state"
    ):
        entries.append(entry := Entry(*fields))
        if _checksum(*entry) != checksum:
            raise sqlite3.DatabaseError(f"{entry.kind} {entry.key!r} fails its checksum")
    return entries


def write_entries(db: sqlite3.Connection, entries: Sequence[Entry]) -> None:
    insert(
        db,
        "INSERT INTO state VALUES {} ON CONFLICT (site, kind, key) "
        "DO UPDATE SET value = excluded.value, checksum = excluded.checksum",
        "(?, ?, ?, ?, ?)",
        (
            (site, kind, key, blob(value), _checksum(site, kind, key, value))
            for site, kind, key, value in entries
            if value is not None
        ),
    )
    db.executemany(
        "DELETE FROM state WHERE site = ? AND kind = ? AND key = ?",
        (entry[:3] for entry in entries if entry.value is None),
    )
    # Only now may the file hold something that an older relot would misread.
    if db.execute("PRAGMA user_version").fetchone()[0] != FORMAT:
        db.execute(f"PRAGMA user_version = {FORMAT}")


def insert(
    db: sqlite3.Connection, statement: str, row: str, rows: Iterable[Sequence[object]]
) -> None:
    """Puts many a `row` in place of the braces, as starting a statement costs more than a row."""
    many, rows = statement.format(", ".join([row] * _ROWS_AT_ONCE)), iter(rows)
    while len(chunk := list(islice(rows, _ROWS_AT_ONCE))) == _ROWS_AT_ONCE:
        db.execute(many, tuple(chain.from_iterable(chunk)))
    db.executemany(statement.format(row), chunk)


def read_only(path: Path, options: str = "") -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro{options}", uri=True))


@contextmanager
def looking_at(path: Path) -> Iterator[sqlite3.Connection]:
    """Reads a state, in use or not, and writes nothing in its folder.

    A plain reader would make SQLite create the log and the log's index, or repair the index.
    """
    if not path.is_file():
        raise UserError(f"Cannot read a relot state at {path}: there is no such file.")
    path = path.resolve()  # the log lies beside the real file
    log, index = Path(f"{path}-wal"), Path(f"{path}-shm")
    with ExitStack() as opened:
        if not log.exists():
            before = path.stat().st_mtime_ns
            yield opened.enter_context(read_only(path, "&immutable=1"))
            if path.stat().st_mtime_ns != before:  # a daemon has started, and no lock held it off
                raise UserError(f"{path} changed while it was being read. Try again.")
        elif index.exists():
            yield opened.enter_context(read_only(path, "&readonly_shm=1"))
        else:
            scratch = Path(opened.enter_context(TemporaryDirectory()))
            for file in path, log:
                shutil.copyfile(file, scratch / file.name)
            yield opened.enter_context(read_only(scratch / path.name))


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UserError(f"Cannot use the state {path}: {error.strerror}.") from error
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        if is_outside_trouble(error):
            raise UserError(
                f"Cannot use the state {path}: {error}. Check the disk's free space and the "
                "folder's permissions, then start again. Nothing that was committed is lost."
            ) from error
        raise UserError(
            f"The state {path} is damaged: {error}. Load a backup with `relot restore`. "
            "If there is none, run `relot restore --empty` and import the book again."
        ) from error


def is_outside_trouble(error: Exception) -> bool:
    """Whether the disk or the permissions are at fault, and not what the file holds."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _OUTSIDE_TROUBLE


def _checksum(site: str, kind: str, key: str, value: bytes | None) -> int:
    """SQLite notices damage to its own structure, but not a changed digit in a value."""
    return zlib.crc32(value or b"", zlib.crc32(f"{site}{kind}{key}".encode()))
