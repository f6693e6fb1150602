"""The ERP's tables from SQL queries, which all see the database at one moment."""

import threading
from concurrent.futures import Future

import sqlalchemy as sa

from relot.domain.errors import UserError
from relot.sync.database import Database
from relot.sync.setup import Setup
from relot.tables import limits
from relot.tables.formats import Rows, Source

_MYSQL = [
    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    "START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT",
]
_BEGIN = {
    "postgresql": [
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        "SET LOCAL statement_timeout = {milliseconds}",
    ],
    "sqlite": ["PRAGMA query_only = ON", "BEGIN"],
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": ["SET TRANSACTION READ ONLY"],
    "mssql": ["SET TRANSACTION ISOLATION LEVEL SNAPSHOT"],
}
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
        usual = [
            statement.format(milliseconds=round(own.timeout * 1_000))
            for statement in _BEGIN.get(self._database.dialect, ())
        ]
        if not usual and own.begin is None:
            raise UserError(
                f"{setup.name}: relot does not know how {self._database.dialect} starts a "
                'read-only transaction on a snapshot. Give its statements as begin = ["..."].'
            )
        self._begin = usual if own.begin is None else own.begin

    def fetch(self) -> dict[str, Source]:
        """In a thread, as no driver can be relied on to notice a server that has gone silent."""
        self._readers = [reader for reader in self._readers if reader.is_alive()]
        if len(self._readers) >= _MOST_STUCK:
            raise UserError(f"The database has yet to answer {_MOST_STUCK} earlier polls.")
        answer: Future[dict[str, Source]] = Future()

        def read() -> None:
            try:
                answer.set_result(self._read())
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

    def _read(self) -> dict[str, Source]:
        database = self._database
        if database.file and not database.file.is_file():  # SQLite would make an empty one
            raise UserError(f"There is no database {database.file}.")
        with database.connection() as connection:  # it is rolled back, and never committed
            connection.execution_options(no_parameters=True)  # so that % and : are only text
            with database.doing("start a read-only transaction"):
                for statement in self._begin:
                    connection.exec_driver_sql(statement)
            return {table: self._rows(connection, table) for table in self._queries}

    def _rows(self, connection: sa.Connection, table: str) -> Rows:
        with self._database.doing(f"run the query for {table}"):
            result = connection.exec_driver_sql(self._queries[table])
            header = list(result.keys())
            rows = [tuple(row) for row in result.fetchmany(limits.ROWS + 1)]
        return Rows(f"the query for {table}", header, rows)
