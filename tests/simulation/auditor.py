"""Judges a daemon by its input and output events alone."""

import json
from collections import Counter, defaultdict, deque

from tests.simulation.site_audit import SiteAudit
from tests.simulation.stock_ledger import Refused
from tests.support.warehouse import Warehouse


class Auditor:
    def __init__(self):
        self.warehouse = Warehouse()
        self.sites = {}
        self.seen = Counter()  # what the run has exercised

    def review(self, calendar, lines, published):
        """`lines` were fed on the calendar's day, and `published` is all that followed."""
        queues = defaultdict(deque)
        rejected = set()
        for event in published:
            self.seen[event["type"]] += 1
            if event["type"] == "relot.event.rejected":
                self.warehouse.apply(event)
                assert event["data"]["where"]["line"] not in rejected, "rejected twice"
                rejected.add(event["data"]["where"]["line"])
            else:
                queues[event["data"]["site"]].append(event)

        for site in self.sites.values():
            if site.calendar != calendar:
                site.calendar = calendar
                site.judge(None, _decision(queues[site.name], None), self.seen)
        for number, line in enumerate(lines, 1):
            refused = not self._follow(calendar, line, queues)
            assert refused == (number in rejected), f"wrongly rejected or applied: {line}"
        assert not any(queues.values()), f"events that no input explains: {queues}"

    def _follow(self, calendar, line, queues):
        try:
            event = json.loads(line)
            name = event["data"]["site"]
            site = self.sites.get(name) or SiteAudit(name, calendar, self.warehouse)
            is_new = site.ledger.apply(event, self.warehouse.reservations(name))
        except (json.JSONDecodeError, Refused):
            return False
        self.sites[name] = site
        self.seen[event["type"] if is_new else "repeat"] += 1
        if is_new:
            decision = _decision(queues[name], (event["source"], event["id"]))
            try:
                site.judge(event, decision, self.seen)
            except AssertionError as error:
                error.add_note(f"After {line}")
                raise
        return True


def _decision(queue, cause):
    """The events at the head of the queue, if they are the decision that this input caused."""
    if not queue:
        return []
    number = queue[0]["data"]["decision"]
    events = [event for event in queue if event["data"]["decision"] == number]
    named = events[0]["data"]["cause"]
    if (named["id"] and (named["source"], named["id"])) != cause:
        return []
    return [queue.popleft() for _ in events]
