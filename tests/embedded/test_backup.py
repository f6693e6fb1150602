"""After a restore or a rebuild no source and id pair is used again, and nothing is dropped."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from relot.domain.errors import UserError
from relot.embedded.backup import load, restore_folder, save_folder
from relot.embedded.daemon import EmbeddedDaemon
from relot.embedded.journal import stored_entries
from relot.engine.storage.entries import FORMAT
from relot.service.clock import Clock
from relot.service.metrics import Telemetry
from relot.service.settings import Settings
from tests.support.consumer import dropped_by_the_released_consumer
from tests.support.events import LATER, TODAY, classified, committed, event, json_lines
from tests.support.processes import relot, running

EXAMPLES = Path(__file__).parents[2] / "examples"


class Plant:
    """A daemon that is run from time to time, on one state and into one output file."""

    def __init__(self, folder):
        self.state, self.backup, self.output = folder / "state", folder / "backup", folder / "out"

    def relot(self, *arguments, input=b"", status=0):
        done = relot(*arguments, "--state", self.state, input=input)
        assert done.returncode == status, done.stderr.decode()
        return done

    def play(self, *events):
        """Returns what is added to the output."""
        before = len(self.published())
        (input := self.output.with_name("in")).write_bytes(json_lines(events))
        paths = {"state": str(self.state), "input": str(input), "output": str(self.output)}
        settings = Settings(today=TODAY, solver="highs", **paths)
        optimizer = settings.optimizer()
        EmbeddedDaemon(settings, optimizer, Clock.of(settings), Telemetry(optimizer)).run()
        return self.published()[before:]

    def published(self):
        lines = self.output.read_text().splitlines() if self.output.exists() else []
        return [json.loads(line) for line in lines]


def order(name, site="main"):
    return committed(name, LATER, ("P", 1), site=site)


def listed(events, site="main"):
    """The orders of each list of the site's reservations."""
    lists = [e["data"] for e in events if e["type"] == "relot.reservations.listed"]
    return [{r["order"] for r in data["reservations"]} for data in lists if data["site"] == site]


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path)
    plant.play(classified("P/A", 99), order("before"), b"junk")
    return plant


def test_no_pair_is_used_again_however_often_a_backup_is_restored(plant):
    plant.relot("backup", plant.backup)
    for name in "first", "second":
        plant.play(order(name), b"junk", classified("P/A", 9, site="new"), order(name, "new"))
        plant.relot("restore", plant.backup, "--replace")
    last = plant.play(order("third"), b"junk", classified("P/A", 9, site="new"))
    assert (listed(last), listed(last, "new")) == ([{"before"}], [set()])
    assert last[0]["data"]["cause"] == {"type": "relot.state.restored", "source": None, "id": None}
    assert dropped_by_the_released_consumer(plant.published()) == []
    # The jump is made once.
    assert [int(e["sequence"]) for e in plant.play(order("fourth"))] == [int(last[1]["id"]) + 1]


def test_a_lost_state_starts_again_empty_above_all_that_it_published(plant):
    shutil.rmtree(plant.state)
    plant.relot("restore", "--empty")
    after = plant.play(b"junk", classified("P/A", 9), order("after"))
    assert listed(after) == [set()]
    assert len(after) == 3
    assert dropped_by_the_released_consumer(plant.published()) == []


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_rebuilt_site_jumps_and_lists_what_it_holds(plant, is_lost):
    if is_lost:
        shutil.rmtree(plant.state)
    stock, orders = [{"product": "P", "quantity": 5}], [order("before")["data"]]
    rebuilt = plant.play(
        event("import.staged", export="x", part=1, stock=stock, orders=orders),
        event("import.completed", export="x", parts=1, rebuild=True),
    )
    assert listed(rebuilt[-1:]) == [{"before"}]
    plant.play(b"junk")
    assert dropped_by_the_released_consumer(plant.published()) == []


def test_a_backup_of_a_running_daemon_holds_all_that_was_acknowledged(tmp_path):
    with running(tmp_path) as server:
        server.post(classified("P/A", 9), order("O"))
        saved = relot("backup", "-", "--state", tmp_path / "state").stdout
        refused = relot("restore", "-", "--replace", "--state", tmp_path / "state", input=saved)
        assert b"Another relot is running" in refused.stderr
    (elsewhere := Plant(tmp_path / "elsewhere")).relot("restore", "-", input=saved)
    assert listed(elsewhere.play()) == [{"O"}]


def test_an_output_file_that_is_ahead_of_the_backup_gets_no_event_twice(plant):
    with running(plant.state.parent) as server:  # with no output, so the event waits
        server.post(order("undelivered"))
    plant.relot("backup", plant.backup)
    assert len(plant.play(order("after"))) == 2
    plant.relot("restore", plant.backup, "--replace")
    assert [e["type"] for e in plant.play()] == ["relot.reservations.listed"]


def test_a_copy_that_relot_1_0_made_is_a_backup_too(tmp_path):
    plant = Plant(tmp_path)
    plant.relot("restore", shutil.copy(Path(__file__).with_name("state-1.sqlite"), tmp_path))
    after = plant.play()
    assert listed(after) == [{"picking", "half shipped", "rush"}]
    assert min(int(e["sequence"]) for e in after) > 10**15


def test_a_state_is_replaced_only_on_request_and_is_kept(plant):
    plant.relot("backup", plant.backup)
    plant.play(order("after"))
    entries = stored_entries(plant.state)
    assert b"Pass --replace" in plant.relot("restore", plant.backup, status=2).stderr
    assert stored_entries(plant.state) == entries
    plant.relot("restore", plant.backup, "--replace")
    (aside,) = plant.state.glob("replaced-*")
    assert stored_entries(aside) == entries


def test_a_backup_that_is_not_whole_replaces_nothing(plant):
    save_folder(plant.state, plant.backup, datetime.now(UTC))
    sound = plant.backup.read_bytes()
    for damaged in b"", b"text", sound[: len(sound) // 2], sound.replace(b"99", b"98"):
        plant.backup.write_bytes(damaged)
        with pytest.raises(UserError, match="not a relot backup"):
            load(plant.backup)
    plant.backup.write_bytes(sound)
    with closing(sqlite3.connect(plant.backup)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT + 1}")
    assert b"Upgrade relot" in plant.relot("restore", plant.backup, "--replace", status=2).stderr
    assert not list(plant.state.glob("replaced-*"))


def test_a_backup_overwrites_only_a_backup_and_no_daemon_starts_on_one(plant):
    now = datetime.now(UTC)
    for _ in range(2):
        save_folder(plant.state, plant.backup, now)
    for precious in plant.output, plant.state / "relot.sqlite":
        with pytest.raises(UserError, match="exists, and is not a relot backup"):
            save_folder(plant.state, precious, now)
    shutil.copy(plant.backup, plant.state / "relot.sqlite")
    assert b"relot restore" in plant.relot("run", "--input", "-", status=2).stderr


def test_a_clock_that_is_behind_the_backup_is_refused(plant):
    now = datetime.now(UTC)
    backup = save_folder(plant.state, plant.backup, now)
    with pytest.raises(UserError, match="Set this machine's clock"):
        restore_folder(backup, plant.state, True, now - timedelta(seconds=1))


def test_a_clock_that_was_once_ahead_leads_to_no_reuse(plant):
    now = datetime.now(UTC)
    restore_folder(
        save_folder(plant.state, plant.backup, now), plant.state, True, now + timedelta(9)
    )
    plant.play()
    plant.relot("backup", plant.backup)
    plant.play(order("lost"))
    plant.relot("restore", plant.backup, "--replace")
    assert len(plant.play(order("after"))) == 2
    assert dropped_by_the_released_consumer(plant.published()) == []


def test_rebuilding_one_site_from_an_export_leaves_the_other_alone(tmp_path):
    def export(*flags):
        tables = "--orders", EXAMPLES / "orders.csv", "--stock", EXAMPLES / "stock.csv"
        return [json.loads(line) for line in relot("import", *tables, *flags).stdout.splitlines()]

    plant, north, south = Plant(tmp_path), export("--site", "north"), export("--site", "south")
    assert not {e["id"] for e in north} & {e["id"] for e in south}
    plant.play(*north, *south, classified("P/A", 9, site="north"), order("wrong", "north"))
    rebuilt = plant.play(*export("--site", "north", "--rebuild"))
    assert {e["source"] for e in rebuilt} == {"relot/sites/north"}
    (orders,) = listed(rebuilt, "north")
    assert orders
    assert "wrong" not in orders
    assert dropped_by_the_released_consumer(plant.published()) == []
