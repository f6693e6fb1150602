"""What each kind of server must be told: to read one snapshot, and when to give a query up."""

import math
import time
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

MYSQL = "mysql", "mariadb"  # either URL may lead to either server

BEGIN = {
    "postgresql": ["SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"],
    "sqlite": ["PRAGMA query_only = ON", "BEGIN"],
    "oracle": ["SET TRANSACTION READ ONLY"],
    "mssql": [],
} | {
    name: [
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
        "START TRANSACTION READ ONLY, WITH CONSISTENT SNAPSHOT",
    ]
    for name in MYSQL
}
# SQL Server's drivers have begun a transaction before any statement, and it cannot then become a
# snapshot (error 3951). SQLAlchemy's own option commits after it has set the level.
ISOLATION = {"mssql": "SNAPSHOT"}

_LONGEST = 2_000_000  # seconds, as servers count milliseconds in 31 bits
_SQLITE_STEPS = 100_000  # between two looks at the clock


def limit_time(connection: sa.Connection, seconds: float, begin: Sequence[str]) -> None:
    """Has the server end the next query after so long, unless `begin` sets that limit itself."""

    def assign(scope: str, variable: str, value: object) -> None:
        if not any(variable in statement.lower() for statement in begin):
            connection.exec_driver_sql(f"SET {scope} {variable} = {value}")

    dialect, seconds = connection.dialect, min(seconds, _LONGEST)
    milliseconds = math.ceil(seconds * 1_000)
    driver: Any = connection.connection.driver_connection
    if dialect.name == "postgresql":
        assign("LOCAL", "statement_timeout", milliseconds)
    elif dialect.name in MYSQL:
        name, limit = "max_execution_time", float(milliseconds)
        if getattr(dialect, "is_mariadb", False):
            name, limit = "max_statement_time", milliseconds / 1_000
        figure = f"{limit:.3f}".removesuffix(".000")
        # A shorter limit of the server or the account stays.
        assign("SESSION", name, f"IF(@@{name} > 0, LEAST(@@{name}, {figure}), {figure})")
    elif dialect.name == "sqlite":
        end = time.monotonic() + seconds
        driver.set_progress_handler(lambda: time.monotonic() > end, _SQLITE_STEPS)
    elif dialect.name == "oracle":
        driver.call_timeout = milliseconds
    elif dialect.driver == "pyodbc":
        driver.timeout = math.ceil(seconds)
