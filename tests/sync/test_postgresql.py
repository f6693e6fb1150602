"""The commands themselves, between a real PostgreSQL and the real daemon."""

import random
import sqlite3
import threading
from contextlib import ExitStack, closing
from decimal import Decimal

import pytest

from relot.domain.errors import UserError
from relot.engine.storage.entries import Entry, restore
from relot.simulation.case_study import case_study
from relot.sync.queries import Queries
from relot.sync.setup import load_setup
from tests.support.events import LATER, SOON, classified, committed
from tests.support.processes import eventually, free_port, relot, running
from tests.sync.erp import QUERIES, Erp, contents_of, describe, metric, mirrored, reserved, started
from tests.sync.postgresql import Postgres
from tests.sync.private import PASSWORD
from tests.sync.reading import Reader

pytestmark = [pytest.mark.xdist_group("postgresql"), pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def postgres():
    with Postgres.running() as server:
        yield server


@pytest.fixture
def reader(postgres, tmp_path):
    return Reader(postgres.url(), tmp_path)


def stored_contents(folder):
    """What the daemon has made durable, read from its state."""
    [file] = (folder / "state").glob("*.sqlite")
    with closing(sqlite3.connect(file)) as state:
        rows = state.execute("SELECT site, kind, key, value FROM state WHERE site = 'main'")
        return contents_of(restore("main", [Entry(*row) for row in rows], None).portfolio)


def change(erp, rng):
    """Some of everything that an ERP does, in one transaction."""

    def some(column):
        return f"abs(hashtext({column} || '{rng.random()}')) % 300 = 0"

    new, line = f"N{rng.randrange(10**9)}", "number || line"
    erp.run(
        f"DELETE FROM lines WHERE {some('number')} OR {some(line)}",
        f"UPDATE lines SET quantity = quantity + 1.44, amount = amount + 20 WHERE {some(line)}",
        f"UPDATE lines SET due_date = due_date + 3 WHERE {some('number')}",
        f"UPDATE lines SET reserved_tone = 'A1', reserved_caliber = '04' WHERE {some(line)}",
        f"""INSERT INTO lines (number, line, customer, product, quantity, amount, due_date)
            SELECT number || '{new}', line, customer, product, quantity, amount, due_date - 20
            FROM lines WHERE {some("number")}""",
        f"DELETE FROM stock WHERE {some('product || tone')}",
        f"UPDATE stock SET quantity = round(quantity / 2, 2) WHERE {some('product || tone')}",
        f"INSERT INTO stock (product, tone, quantity) VALUES ('P00001', '{new}', 99.5)",
    )


def test_a_site_equals_a_changing_database_through_a_restart_of_each_side(postgres, tmp_path):
    erp, rng = Erp(postgres.create("plant")), random.Random(1)
    erp.load(case_study(1))
    assert [len(each) for each in erp.contents()] == [9_347, 18_138]
    (tmp_path / "password").write_text(PASSWORD)
    port = free_port()
    file = describe(
        *(tmp_path, QUERIES, f"http://127.0.0.1:{port}"),
        database=postgres.url("plant", None),
        password_file="password",
        every=0.5,
    )

    def start_daemon():
        return programs.enter_context(running(tmp_path, "--time-limit", "1", port=port))

    def check():
        sync.has_polled()
        assert stored_contents(tmp_path) == erp.contents()

    def fails(stage):
        eventually(lambda: sync.metric("relot_sync_failures_total", stage=stage), 120)
        assert not sync.metric("relot_sync_in_step")

    with ExitStack() as programs:
        daemon, sync = start_daemon(), programs.enter_context(started("sync", file))
        check()
        change(erp, rng)
        check()

        postgres.crash()
        fails("erp")
        postgres.start()
        change(erp, rng)
        check()

        daemon.process.kill()
        change(erp, rng)
        fails("relot")
        daemon = start_daemon()
        check()
        log = sync.log.read_text()
        assert (log.count("Sent the whole book"), log.count("Sent the changes")) == (1, 3)
        assert PASSWORD not in log

        change(erp, rng)
        sync.process.kill()
        change(erp, rng)
        sync = programs.enter_context(started("sync", file))
        check()
        assert not metric(daemon, "relot_solves_total", trigger="import")
        latest = daemon.get("/v1/decisions")["latest"]
        sync.has_polled()
        assert daemon.get("/v1/decisions")["latest"] == latest


def test_the_queries_see_one_moment_and_cannot_write(postgres, tmp_path):
    erp = Erp(postgres.create("moment"))
    erp.stock("P", A=50)
    tables = '[orders]\nquery = "SELECT pg_advisory_xact_lock(1)::text"\n[stock]\nquery = "{}"\n'

    def fetch(query, **keys):
        file = describe(tmp_path, tables.format(query), database=erp.url, **keys)
        return Queries(load_setup(file)).fetch()["stock"].rows

    def ship_between_the_queries():
        eventually(lambda: other.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        erp.run("UPDATE stock SET quantity = 10")
        other.execute("SELECT pg_advisory_unlock(1)")

    with postgres.connect("moment") as other:
        other.execute("SELECT pg_advisory_lock(1)")
        threading.Thread(target=ship_between_the_queries).start()
        assert fetch("SELECT quantity FROM stock") == [(50,)]
    assert fetch("SELECT quantity FROM stock") == [(10,)]
    with pytest.raises(UserError, match="read-only transaction"):
        fetch("DELETE FROM stock RETURNING quantity")


@pytest.mark.parametrize("keys", [{}, {"begin": ["SET TRANSACTION READ ONLY"]}])
def test_a_query_that_is_given_up_ends_in_the_server(postgres, reader, keys):
    with pytest.raises(UserError, match="not answered in 1 s"):
        reader.poller(stock="SELECT pg_sleep(60)", timeout=1, **keys).poll()
    sleeping = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with postgres.connect() as other:
        eventually(lambda: not other.execute(sleeping).fetchone(), 20)


def test_a_time_limit_in_begin_stays(reader):
    poller = reader.poller(stock="SELECT pg_sleep(9)", begin=["SET statement_timeout = 100"])
    with pytest.raises(UserError, match="statement timeout"):
        poller.poll()


def stock_of(tone="'A'", quantity="5", blocked="false"):
    return f"SELECT 'P' AS product, {tone} AS tone, {quantity} AS quantity, {blocked} AS blocked"


def orders_of(amount="9", **dates):
    return " UNION ALL ".join(
        f"""SELECT '{name}' AS "order", 'P' AS product, 1 AS quantity, {amount} AS amount,
            {due} AS due_date"""
        for name, due in dates.items()
    )


def test_native_codes_and_flags_read_as_they_are_shown(postgres, reader):
    with postgres.connect() as connection:
        connection.execute("CREATE TYPE shade AS ENUM ('B7')")
    uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
    codes = {f"'{uuid}'::uuid": uuid, "'B7'::shade": "B7", "'C'::char(9)": "C", "'Ñ'::bytea": "Ñ"}
    for tone, code in codes.items():
        assert reader.stock(stock_of(tone)) == {code: "5"}
    for no, yes in ("B'0'", "B'1'"), ("B'00'", "B'01'"), ("'-infinity'::date", "'infinity'::date"):
        both = stock_of(blocked=no), stock_of("'B'", blocked=yes)
        assert reader.stock(" UNION ALL ".join(both)) == {"A": "5"}


@pytest.mark.parametrize(
    ("quantity", "meant"),
    [
        ("86.4::real", "86.4"),
        ("200000.1::real", "200000.1"),
        ("86.4::real * 1.0", "86.4"),
        ("86.4::real + 86.4::real + 86.4::real + 0.1::real", "259.3"),
        ("0.1::real + 0.6::real", "0.7"),
        ("100.1::float8 - 100", "0.1"),
        ("1234567.125::float8", "1234567.125"),
        ("123456.789012::float8", "123456.789012"),
    ],
)
def test_a_float_loses_its_noise_and_keeps_its_digits(reader, quantity, meant):
    assert reader.stock(stock_of(quantity=quantity)) == {"A": meant}


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_infinity_is_no_date_and_money_is_a_number(reader, kind):
    dates = {"A": "2027-03-01 12:00", "B": "infinity", "C": "-infinity"}
    query = orders_of("1234.5::money", **{name: f"'{d}'::{kind}" for name, d in dates.items()})
    assert reader.orders(query) == {"A": "2027-03-01 1234.50"}
    assert reader.orders(query, due="2027-09-09")["B"] == "2027-09-09 1234.50"


def test_a_time_with_no_zone_is_the_plants_unless_the_file_says_otherwise(reader):
    query = orders_of(A="'2027-03-01 23:30'::timestamp", B="'9999-12-31 23:59'::timestamp")
    assert reader.orders(query)["A"] == "2027-03-01 9"
    assert reader.orders(query, database_time_zone="UTC") == {
        "A": "2027-03-02 9",
        "B": "9999-12-31 9",
    }
    day = orders_of(A="'2027-03-01'::date")
    assert reader.orders(day, database_time_zone="UTC", plant="America/Lima")["A"] == "2027-03-01 9"


@pytest.mark.parametrize(
    ("column", "value", "said"),
    [
        ("quantity", "'NaN'::numeric", '"NaN" is not text, a number or a date'),
        ("quantity", "'Infinity'::real", '"inf" is not text, a number or a date'),
        ("quantity", "'3 days'::interval", "is a length of time"),
        ("quantity", "'12000-01-01'::date", '"12000-01-01" is not a number'),
        ("tone", "'{}'::jsonb", "is not text, a number or a date"),
        ("blocked", r"'\xfffe'::bytea", '"0xfffe" is binary'),
        ("blocked", "ARRAY[0, 0]", "is not text, a number or a date"),
    ],
)
def test_a_value_with_no_meaning_is_named_with_its_column_and_a_mend(reader, column, value, said):
    with pytest.raises(UserError, match=f'stock, row 1, column "{column}": .*{said}(.*\n)+.*CAST'):
        reader.stock(" UNION ALL ".join([stock_of(**{column: value})] * 2))


def test_a_refused_password_is_not_shown(postgres, tmp_path):
    # As the user's name too, so that the server's message quotes it.
    url = postgres.url(password="wr0ng").replace("erp:", "wr0ng:")
    done = relot("sync", describe(tmp_path, database=url), "--once")
    assert done.returncode == 2
    assert b'authentication failed for user "***"' in done.stderr
    assert b"wr0ng" not in done.stderr


def test_the_mirror_goes_on_after_its_database_has_crashed(postgres, tmp_path):
    url = postgres.create("warehouse")
    with running(tmp_path) as daemon:
        daemon.post(classified("P/A", "50.000001"), committed("LATER", LATER, ("P", "50.000001")))
        file = describe(tmp_path, f'[mirror]\ndatabase = "{url}"\n', daemon.url)
        with started("mirror", file) as mirror:
            eventually(lambda: mirrored(url))
            assert mirrored(url) == {("LATER", "1", "P", "A", Decimal("50.000001"))}
            postgres.crash()
            daemon.post(committed("RUSH", SOON, ("P", 40)))
            eventually(lambda: mirror.metric("relot_mirror_failures_total", stage="database"))
            postgres.start()
            eventually(lambda: mirror.metric("relot_mirror_in_step"))
        assert mirrored(url) == reserved(daemon) == {("RUSH", "1", "P", "A", 40)}
