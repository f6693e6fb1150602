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
from tests.sync.postgresql import PASSWORD, running_postgres

pytestmark = [pytest.mark.xdist_group("postgresql"), pytest.mark.timeout(900)]


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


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
    with pytest.raises(UserError, match=r"not answered in 0.5 s|statement timeout"):
        fetch("SELECT pg_sleep(60)", timeout=0.5)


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
