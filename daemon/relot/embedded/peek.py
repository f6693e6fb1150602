"""A look at a stored state that changes nothing, and needs no daemon."""

import sqlite3
from contextlib import closing
from pathlib import Path

from relot.domain.errors import UserError
from relot.engine.stored import FORMAT, Entry


def stored_entries(folder: Path) -> list[Entry]:
    path = folder / "relot.sqlite"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as db:
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
                raise UserError(f"{path} is in format {found}, and this relot reads {FORMAT}.")
            return list(map(Entry._make, db.execute("SELECT * FROM state")))
    except sqlite3.DatabaseError as error:
        raise UserError(f"Cannot read a relot state at {path}: {error}.") from error
