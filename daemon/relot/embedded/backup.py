"""A backup: one SQLite file, the same for both daemons, and the way back into a state folder."""

import os
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.domain.rules import Rules
from relot.embedded import database
from relot.engine.commit import floor_entry, fresh_sequence
from relot.engine.engine import Engine
from relot.engine.storage.entries import Entry
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer

_OWN_TABLES = f"""
    CREATE TABLE taken (time TEXT NOT NULL);
    CREATE TABLE offsets (partition INTEGER PRIMARY KEY, topic_id TEXT, offset INTEGER);
    PRAGMA application_id = {database.BACKUP};
"""


class Offset(NamedTuple):
    """How far a partition of Kafka's input had been read."""

    partition: int
    topic_id: str
    offset: int


class Backup(NamedTuple):
    """One that has been seen to open. With no `path`, it is the backup of nothing."""

    path: Path | None
    taken: datetime
    entries: Sequence[Entry] = ()
    offsets: Sequence[Offset] = ()
    sites: Sequence[str] = ()
    highest_sequence: int = 0

    def floor(self, now: datetime) -> int:
        """A sequence above all that has been published since the backup was taken."""
        if now < self.taken:
            raise UserError(
                f"{self.path} was taken at {self.taken:%Y-%m-%d %H:%M:%S} UTC, which is after now. "
                "Set this machine's clock: it is what keeps event ids from being used twice."
            )
        # The sequences are ahead of the clock if that was once wrong during a restore.
        ahead = max(0, self.highest_sequence - fresh_sequence(self.taken))
        return fresh_sequence(now) + ahead


def save_folder(folder: Path, target: Path, now: datetime) -> Backup:
    """Backs an embedded daemon's state up, whether the daemon runs or not."""
    state = folder / database.NAME
    with _saving(target) as draft:
        with database.explained(state), database.looking_at(state) as db:
            database.check_format(db, state)
            database.read_entries(db)
            with _writing(target):
                _copy(db, draft)
        return _seal(draft, now, [], target)


def save_entries(
    entries: Sequence[Entry], offsets: Sequence[Offset], target: Path, now: datetime
) -> Backup:
    with _saving(target) as draft:
        with _writing(target), closing(sqlite3.connect(draft)) as db, db:
            db.executescript(database.SCHEMA)
            database.write_entries(db, entries)
        return _seal(draft, now, offsets, target)


def load(path: Path) -> Backup:
    """Also takes a plain copy of a state, such as one from a snapshot of the volume."""
    try:
        with database.looking_at(path) as db:
            if (kind := database.kind_of(db)) not in (database.STATE, database.BACKUP):
                raise UserError(f"{path} is not a relot backup.")
            database.check_version(db, path)
            database.check_integrity(db)
            entries = database.read_entries(db)
            taken, offsets = _last_written(path), []
            if kind == database.BACKUP:
                taken = datetime.fromisoformat(db.execute("SELECT * FROM taken").fetchone()[0])
                offsets = [Offset(*row) for row in db.execute("SELECT * FROM offsets")]
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    except (sqlite3.DatabaseError, ValueError) as error:
        if database.is_outside_trouble(error):
            raise UserError(f"Cannot read {path}: {error}.") from error
        raise UserError(f"{path} is damaged, or is not a relot backup: {error}.") from error
    engine = Engine("backup", Rules(), Optimizer(Highs()), entries)
    return Backup(path, taken, entries, offsets, sorted(engine.sites), engine.highest_sequence())


def restore_folder(backup: Backup, folder: Path, replace: bool, now: datetime) -> Path | None:
    """Returns the folder into which the state that was there has been moved, if there was one."""
    state, floor = folder / database.NAME, backup.floor(now)
    with _writing(state), database.locked(folder), TemporaryDirectory(dir=folder) as scratch:
        old = sorted(folder.glob(f"{database.NAME}*"))
        if old and not replace:
            raise UserError(
                f"{folder} holds a state. Pass --replace to set it aside, or another --state."
            )
        draft = Path(scratch, database.NAME)
        if backup.path:
            with database.looking_at(backup.path) as source:
                _copy(source, draft)
        with closing(sqlite3.connect(draft)) as db, db:
            if not backup.path:
                db.executescript(database.SCHEMA)
            db.executescript(
                "DROP TABLE IF EXISTS taken; DROP TABLE IF EXISTS offsets; "
                f"PRAGMA application_id = {database.STATE}"
            )
            database.write_entries(db, [floor_entry(floor)])
        aside = folder / f"replaced-{now.astimezone(UTC):%Y%m%dT%H%M%S.%f}" if old else None
        if aside:
            aside.mkdir()
            for file in old:
                file.rename(aside / file.name)
        _put_in_place(draft, state)
    return aside


@contextmanager
def _saving(target: Path) -> Iterator[Path]:
    """Yields where to write. Only a whole backup gets the name, and it replaces only a backup."""
    with _writing(target):
        if target.exists() and not _may_be_replaced(target):
            raise UserError(f"{target} exists, and is not a relot backup. Name another file.")
        with TemporaryDirectory(prefix=".relot-", dir=target.parent) as scratch:
            yield (draft := Path(scratch, "backup"))
            _put_in_place(draft, target)


def _may_be_replaced(path: Path) -> bool:
    try:
        with database.looking_at(path) as db:
            return database.kind_of(db) == database.BACKUP or not path.stat().st_size
    except (sqlite3.DatabaseError, UserError):
        return False


def _last_written(path: Path) -> datetime:
    files = [file for file in (path, Path(f"{path.resolve()}-wal")) if file.exists()]
    return datetime.fromtimestamp(max(file.stat().st_mtime for file in files), UTC)


def _copy(db: sqlite3.Connection, target: Path) -> None:
    db.execute("VACUUM INTO CAST(? AS TEXT)", [os.fsencode(target.absolute())])


def _seal(draft: Path, now: datetime, offsets: Sequence[Offset], target: Path) -> Backup:
    with closing(sqlite3.connect(draft)) as db, db:
        db.executescript(_OWN_TABLES)
        db.execute("INSERT INTO taken VALUES (?)", [now.astimezone(UTC).isoformat()])
        db.executemany("INSERT INTO offsets VALUES (?, ?, ?)", offsets)
    return load(draft)._replace(path=target)


def _put_in_place(draft: Path, target: Path) -> None:
    _sync(draft, os.O_RDWR)
    draft.replace(target)
    if sys.platform != "win32":  # where a folder cannot be opened
        _sync(target.parent, os.O_RDONLY)


def _sync(path: Path, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise UserError(f"Cannot write {target}: {cause}.") from error
