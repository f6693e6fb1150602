"""What servers are told. SQLite is real. SQL Server is only its dialect, on a stand-in driver."""

import sys
import threading
from unittest.mock import MagicMock

import pytest
import sqlalchemy as sa

from relot.domain.errors import UserError
from relot.sync.database import Database
from relot.sync.mirror_tables import MirrorTables
from relot.sync.queries import Queries
from relot.sync.setup import load_setup
from relot.sync.snapshots import tables_of
from tests.support.processes import eventually
from tests.sync.erp import describe
from tests.sync.reading import Reader, queries

SQL_SERVER = "mssql+pyodbc://erp"


class Odbc:
    """As in ODBC, any statement begins a transaction, which keeps the level that it began with."""

    def __init__(self):
        self.level, self.begun_as, self.timeout = "READ COMMITTED", None, 0

    def cursor(self):
        def execute(statement, *_):
            self.begun_as = self.begun_as or self.level
            if statement.startswith("SET TRANSACTION"):
                self.level = statement.partition("LEVEL ")[2]
            elif statement == "SELECT facts":
                cursor.fetchmany.return_value = [(f"{self.begun_as} for {self.timeout} s",)]

        cursor = MagicMock(execute=execute, description=[("fact", str, *[None] * 5)])
        return cursor

    def commit(self):
        self.begun_as = None

    rollback = close = commit

    def add_output_converter(self, *_):
        pass


@pytest.fixture
def odbc(monkeypatch):
    driver = MagicMock(version="5.2.0", paramstyle="qmark", Error=OSError)
    driver.connect = lambda *_, **__: Odbc()
    monkeypatch.setitem(sys.modules, "pyodbc", driver)
    monkeypatch.setattr("sqlalchemy.dialects.mssql.base.MSDialect.initialize", lambda *_: None)


@pytest.mark.parametrize(("keys", "level"), [({}, "SNAPSHOT"), ({"begin": []}, "READ COMMITTED")])
def test_sql_servers_transaction_is_a_snapshot_from_its_start(odbc, tmp_path, keys, level):
    tables = queries("SELECT facts", "SELECT facts")
    file = describe(tmp_path, tables, database=SQL_SERVER, timeout=29.7, **keys)
    assert Queries(load_setup(file)).fetch()["orders"].rows == [(f"{level} for 30 s",)]


def test_sql_servers_mirror_compares_codes_by_their_bytes(odbc, tmp_path):
    tables = MirrorTables(Database(SQL_SERVER, "", tmp_path), "held")
    for table, codes in (tables.rows, 7), (tables.positions, 1):
        text = str(sa.schema.CreateTable(table).compile(sa.create_engine(SQL_SERVER)))
        assert text.count("NVARCHAR(100) COLLATE Latin1_General_100_BIN2") == codes


@pytest.mark.parametrize(("collation", "warnings"), [("Modern_Spanish_CI_AS", 1), ("Thai_BIN2", 0)])
def test_an_older_mirror_on_sql_server_is_warned_of_once(
    odbc, tmp_path, monkeypatch, caplog, collation, warnings
):
    tables = MirrorTables(Database(SQL_SERVER, "", tmp_path), "held")
    inspector = MagicMock()
    inspector.get_columns.return_value = [
        {"name": "order_id", "type": sa.NVARCHAR(100, collation=collation)},
        {"name": "quantity", "type": sa.NUMERIC()},
    ]
    monkeypatch.setattr(sa, "inspect", lambda _: inspector)
    tables.prepare(MagicMock())
    tables.prepare(MagicMock())
    assert sum("drop it and held_position" in each for each in caplog.messages) == warnings


def test_sqlite_ends_a_query_that_is_given_up(erp, tmp_path):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT MAX(i) FROM n"
    before = set(threading.enumerate())
    with pytest.raises(UserError, match=r"not answered in 0\.2 s"):
        Reader(erp.url, tmp_path).poller(stock=endless, timeout=0.2).poll()
    eventually(lambda: before.issuperset(threading.enumerate()), 20)


def test_sqlites_times_are_text_and_take_the_zone_too(erp, tmp_path):
    query = """SELECT 'A' AS "order", 'P' AS product, 1 AS quantity, 9 AS amount,
               '2027-03-01 23:30:00.5' AS due_date"""
    reader = Reader(erp.url, tmp_path)
    assert reader.orders(query) == {"A": "2027-03-01 9"}
    assert reader.orders(query, database_time_zone="UTC") == {"A": "2027-03-02 9"}


@pytest.mark.parametrize(
    ("query", "tables"),
    [
        ("SELECT x, y FROM a AS p, b q LEFT JOIN c ON f(x, y) = 1, d ORDER BY x, y", "a b c d"),
        ("SELECT (SELECT x FROM a), y FROM (SELECT x, y FROM b) s, (c JOIN d)", "a b c d"),
        ("SELECT 'FROM x', p.from /* FROM y */ FROM a UNION SELECT x, y FROM `b``c`", "a b`c"),
    ],
)
def test_only_names_in_a_from_clause_are_tables(query, tables):
    assert [name for _, name in tables_of(query)] == tables.split()
