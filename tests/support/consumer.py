"""The manual's consumer, run as a program, and the rule of the one that relot 1.0 came with."""

import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

from tests.support.processes import environment, eventually

PROGRAM = Path(__file__).parents[2] / "examples/consumer.py"
FIELDS = "order", "line", "product", "tone", "caliber", "grade", "quantity"


class Consumer:
    def __init__(self, database, site, process):
        self.database, self.site, self.process = database, site, process

    def holds(self):
        """Its sequence and its reservations."""
        assert self.process.poll() is None
        with closing(sqlite3.connect(self.database)) as db:
            if not db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'positions'").fetchone():
                return None
            db.execute("BEGIN")
            sequence = db.execute("SELECT max(sequence) FROM positions").fetchone()[0]
            return sequence, {row[1:] for row in db.execute("SELECT * FROM reservations")}

    def comes_to(self, served, server):
        """Waits until it holds these orders, with relot's own reservations and sequence."""

        def relots():
            listed = server.get(f"/v1/reservations?site={self.site}")
            rows = {tuple(each[name] for name in FIELDS) for each in listed["reservations"]}
            return int(listed["sequence"]), rows

        def agrees():
            held = self.holds()
            return held and {row[0] for row in held[1]} == served and held == relots()

        eventually(agrees)


@contextmanager
def consuming(folder, address, site="main", **variables):
    database = folder / f"warehouse-{site}.sqlite"
    command = [sys.executable, PROGRAM, database, site, address]
    with subprocess.Popen(command, env=environment(no_proxy="*", **variables)) as process:
        try:
            yield Consumer(database, site, process)
        finally:
            process.kill()


def dropped_by_the_released_consumer(events):
    """It takes an event only if its sequence is above the last of its source."""
    applied, dropped = {}, []
    for event in events:
        if event["sequence"] > applied.get(event["source"], ""):
            applied[event["source"]] = event["sequence"]
        else:
            dropped.append(event)
    return dropped
