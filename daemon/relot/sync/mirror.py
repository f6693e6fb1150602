"""A SQL table of a site's reservations. Each change is committed with its sequence."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

import msgspec
import sqlalchemy as sa

from relot.domain.errors import UserError
from relot.domain.outputs import Reservation
from relot.sync.database import Database
from relot.sync.health import Health
from relot.sync.link import Link, Listing, Published
from relot.sync.mirror_tables import GOODS, MirrorTables
from relot.sync.setup import Setup

Changes = Mapping[tuple[str, str], Reservation | None]  # by order and line


class Mirror:
    def __init__(self, setup: Setup, link: Link, health: Health) -> None:
        own = setup.own.mirror
        if not own.database:
            raise UserError(
                f"{setup.name} needs [mirror] with a database, or RELOT_MIRROR_DATABASE."
            )
        self._site, self._link, self._health = setup.own.site, link, health
        self._database = Database(own.database, own.password_file, setup.folder)
        self._tables = MirrorTables(self._database, own.table)
        self._rows, self._positions = self._tables.rows, self._tables.positions

    def follow(self) -> None:
        """Ends only by a UserError. It is then safe to call again."""
        with self._health.stage("database"):
            sequence = self._start()
        news = self._link.follow(sequence)
        while True:
            with self._health.stage("relot"):
                batch = next(news)
            with self._health.stage("database"):
                sequence = self._apply(batch, sequence) if batch else sequence
            self._health.worked()

    def _start(self) -> int | None:
        positions = self._positions
        with self._database.connection() as connection:
            self._tables.prepare(connection)
            own = positions.c.site == self._site
            if found := connection.execute(sa.select(positions.c.last_sequence).where(own)).first():
                return None if found[0] is None else int(found[0])
            connection.execute(positions.insert().values(site=self._site))
            connection.commit()
        return None

    def _apply(self, batch: Listing | list[Published], last: int | None) -> int:
        positions = self._positions.c
        sequence = batch.sequence if isinstance(batch, Listing) else int(batch[-1].sequence)
        move_on = self._positions.update().values(last_sequence=sequence)
        move_on = move_on.where(positions.site == self._site, positions.last_sequence == last)
        with self._database.connection() as connection, connection.begin():
            if not connection.execute(move_on).rowcount:
                raise UserError("The table's position has changed. Is a second mirror keeping it?")
            if isinstance(batch, Listing):
                self._write(connection, self._differences(connection, batch.reservations))
            else:
                self._write(connection, _changes(batch))
        self._health.changed()
        return sequence

    def _differences(self, connection: sa.Connection, listed: Iterable[Reservation]) -> Changes:
        """A row that is right stays untouched, so that the table's triggers see only changes."""
        rows = connection.execute(self._rows.select().where(self._rows.c.site == self._site))
        held = {
            (order, line): Reservation(
                product, tone, caliber, grade, Decimal(quantity), order, line
            )
            for _, order, line, product, tone, caliber, grade, quantity in rows
        }
        wanted = {(each.order, each.line): each for each in listed}
        return {key: wanted.get(key) for key in held | wanted if held.get(key) != wanted.get(key)}

    def _write(self, connection: sa.Connection, changes: Changes) -> None:
        columns = self._rows.c
        keys = [{"site": self._site, "order_id": order, "line_id": line} for order, line in changes]
        rows = [
            key
            | {column: getattr(held, column) for column in GOODS}
            | {"quantity": str(held.quantity) if self._tables.as_text else held.quantity}
            for key, held in zip(keys, changes.values(), strict=True)
            if held
        ]
        if keys:
            same = (columns[name] == sa.bindparam(name) for name in keys[0])
            connection.execute(self._rows.delete().where(*same), keys)
        if rows:
            connection.execute(self._rows.insert(), rows)


def _changes(events: Iterable[Published]) -> Changes:
    """A list among them follows no gap, so it says nothing new."""
    changes: dict[tuple[str, str], Reservation | None] = {}
    for event in events:
        if event.type in ("relot.reservation.assigned", "relot.reservation.released"):
            held = msgspec.json.decode(event.data, type=Reservation)
            changes[held.order, held.line] = held if event.type.endswith("assigned") else None
    return changes
