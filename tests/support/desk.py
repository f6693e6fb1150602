"""The real engine with a journal in memory."""

import json
from datetime import UTC, datetime, timedelta

from relot.domain.outputs import Where
from relot.domain.rules import Rules
from relot.engine.engine import Engine
from relot.engine.received import receive
from relot.engine.storage.entries import Entry
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from tests.support.events import TODAY, as_bytes
from tests.support.warehouse import Warehouse

NOW = datetime(2027, 1, 1, 8, tzinfo=UTC)


class Published(list):
    def of(self, kind):
        """The data of the events whose type ends so."""
        return [event["data"] for event in self if event["type"].endswith(kind)]

    def orders(self, kind):
        return [data["order"] for data in self.of(kind)]


class Desk:
    def __init__(self, optimizer=None, **rules):
        self.today = TODAY
        self.optimizer = optimizer or Optimizer(Highs(), rescue_time_limit=10, gap=0)
        self.stored = {}
        self.warehouse = Warehouse()
        self.restart(**rules)

    def restart(self, **rules):
        entries = [Entry(*key, value) for key, value in self.stored.items()]
        self.engine = Engine("test", Rules(**rules), self.optimizer, entries)

    def send(self, *events):
        batch = [receive(as_bytes(e), Where("test", n), 0) for n, e in enumerate(events, 1)]
        published = Published()
        while batch or self.engine.is_behind(self.today):
            commit = self.engine.step(batch, self.today, NOW, self._persist)
            del batch[: len(commit.receipts)]
            published += [json.loads(event.body) for event in commit.events]
        for event in published:
            self.warehouse.apply(event)
        return published

    def wait(self, days):
        self.today += timedelta(days)
        return self.send()

    @property
    def site(self):
        return self.engine.sites["main"]

    @property
    def served(self):
        return self.warehouse.served()

    @property
    def reservations(self):
        return self.warehouse.reservations()

    def _persist(self, commit):
        for *key, value in commit.entries:
            if value is None:
                self.stored.pop(tuple(key), None)
            else:
                self.stored[tuple(key)] = value
