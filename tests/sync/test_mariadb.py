"""Sync and the mirror on a real MariaDB, whose defaults are latin1 and MyISAM."""

import logging
import threading
from decimal import Decimal

import pytest

from relot.domain.errors import UserError
from relot.sync.database import Database
from relot.sync.mirror_tables import MirrorTables
from tests.support.events import LATER, cancelled, classified, committed
from tests.support.processes import eventually, relot, running
from tests.sync.erp import Erp, describe, mirrored, reserved, started
from tests.sync.mariadb import MariaDb
from tests.sync.reading import NO_ORDERS, Reader, queries

pytestmark = [pytest.mark.xdist_group("mariadb"), pytest.mark.slow]

# As the release before 2.0 made them.
OLD_TABLES = [
    """CREATE TABLE relot_reservations (
       site VARCHAR(100) NOT NULL, order_id VARCHAR(100) NOT NULL, line_id VARCHAR(100) NOT NULL,
       product VARCHAR(100), tone VARCHAR(100), caliber VARCHAR(100), grade VARCHAR(100),
       quantity NUMERIC(18, 6), PRIMARY KEY (site, order_id, line_id))""",
    """CREATE TABLE relot_reservations_position (
       site VARCHAR(100) NOT NULL, last_sequence BIGINT, PRIMARY KEY (site))""",
]
ENGINES = "SELECT DISTINCT engine FROM information_schema.tables WHERE table_schema = DATABASE()"
ALIKE = "PV-1a", "PV-1A", "PV-1á", "PV-1😀", "PV-1😁", "Łódź"


@pytest.fixture(scope="module")
def mariadb():
    with MariaDb.running() as server:
        yield server


@pytest.fixture
def name(mariadb):
    """Of a new database."""
    name = f"erp{len(mariadb.run(None, 'SHOW DATABASES'))}"
    mariadb.create(name)
    return name


@pytest.fixture
def reader(mariadb, name, tmp_path):
    return Reader(mariadb.url(name), tmp_path)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with running(tmp_path_factory.mktemp("daemon")) as daemon:
        daemon.post(classified("P/A", 50))
        daemon.post(*(committed(order, LATER, ("P", "1.000001")) for order in ALIKE))
        for site in "f", "F":
            daemon.post(classified("P/A", 5, site=site), committed("O", LATER, ("P", 1), site=site))
        yield daemon


def mirror_of(daemon, url, folder, site="main"):
    (folder := folder / site.encode().hex()).mkdir(exist_ok=True)
    tables = f'[mirror]\ndatabase = "{url}"\n'
    return started("mirror", describe(folder, tables, daemon.url, site=site))


def rows_of(daemon, site="main"):
    listed = daemon.get(f"/v1/reservations?site={site}")["reservations"]
    return {
        (r["order"], r["line"], r["product"], r["tone"], Decimal(r["quantity"])) for r in listed
    }


def test_the_command_brings_a_site_in_step(mariadb, name, tmp_path):
    erp = Erp(mariadb.url(name))
    erp.stock("P", A="50.25")
    erp.order("CAÑA", 60, "P", "15.5", held="A")
    orders = "SELECT *, number AS `order` FROM `lines` WHERE number NOT LIKE '%:test'"
    url = erp.url.replace("+pymysql", "")
    with running(tmp_path) as daemon:
        file = describe(tmp_path, queries(orders, "SELECT * FROM stock"), daemon.url, database=url)
        done = relot("sync", file, "--once")
        assert done.returncode == 0, done.stderr
        assert reserved(daemon) == {("CAÑA", "1", "P", "A", Decimal("15.5"))}


def test_a_bit_blocks_only_the_rows_where_it_is_set(mariadb, name, reader):
    mariadb.run(
        name,
        "CREATE TABLE s (tone CHAR(1), one BIT(1), wide BIT(16), raw BINARY(1), day DATETIME)",
        "INSERT INTO s VALUES ('A', 0, 0, X'00', 0), ('B', 1, 1, X'01', '2027-01-01')",
    )
    for blocked in "one", "wide", "IF(1, one, one)", "IF(1, wide, wide)", "raw", "day":
        query = f"SELECT 'P' AS product, tone, 5 AS quantity, {blocked} AS blocked FROM s"
        assert reader.stock(query) == {"A": "5"}, blocked


def test_native_codes_and_figures_read_as_they_were_written(mariadb, name, reader):
    uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
    mariadb.run(
        name,
        "CREATE TABLE s (u UUID, e ENUM('B7'), b BINARY(9), h BINARY(16), f FLOAT, d DOUBLE)",
        *(
            f"INSERT INTO s VALUES ('{uuid}', 'B7', 'C1', X'{uuid.replace('-', '')}', {figures})"
            for figures in ("86.4, 100.1", "43.2, -100", "10.1, 0")
        ),
    )
    codes = {"u": uuid, "e": "B7", "b": "C1", "h": uuid.replace("-", "").upper()}
    query = "SELECT 'P' AS product, {} AS tone, {} AS quantity FROM s"
    for column, code in codes.items():
        assert reader.stock(query.format(column, "f")) == {code: "139.7"}
    assert reader.stock(query.format("'A'", "SUM(f)")) == {"A": "139.7"}
    assert reader.stock(query.format("'A'", "SUM(d)")) == {"A": "0.1"}
    assert reader.stock(query.format("'A'", "SUM(d) - 0.1")) == {}


def test_a_zero_date_is_none_and_each_kind_of_time_has_its_zone(mariadb, name, reader):
    mariadb.run(
        name,
        "CREATE TABLE o (number CHAR(1), local DATETIME, instant TIMESTAMP NULL)",
        "SET time_zone = '+00:00'",
        "INSERT INTO o VALUES ('A', '2027-03-01 23:30', '2027-03-01 23:30'), ('B', 0, 0)",
    )

    def due(column, **keys):
        query = f"""SELECT number AS `order`, 'P' AS product, 1 AS quantity, 9 AS amount,
                    {column} AS due_date FROM o"""
        return reader.orders(query, **keys)

    assert due("local") == due("local", database_time_zone="Asia/Tokyo") == {"A": "2027-03-01 9"}
    assert due("local", database_time_zone="UTC") == {"A": "2027-03-02 9"}
    assert due("instant", database_time_zone="Asia/Tokyo") == {"A": "2027-03-02 9"}


def test_the_queries_see_one_moment_and_cannot_write(mariadb, name, reader):
    mariadb.run(name, "CREATE TABLE s ENGINE=InnoDB SELECT 'P' AS product, 50 AS quantity")
    waiting = "SELECT 1 FROM information_schema.processlist WHERE state = 'User lock'"

    def ship_between_the_queries():
        eventually(lambda: mariadb.run(name, waiting))
        mariadb.run(name, "UPDATE s SET quantity = 10")
        other.close()

    other = mariadb.connect(name)
    other.cursor().execute("SELECT GET_LOCK('gate', 0)")
    threading.Thread(target=ship_between_the_queries).start()
    gated = NO_ORDERS.replace("1 = 0", "GET_LOCK('gate', 60) = 0")
    assert reader.stock("SELECT * FROM s", orders=gated) == {"": "50"}
    assert reader.stock("SELECT * FROM s") == {"": "10"}
    with pytest.raises(UserError, match="READ ONLY"):
        reader.stock("DELETE FROM s RETURNING quantity")


@pytest.mark.parametrize("scheme", ["mariadb", "mysql"])
def test_a_query_that_is_given_up_lets_go_of_the_erps_table(mariadb, name, tmp_path, scheme):
    mariadb.run(name, "CREATE TABLE s SELECT 50 AS quantity")
    reader = Reader(mariadb.url(name, scheme=scheme), tmp_path)
    with pytest.raises(UserError, match="not answered in 1 s"):
        reader.poller(stock="SELECT SLEEP(60) FROM s", timeout=1).poll()
    update = "SET lock_wait_timeout = 20", "UPDATE s SET quantity = 10", "SELECT * FROM s"
    assert mariadb.run(name, *update) == [(10,)]


def test_a_shorter_time_limit_of_the_account_stays(mariadb, name, tmp_path):
    mariadb.account("hurried", f"SELECT ON {name}.*")
    mariadb.run(name, "ALTER USER hurried@'127.0.0.1' WITH MAX_STATEMENT_TIME 7")
    query = "SELECT 'P' AS product, @@max_statement_time AS quantity"
    assert Reader(mariadb.url(name, "hurried"), tmp_path).stock(query) == {"": "7"}


def test_tables_that_give_no_snapshot_are_named_once(mariadb, name, reader, tmp_path, caplog):
    mariadb.run(
        name,
        "CREATE TABLE good ENGINE=InnoDB SELECT 'P' AS product",
        "CREATE TABLE `old stock` ENGINE=MyISAM SELECT 5 AS quantity",
        "CREATE TABLE shades ENGINE=Aria SELECT 'A' AS tone",
        "CREATE TABLE tone ENGINE=MyISAM SELECT 'not read' AS remark",
        "CREATE VIEW lower AS SELECT * FROM good JOIN shades",
        "CREATE VIEW upper AS SELECT * FROM lower",
    )
    query = "SELECT product, tone, quantity FROM upper u, `old stock` -- not FROM tone"
    caplog.set_level(logging.INFO, "relot.sync")

    def said(reader, query):
        caplog.clear()
        poller = reader.poller(stock=query)
        poller.poll()
        poller.poll()
        return [each.getMessage() for each in caplog.records if each.name.startswith("relot.sync")]

    [warning] = said(reader, query)
    assert ': "old stock" (MyISAM), "shades" (Aria, behind the view "upper"). To' in warning
    assert said(reader, "WITH g AS (SELECT * FROM good) SELECT *, 1 AS quantity FROM g") == []
    mariadb.account("viewer", f"SELECT ON {name}.upper")
    [note] = said(Reader(mariadb.url(name, "viewer"), tmp_path), "SELECT *, 1 quantity FROM upper")
    assert 'cannot see the tables behind the view "upper"' in note


def test_the_mirror_tells_apart_the_codes_and_sites_that_relot_does(
    mariadb, name, daemon, tmp_path
):
    url, expected = mariadb.url(name), rows_of(daemon)
    assert len(expected) == len(ALIKE)
    mariadb.account("maker", f"SELECT, INSERT, UPDATE, DELETE, CREATE ON {name}.*")
    with mirror_of(daemon, mariadb.url(name, "maker", "mysql"), tmp_path):
        eventually(lambda: mirrored(url) == expected)
        daemon.post(committed("pv-1a", LATER, ("P", 1)))
        eventually(lambda: mirrored(url) > expected)
        daemon.post(cancelled("pv-1a"))
        eventually(lambda: mirrored(url) == expected)
    with mirror_of(daemon, url, tmp_path, "f"), mirror_of(daemon, url, tmp_path, "F"):
        sites = "SELECT site FROM relot_reservations WHERE order_id = 'O' ORDER BY site"
        eventually(lambda: mariadb.run(name, sites) == [("F",), ("f",)])
    assert mariadb.run(name, "SELECT 1 FROM relot_reservations WHERE order_id = 'O '") == []
    assert mariadb.run(name, ENGINES) == [("InnoDB",)]


@pytest.mark.parametrize("made", ["ENGINE=InnoDB CHARSET=utf8mb4", "ENGINE=MyISAM CHARSET=latin1"])
def test_an_older_table_is_converted_and_gets_its_lost_rows_back(
    mariadb, name, daemon, tmp_path, made
):
    sequence = int(daemon.get("/v1/reservations?site=main")["sequence"])
    mariadb.run(
        name,
        *(f"{table} {made}" for table in OLD_TABLES),
        f"INSERT INTO relot_reservations_position VALUES ('main', {sequence}), ('other', 7)",
        """INSERT INTO relot_reservations VALUES
           ('main', 'PV-1A', '1', 'P', 'A', NULL, NULL, 1.000001),
           ('other', 'CAÑA', '1', 'Q', 'B', NULL, NULL, 2)""",
    )
    with mirror_of(daemon, mariadb.url(name), tmp_path) as mirror:
        eventually(lambda: mirror.metric("relot_mirror_in_step"))
    assert mirrored(mariadb.url(name)) == rows_of(daemon) | {("CAÑA", "1", "Q", "B", 2)}
    assert mariadb.run(name, ENGINES) == [("InnoDB",)]
    # The other site's mirror must load its rows afresh too.
    assert mariadb.run(name, "SELECT site FROM relot_reservations_position") == [("main",)]


def test_an_account_that_may_not_convert_is_told_the_statement(mariadb, name, tmp_path):
    def prepare():
        database = Database(mariadb.url(name, "writer"), "", tmp_path)
        with database.connection() as connection:
            MirrorTables(database, f"{name}.relot_reservations").prepare(connection)
        return mariadb.run(name, "SELECT * FROM relot_reservations_position")

    position = "INSERT INTO relot_reservations_position VALUES ('main', 7)"
    mariadb.run(name, *OLD_TABLES, position)
    mariadb.account("writer", f"SELECT, INSERT, UPDATE, DELETE ON {name}.*")
    for _ in OLD_TABLES:
        with pytest.raises(UserError, match="ALTER command denied") as refusal:
            prepare()
        mariadb.run(name, str(refusal.value).partition(" with ")[2].partition(":")[0])
    assert prepare() == []
    mariadb.run(name, position)
    assert prepare() == [("main", 7)]
