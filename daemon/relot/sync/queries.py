"""The ERP's tables from SQL queries, which all see the database at one moment."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

import sqlalchemy as sa

from relot.domain.errors import UserError
from relot.sync import native, servers, snapshots
from relot.sync.database import Database
from relot.sync.setup import Setup
from relot.tables import limits
from relot.tables.formats import Rows, Source

log = logging.getLogger(__name__)

_GRACE = 0.25  # seconds that the server goes on, so that the message is always sync's own
_MOST_STUCK = 3  # readings that were given up, and may still be loading the ERP


class Queries:
    def __init__(self, setup: Setup) -> None:
        own = setup.own
        if not own.database:
            raise UserError(f"{setup.name}: queries need a database, or RELOT_SYNC_DATABASE.")
        self._database = Database(own.database, own.password_file, setup.folder)
        self._queries = {table: place.query for table, place in setup.places.items()}
        self._timeout = own.timeout
        self._readers: list[threading.Thread] = []
        self._zone = own.zone()
        self._tables_checked = self._database.dialect not in servers.MYSQL
        self._warned: set[str] = set()
        usual = servers.BEGIN.get(self._database.dialect)
        if usual is None and own.begin is None:
            raise UserError(
                f"{setup.name}: relot does not know how {self._database.dialect} starts a "
                'read-only transaction on a snapshot. Give its statements as begin = ["..."].'
            )
        self._begin = (usual if own.begin is None else own.begin) or []
        self._isolation = None
        if own.begin is None:
            self._isolation = servers.ISOLATION.get(self._database.dialect)

    def fetch(self) -> dict[str, Source]:
        """In a thread, as no driver can be relied on to notice a server that has gone silent."""
        self._readers = [reader for reader in self._readers if reader.is_alive()]
        if len(self._readers) >= _MOST_STUCK:
            raise UserError(f"The database has yet to answer {_MOST_STUCK} earlier polls.")
        answer: Future[dict[str, Source]] = Future()
        deadline = time.monotonic() + self._timeout + _GRACE

        def read() -> None:
            try:
                answer.set_result(self._read(deadline))
            except Exception as error:
                answer.set_exception(error)

        self._readers.append(threading.Thread(target=read, name="queries", daemon=True))
        self._readers[-1].start()
        try:
            return answer.result(self._timeout)
        except TimeoutError:
            raise UserError(f"The database has not answered in {self._timeout:g} s.") from None

    def check_unchanged(self) -> None:
        """A snapshot cannot change."""

    def _read(self, deadline: float) -> dict[str, Source]:
        database = self._database
        if database.file and not database.file.is_file():  # SQLite would make an empty one
            raise UserError(f"There is no database {database.file}.")
        with database.connection(self._isolation) as connection:  # it is never committed
            connection.execution_options(no_parameters=True)  # so that % and : are only text
            with database.doing("start a read-only transaction"):
                native.prepare(connection, self._zone)
                for statement in self._begin:
                    connection.exec_driver_sql(statement)
            tables: dict[str, Source] = {}
            for table in self._queries:
                if (left := deadline - time.monotonic()) <= 0:
                    raise UserError("The poll has been given up.")
                with self._trying("give the queries a time limit"):
                    servers.limit_time(connection, left, self._begin)
                tables[table] = self._rows(connection, table)
            if not self._tables_checked:
                self._tables_checked = True
                with self._trying("tell whether the tables give a snapshot"):
                    snapshots.warn_of_tables_without(connection, self._queries.values())
            return tables

    def _rows(self, connection: sa.Connection, table: str) -> Rows:
        with self._database.doing(f"run the query for {table}"):
            result = connection.exec_driver_sql(self._queries[table])
            header = list(result.keys())
            types = [column[1] for column in result.cursor.description]
            found = result.fetchmany(limits.ROWS + 1)
        rows = native.plain_rows(self._database.dialect, types, found, self._zone)
        return Rows(f"the query for {table}", header, rows)

    @contextmanager
    def _trying(self, action: str) -> Iterator[None]:
        """For what an older server or driver may refuse. The poll is good without it."""
        try:
            with self._database.doing(action):
                yield
        except UserError as error:
            if action not in self._warned:
                log.warning("%s", error)
            self._warned.add(action)
