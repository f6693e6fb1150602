"""The mirror's two tables, which are exact and transactional whatever the server's defaults are."""

import logging
from typing import Any

import sqlalchemy as sa

from relot.domain import limits
from relot.domain.errors import UserError
from relot.sync.database import Database
from relot.sync.servers import MYSQL

log = logging.getLogger(__name__)

GOODS = "product", "tone", "caliber", "grade"

# The usual collations of MySQL and SQL Server take PV-1a for PV-1A.
_CODE = sa.Unicode(limits.CODE_LENGTH).with_variant(
    sa.Unicode(limits.CODE_LENGTH, collation="Latin1_General_100_BIN2"), "mssql"
)
# MariaDB's, MySQL 8's, and that of older servers, which ignores only the spaces that no code has.
_EXACT = "utf8mb4_nopad_bin", "utf8mb4_0900_bin", "utf8mb4_bin"
_COLLATIONS = sa.text("SELECT collation_name FROM information_schema.collations")
_NAMED = "table_schema = COALESCE(:schema, DATABASE()) AND table_name = :name"
_COLUMNS = sa.text(
    f"SELECT column_name, collation_name FROM information_schema.columns WHERE {_NAMED}"
)
_TRANSACTIONAL = sa.text(
    "SELECT e.transactions FROM information_schema.tables t "
    f"JOIN information_schema.engines e ON e.engine = t.engine WHERE {_NAMED}"
)
_LOCK_SECONDS = 5  # while an ALTER waits for a table, all of its readers wait too


class MirrorTables:
    def __init__(self, database: Database, table: str) -> None:
        self._database, self._warned = database, False
        schema, _, name = table.rpartition(".")
        self._all = sa.MetaData(schema=schema or None)
        self.as_text = database.dialect == "sqlite"  # whose numbers are not exact
        digits = limits.INTEGER_DIGITS + limits.DECIMAL_PLACES, limits.DECIMAL_PLACES
        self.rows = sa.Table(
            *(name, self._all),
            *(sa.Column(key, _CODE, primary_key=True) for key in ("site", "order_id", "line_id")),
            *(sa.Column(column, _CODE) for column in GOODS),
            sa.Column[Any]("quantity", sa.Text if self.as_text else sa.Numeric(*digits)),
        )
        self.positions = sa.Table(
            *(f"{name}_position", self._all),
            sa.Column("site", _CODE, primary_key=True),
            sa.Column("last_sequence", sa.BigInteger),
        )

    def prepare(self, connection: sa.Connection) -> None:
        """Creates or converts them, and commits. It may be killed at any step."""
        dialect = self._database.dialect
        changes = self._make_exact(connection) if dialect in MYSQL else []
        # Rows are missing from a table that was dropped or was not exact, so no position holds.
        if changes or not _exists(connection, self.rows):
            self._forget_positions(connection)
        self._all.create_all(connection)
        for change in changes:
            with self._database.doing(f"make the mirror's table exact with {change}"):
                connection.exec_driver_sql(change)
            log.info("Made the mirror's table exact, and will load it afresh: %s", change)
            self._forget_positions(connection)  # another site's mirror may have gone on meanwhile
        if dialect in MYSQL and (refused := self._make_exact(connection)):
            raise UserError(f"The mirror needs InnoDB, but the server ignores {refused[0]}.")
        if dialect == "mssql":
            self._warn_if_inexact(connection)
        connection.commit()

    def _forget_positions(self, connection: sa.Connection) -> None:
        if _exists(connection, self.positions):
            connection.execute(self.positions.delete())
            connection.commit()

    def _make_exact(self, connection: sa.Connection) -> list[str]:
        """Sets the options of new tables, and gives the statements that convert older ones."""
        connection.exec_driver_sql(f"SET SESSION lock_wait_timeout = {_LOCK_SECONDS}")
        known = set(connection.scalars(_COLLATIONS))
        collation = next((each for each in _EXACT if each in known), _EXACT[-1])
        options = {"engine": "InnoDB", "charset": "utf8mb4", "collate": collation}
        changes = []
        for table in self.rows, self.positions:
            table.dialect_options[connection.dialect.name].update(options)
            keys = {"schema": table.schema, "name": table.name}
            if (transactional := connection.scalar(_TRANSACTIONAL, keys)) is None:
                continue  # there is no such table yet
            columns = connection.execute(_COLUMNS, keys).all()
            collations = {each for column, each in columns if each and column in table.c}
            if transactional != "YES" or not collations.issubset(_EXACT):
                name = connection.dialect.identifier_preparer.format_table(table)
                changes.append(
                    f"ALTER TABLE {name} ENGINE=InnoDB, "
                    f"CONVERT TO CHARACTER SET utf8mb4 COLLATE {collation}"
                )
        return changes

    def _warn_if_inexact(self, connection: sa.Connection) -> None:
        """SQL Server cannot change the collation of a key in place."""
        columns = sa.inspect(connection).get_columns(self.rows.name, self.rows.schema)
        keys = (each["type"] for each in columns if each["name"] in self.rows.primary_key.columns)
        collations = (getattr(each, "collation", None) or "" for each in keys)
        if not self._warned and not all("_BIN" in each for each in collations):
            self._warned = True
            log.warning(
                "The table %s may take PV-1a for PV-1A, and lose a row. Stop the mirror, drop it "
                "and %s, and start the mirror, which makes both afresh.",
                *(self.rows.fullname, self.positions.fullname),
            )


def _exists(connection: sa.Connection, table: sa.Table) -> bool:
    return sa.inspect(connection).has_table(table.name, table.schema)
