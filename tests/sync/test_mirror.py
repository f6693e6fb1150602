"""`relot mirror`, with a trigger that notes each row it writes."""

import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.events import LATER, SOON, cancelled, classified, committed
from tests.support.processes import eventually, free_port, relot, running
from tests.sync.erp import describe, mirrored, reserved, started

WATCH = """
    CREATE TABLE written (order_id);
    CREATE TRIGGER watch AFTER INSERT ON relot_reservations
    BEGIN INSERT INTO written VALUES (new.order_id); END
"""


class Warehouse:
    def __init__(self, folder):
        self.port, self.path = free_port(), folder / "warehouse.sqlite"
        table = '[mirror]\ndatabase = "sqlite:///warehouse.sqlite"\n'
        self.file = describe(folder, table, f"http://127.0.0.1:{self.port}")

    def run(self, script):
        with closing(sqlite3.connect(self.path, timeout=60)) as database:
            database.executescript(script)

    def written(self):
        with closing(sqlite3.connect(self.path, timeout=60)) as database:
            return sorted(order for (order,) in database.execute("SELECT * FROM written"))

    def agrees_with(self, daemon):
        assert eventually(lambda: mirrored(f"sqlite:///{self.path}") == reserved(daemon) != set())


@pytest.fixture
def warehouse(tmp_path):
    return Warehouse(tmp_path)


def test_each_change_is_written_once_through_kills_and_a_second_mirror(warehouse, tmp_path):
    with running(tmp_path, port=warehouse.port) as daemon:
        daemon.post(classified("P/A", 1_000), committed("FIRST", LATER, ("P", 1)))
        with started("mirror", warehouse.file) as mirror:
            warehouse.agrees_with(daemon)
            mirror.process.send_signal(signal.SIGTERM)
            assert mirror.process.wait(60) == 0
        warehouse.run(WATCH)
        orders = []
        for _ in range(2):
            with started("mirror", warehouse.file), started("mirror", warehouse.file):
                before = len(warehouse.written())
                while len(warehouse.written()) < before + 30 or len(orders) % 5:
                    orders.append(f"O{len(orders):04}")
                    daemon.post(committed(orders[-1], LATER, ("P", "0.01")))
        daemon.post(cancelled("FIRST"))
        with started("mirror", warehouse.file):
            warehouse.agrees_with(daemon)
        assert warehouse.written() == orders


def test_after_a_restore_it_mends_only_the_rows_that_differ(warehouse, tmp_path):
    state, backup = ("--state", tmp_path / "state"), tmp_path / "backup"
    with started("mirror", warehouse.file) as mirror:
        eventually(lambda: mirror.metric("relot_mirror_failures_total", stage="relot"))
        with running(tmp_path, port=warehouse.port) as daemon:
            daemon.post(classified("P/A", 50), classified("Q/A", 5))
            daemon.post(committed("LATER", LATER, ("P", 50)), committed("SAME", LATER, ("Q", 5)))
            assert relot("backup", *state, backup).returncode == 0
            daemon.post(committed("RUSH", SOON, ("P", 40)))
            warehouse.agrees_with(daemon)
        warehouse.run(WATCH)
        daemon.process.wait()
        assert relot("restore", "--state", tmp_path / "new", backup).returncode == 0
        with running(tmp_path, "--state", tmp_path / "new", port=warehouse.port) as daemon:
            warehouse.agrees_with(daemon)
            assert warehouse.written() == ["LATER"]

            warehouse.run("DROP TABLE relot_reservations")
            daemon.post(cancelled("SAME"))
            warehouse.agrees_with(daemon)
