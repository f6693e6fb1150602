"""Judges what a daemon publishes against what really happened in the plants."""

import json
import math
from collections import Counter, defaultdict, deque
from itertools import takewhile

from tests.simulation.site_audit import SiteAudit
from tests.support.warehouse import Warehouse

REQUEST = "relot.reallocation.requested"
_MOST_STALE = 8


def review_live(plants, calendar, lines, published):
    """For a daemon that adopts a requested plan some events later. Returns the auditor.

    A decision's number tells where in the input that was, but for stale events just before it:
    they take no number, and no event tells which they were. So a later place is tried too.
    """
    delays, first_error = Counter(), None
    while True:
        auditor = Auditor(plants, delays)
        try:
            auditor.review(calendar, lines, published)
        except AssertionError as error:
            first_error = first_error or error
            if not auditor.doubtful or delays[auditor.doubtful] == _MOST_STALE:
                raise first_error from None
            delays[auditor.doubtful] += 1
        else:
            return auditor


class Auditor:
    def __init__(self, plants, delays=None, is_small=True):
        """`delays` is for `review_live`: by request, how many stale events precede its plan."""
        self._plants = plants  # by site
        self._is_small = is_small  # enough for brute force
        self._applied = set()
        self._delays, self._live = delays, delays is not None
        self._adopted = {}  # by site, the latest request whose plan changed something
        self._site = None
        self._decisions = Counter()  # the latest number, by site
        self._owed = set()  # requests, as site, source and id
        self.warehouse = Warehouse()
        self.sites = {}
        self.seen = Counter()  # what the run has exercised

    @property
    def doubtful(self):
        return self._adopted.get(self._site)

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
            self._follow(calendar, line, queues, number in rejected)
        for name in self.sites if self._live else ():
            self._adoptions(name, queues[name], math.inf)
        assert not any(queues.values()), f"events that no input explains: {queues}"
        assert not self._owed, f"requests that were never answered: {self._owed}"

    def _adoptions(self, name, queue, latest):
        self._site = name
        while queue and self._owed:
            number, cause = queue[0]["data"]["decision"], queue[0]["data"]["cause"]
            request = name, cause["source"], cause["id"]
            if request not in self._owed or number + self._delays[request] > latest:
                return
            if queue[0]["type"] != "relot.reallocation.completed":
                self._adopted[name] = request
            self._owed.remove(request)
            self._decisions[name], latest = number, max(latest, number + 1)
            self.sites[name].judge(None, _decision(queue, request[1:]), self.seen)
            self.seen["adoption"] += 1

    def _follow(self, calendar, line, queues, is_rejected):
        try:
            event = json.loads(line)
        except json.JSONDecodeError:
            assert is_rejected, f"a damaged line was not rejected: {line}"
            return
        name, cause = event["data"]["site"], (event["source"], event["id"])
        plant = self._plants[name]
        message = plant.senders.messages[event["id"]]
        if name not in self.sites:
            self.sites[name] = SiteAudit(name, plant, calendar, self.warehouse, self._is_small)
        site = self.sites[name]
        self._adoptions(name, queues[name], self._decisions[name] + 1)
        if is_rejected:
            assert cause not in self._applied and site.may_refuse(message), f"rejected: {line}"
            return
        if cause in self._applied:
            self.seen["repeat"] += 1
            return
        self._applied.add(cause)
        self.seen[event["type"]] += 1
        if self._live and event["type"] == REQUEST:
            self._owed.add((name, *cause))
            decision = []
        else:
            decision = _decision(queues[name], cause)
        following = self._decisions[name] + 1
        self._decisions[name] = decision[0]["data"]["decision"] if decision else following
        try:
            site.judge(message, decision, self.seen)
        except AssertionError as error:
            error.add_note(f"After {line[:2_000]}")
            raise


def _decision(queue, cause):
    """The events at the head of the queue, if they are the decision that this input caused."""
    if not queue:
        return []
    number = queue[0]["data"]["decision"]
    events = list(takewhile(lambda event: event["data"]["decision"] == number, queue))
    named = events[0]["data"]["cause"]
    if (named["id"] and (named["source"], named["id"])) != cause:
        return []
    return [queue.popleft() for _ in events]
