"""A link from the poller to the real engine, which can break after any event."""

import json

from relot.domain.cloudevents import encode_input
from relot.domain.errors import UserError
from relot.sync.health import Health
from relot.sync.poller import Poller
from relot.sync.setup import load_setup
from tests.support.desk import Published
from tests.sync.erp import QUERIES, describe


class Wire:
    def __init__(self, desk):
        self.desk, self.breaks_after = desk, None

    def polled(self):
        self.sent, self.published = [], Published()
        return self.desk.site.portfolio.erp.polled if self.desk.engine.sites else None

    def send(self, events, _):
        bodies = list(map(encode_input, events))[: self.breaks_after]
        self.sent, self.published = list(map(json.loads, bodies)), self.desk.send(*bodies)
        if self.breaks_after is not None:
            raise UserError("the link broke")
        for rejected in self.published.of("rejected"):
            raise UserError(rejected["cause"])

    def rows(self, kind):
        return [row for sent in self.sent for row in sent["data"].get(kind, ())]


def poller_of(erp, wire, folder, tables=QUERIES, **keys):
    setup = load_setup(describe(folder, tables, database=erp.url, **keys))
    return Poller(setup, wire, Health("sync", "main", []))
