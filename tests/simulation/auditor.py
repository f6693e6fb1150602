"""Judges a daemon by its input and output events alone."""

import json
from collections import Counter, defaultdict, deque
from functools import lru_cache
from itertools import combinations

from tests.simulation.ledger import Ledger, Refused
from tests.support.warehouse import Warehouse, sublot_name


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
            site.judge(event, _decision(queues[name], (event["source"], event["id"])), self.seen)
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


class SiteAudit:
    def __init__(self, name, calendar, warehouse):
        self.name, self.calendar, self.warehouse = name, calendar, warehouse
        self.ledger = Ledger()
        self.reported = set()
        self.postponed = set()  # since they were reported
        self.urgent_proven = True

    def judge(self, cause, events, seen):
        before = self.warehouse.reservations(self.name)
        broken_locks = set()
        for event in events:
            self._follow(event, broken_locks)
        held = self.warehouse.reservations(self.name)
        orders = {name: order for name, order in self.ledger.orders.items() if order.is_open}
        served = self.warehouse.served(self.name)

        for (site, sublot), load in self.warehouse.load.items():
            assert site != self.name or load <= self.ledger.usable(sublot), f"overbooked: {sublot}"
        self._check_whole(held, orders, served)
        self._check_locks(cause, before, held, broken_locks)
        for name in served - {line.partition("/")[0] for line in before}:
            is_import = cause and cause["type"] == "relot.import.completed"
            assert self._days(orders[name]) <= self.calendar.planning_days or is_import, "too early"
        if not cause or cause["type"] != "relot.import.completed":  # it brings homes of its own
            self._check_moves(before, held, orders)
        stranded = {n for n, order in orders.items() if self._is_urgent(order) and n not in served}
        self.reported &= orders.keys()
        self.postponed |= {name for name in self.reported if not self._is_urgent(orders[name])}
        assert stranded <= self.reported, "unservable and not reported"
        assert not served & self.reported, "recovered and not reported"
        self._check_fill(orders, served)
        if stranded and self.urgent_proven:
            seen[f"urgent orders checked under {self.calendar.urgent_policy}"] += 1
            self._check_urgent_maximum(held, orders, served)

    def _follow(self, event, broken_locks):
        kind, data = event["type"].rpartition(".")[2], event["data"]
        if kind == "assigned":
            sublot = sublot_name(data)
            load = self.warehouse.load[self.name, sublot]
        self.warehouse.apply(event)
        if kind == "assigned":
            now = self.warehouse.load[self.name, sublot]
            assert now <= max(load, self.ledger.usable(sublot)), f"overbooked on the way: {event}"
        elif kind == "lock_broken":
            broken_locks.add(data["order"])
        elif kind == "unservable":
            assert data["order"] not in self.reported - self.postponed, "reported twice"
            self.postponed.discard(data["order"])
            self.reported.add(data["order"])
        elif kind == "recovered":
            self.reported.remove(data["order"])
        elif kind == "completed" and (data["trigger"] != "urgent" or not data["urgent_proven"]):
            self.urgent_proven = data["urgent_proven"]

    def _check_whole(self, held, orders, served):
        assert served <= orders.keys(), "a closed order holds stock"
        wanted = {
            f"{n}/{line}": need for n in served for line, need in orders[n].remaining().items()
        }
        assert held.keys() == wanted.keys(), "an order is part-reserved"
        for line, (sublot, quantity) in held.items():
            assert quantity == wanted[line][1], f"{line} is split"
            assert _suits(sublot, wanted[line]), f"{line} has the wrong sublot"

    def _check_locks(self, cause, before, held, broken_locks):
        locked = {name for name, order in self.ledger.orders.items() if order.locked}
        own = cause and (cause["data"].get("order") or cause["type"] == "relot.import.completed")
        lines = {line: was for line, was in before.items() if line.partition("/")[0] in locked}
        for name in locked if own is not True else ():
            own_lines = {line: was for line, was in lines.items() if line.startswith(f"{name}/")}
            if name == own:
                continue
            if name not in broken_locks:
                assert own_lines.items() <= held.items(), f"the lock of {name} did not hold"
            elif own not in locked or cause["type"] == "relot.order.committed":
                load = Counter()
                for sublot, quantity in lines.values():
                    load[sublot] += quantity
                short = (
                    load[sublot] > self.ledger.usable(sublot) for sublot, _ in own_lines.values()
                )
                assert any(short), f"the lock of {name} need not have broken"
        for name in locked:
            order = self.ledger.orders[name]
            order.locked = order.is_open and name not in broken_locks

    def _check_moves(self, before, held, orders):
        for line, (sublot, quantity) in held.items():
            if (home := before.get(line, [sublot])[0]) != sublot:
                name, _, number = line.partition("/")
                suits = _suits(home, orders[name].remaining()[number])
                assert not suits or self._free()[home] < quantity, f"{line} could have stayed"

    def _check_fill(self, orders, served):
        free = tuple(self._free().items())
        for name, order in orders.items():
            if name not in served and self._days(order) <= self.calendar.planning_days:
                assert not _fit(tuple(order.remaining().values()), free), f"{name} fits and waits"

    def _check_urgent_maximum(self, held, orders, served):
        def is_pinned(order):
            return order.locked or self._days(order) > self.calendar.planning_days

        room = Counter({sublot: self.ledger.usable(sublot) for sublot in self.ledger.on_hand})
        for line, (sublot, quantity) in held.items():
            room[sublot] -= quantity * is_pinned(orders[line.partition("/")[0]])
        urgent = {n: o for n, o in orders.items() if self._is_urgent(o) and not o.locked}
        needs = tuple(tuple(order.remaining().values()) for order in urgent.values())
        more = len(served & urgent.keys()) + 1
        if self.calendar.urgent_policy == "paper":  # it promises only [2], where that is feasible
            more = len(urgent)
        assert not _some_fit(needs, more, tuple(room.items())), "more urgent orders could be served"

    def _free(self):
        load = self.warehouse.load
        return Counter({s: self.ledger.usable(s) - load[self.name, s] for s in self.ledger.on_hand})

    def _days(self, order):
        return (order.due_date - self.calendar.today).days

    def _is_urgent(self, order):
        return self._days(order) <= self.calendar.delivery_days


def _suits(sublot, need):
    product, _, required = need
    return sublot == required if required else sublot.startswith(f"{product}/")


@lru_cache(1_000)
def _some_fit(orders, count, room):
    possible = [lines for lines in orders if _fit(lines, room)]
    return any(_fit(sum(chosen, ()), room) for chosen in combinations(possible, count))


def _fit(needs, room):
    """By brute force, product by product."""
    return all(
        _pack(
            tuple(sorted((n for n in needs if n[0] == product), key=lambda need: -need[1])),
            tuple(pair for pair in room if pair[0].startswith(f"{product}/")),
        )
        for product in {need[0] for need in needs}
    )


@lru_cache(100_000)
def _pack(needs, room):
    return not needs or any(
        _pack(needs[1:], (*room[:n], (sublot, left - needs[0][1]), *room[n + 1 :]))
        for n, (sublot, left) in enumerate(room)
        if left >= needs[0][1] and _suits(sublot, needs[0])
    )
