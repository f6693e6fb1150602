"""States that released versions wrote. The samples are never regenerated."""

import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from relot.domain.values import as_stored
from relot.embedded.journal import Journal, stored_entries
from relot.engine.commit import Commit
from relot.engine.storage.entries import FORMAT
from tests.support import format_2
from tests.support.events import (
    LATER,
    SOON,
    TODAY,
    cancelled,
    classified,
    committed,
    event,
    released,
    shipped,
)
from tests.support.processes import relot, running
from tests.support.warehouse import Warehouse


@pytest.fixture
def database(tmp_path):
    (tmp_path / "state").mkdir()
    sample = Path(__file__).with_name("state-1.sqlite")
    return shutil.copy(sample, tmp_path / "state/relot.sqlite")


def test_a_sqlite_state_in_format_1_opens_whole(database, tmp_path):
    with running(tmp_path, "--output", tmp_path / "out") as server:

        def reservations(site="main"):
            return Warehouse(server.get(f"/v1/events?site={site}")["events"]).reservations(site)

        assert (tmp_path / "out").read_text() == ""
        assert reservations("north") == {"O/1": ("P/A", 7)}
        assert reservations() == {
            "picking/1": ("P/B/05", 20),
            "half shipped/1": ("P/A/05", 25),
            "rush/1": ("P/A/05", 50),
        }
        picking = server.get("/v1/order?order=picking")
        assert (picking["customer"], picking["priority"], picking["locked"]) == (
            "Baños del Sur",
            "2",
            True,
        )
        assert server.get("/v1/order?order=displaced")["history"][0]["made_room_for"] == "rush"
        assert any(d["rescued"] == ["rush"] for d in server.get("/v1/decisions")["decisions"])

        answer = server.post(
            classified("P/A/05", 100, id="first lot", source="erp"),
            committed("gone", SOON, ("P", 1), version=2),
            cancelled("picking", version=4),
            shipped("half shipped", lines=[{"line": 9, "quantity": 1}]),
            released("Q/Ñ/06/2nd"),
            committed("all that is free", LATER, ("P/A", 5), ("P/B", "40.25")),
        )
        assert [answer[outcome] for outcome in ("duplicate", "stale", "rejected")] == [1, 2, 1]
        assert reservations()["all that is free/2"] == ("P/B/05", 40.25)
        assert reservations()["short/1"] == ("Q/Ñ/06/2nd", 10)
        assert '"relot.order.recovered"' in (tmp_path / "out").read_text()
        assert server.get("/v1/events?rejected=true")["next"] == 2
        server.post(event("import.completed", export="x", parts=1))
        assert reservations()["imported/1"] == ("R", 3)


def test_a_sqlite_state_in_format_2_opens_whole_with_the_times_of_its_movements(tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(Path(__file__).with_name("state-2.sqlite"), tmp_path / "state/relot.sqlite")

    def reservations(server):
        return Warehouse(server.get("/v1/events?site=main")["events"]).reservations()

    with running(tmp_path) as server:
        assert reservations(server) == format_2.RESERVED_BEFORE
        assert server.get("/v1/order?order=PICKED")["locked"]
        assert server.post(*format_2.BEFORE)["duplicate"] == len(format_2.BEFORE)
        server.post(format_2.AFTER[-1])
    assert not {"timeline", "holds"} & {entry.kind for entry in stored_entries(tmp_path / "state")}
    with running(tmp_path) as server:
        server.post(cancelled("NOT-THERE"), *format_2.AFTER)
        assert reservations(server) == format_2.RESERVED_AFTER


def test_a_sqlite_state_in_a_newer_format_is_refused_untouched(database):
    with closing(sqlite3.connect(database)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT + 1}")
    before = database.read_bytes()
    done = relot("run", "--input", "-", "--state", database.parent)
    assert done.returncode == 2
    assert f"is in format {FORMAT + 1}" in done.stderr.decode()
    assert database.read_bytes() == before


def format_of(database):
    with closing(sqlite3.connect(database)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_a_state_is_marked_with_the_new_format_by_its_first_change(database, monkeypatch):
    monkeypatch.setattr("relot.embedded.database.FORMAT", FORMAT + 1)
    with closing(Journal(database.parent)) as journal:
        journal.commit(Commit(), None, TODAY)
        assert format_of(database) == 1
        journal.commit(Commit(entries=journal.entries()[:1]), None, TODAY)
        assert format_of(database) == FORMAT + 1


def test_a_state_that_holds_a_c1_control_opens_and_goes_on(desk):
    order = committed("O\x96", LATER, ("P\x96", 1))
    with as_stored():  # as relot 1.0 took them
        desk.send(
            classified("P\x96/A", 9),
            event("import.staged", export="x", part=1, orders=[order["data"]]),
        )
    desk.restart()
    desk.send(event("import.completed", export="x", parts=1, open_quantities=True))
    assert desk.served == {"O\x96"}


@pytest.mark.parametrize("daemon", ["stopped", "running", "killed", "killed, and copied"])
def test_looking_at_a_state_writes_nothing(tmp_path, daemon):
    def files():
        return {file.name: file.read_bytes() for file in (tmp_path / "state").iterdir()}

    with running(tmp_path) as server:
        server.post(classified("P/A", 9), committed("O", LATER, ("P", 1)))
        if daemon != "running":
            server.process.send_signal(signal.SIGTERM if daemon == "stopped" else signal.SIGKILL)
            server.process.wait(60)
        if daemon.endswith("copied"):
            (tmp_path / "state/relot.sqlite-shm").unlink()
        before = files()
        assert "O" in {entry.key for entry in stored_entries(tmp_path / "state")}
        assert files() == before
