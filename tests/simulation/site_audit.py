"""The promises that must hold at one site after each decision."""

from collections import Counter
from datetime import date

from tests.simulation.alarms import Alarms
from tests.simulation.brute_force import fit, some_fit
from tests.simulation.ledger import Ledger
from tests.simulation.locks import Locks
from tests.support.warehouse import sublot_name

IMPORT, PICK, RELABEL = "relot.import.completed", "relot.order.locked", "relot.stock.relabelled"


class SiteAudit:
    """A delivery is named (order, date), and a line "order/line"."""

    def __init__(self, name, calendar, warehouse):
        self.name, self.calendar, self.warehouse = name, calendar, warehouse
        self.ledger = Ledger()
        self.locks = Locks(self.ledger)
        self.alarms = Alarms()
        self.deliveries = {}  # delivery: {line: need}
        self.urgent_proven = True

    def judge(self, cause, events, seen):
        ledger, kind = self.ledger, cause and cause["type"]
        before, earlier = self.warehouse.reservations(self.name), self.deliveries
        self.deliveries = {
            (name, day): {f"{name}/{number}": need for number, need in needs.items()}
            for name, order in ledger.orders.items()
            for day, needs in order.deliveries.items()
        }
        self.alarms.begin(earlier, self.deliveries, ledger.edited)
        broken = {e["data"]["order"] for e in events if e["type"] == "relot.order.lock_broken"}
        for event in events:
            self._follow(event, seen)
        held = self.warehouse.reservations(self.name)
        served = {key for key, needs in self.deliveries.items() if needs.keys() & held.keys()}

        for (site, sublot), load in self.warehouse.load.items():
            assert site != self.name or load <= ledger.usable(sublot), f"overbooked: {sublot}"
        self._check_whole(held, served)
        ledger.note_reservations(held, cause)
        self.locks.check(cause, (earlier, before), (self.deliveries, held), broken)
        ledger.edited, ledger.locked, ledger.unlocked = set(), {}, None
        for key in served:
            assert not self._is_suspended(key), f"{key} is suspended, and holds stock"
            if kind not in (IMPORT, PICK) and not self.deliveries[key].keys() & before.keys():
                assert self._is_in_horizon(key), "too early"
        urgent = {key for key in self.deliveries if self._is_urgent(key)}
        self.alarms.check(urgent, served)
        if ledger.has_planned:  # expected deliveries have places that no event shows
            self._check_expected(seen)
            return
        if kind not in (IMPORT, PICK, RELABEL):  # they bring homes of their own
            self._check_moves(before, held)
        self._check_fill(served)
        if urgent - served and self.urgent_proven:
            seen[f"urgent orders checked under {self.calendar.urgent_policy}"] += 1
            self._check_urgent_maximum(held, urgent, served)

    def _follow(self, event, seen):
        kind, data = event["type"].rpartition(".")[2], event["data"]
        if kind == "assigned":
            sublot = sublot_name(data)
            load = self.warehouse.load[self.name, sublot]
        self.warehouse.apply(event)
        if kind == "assigned":
            now = self.warehouse.load[self.name, sublot]
            assert now <= max(load, self.ledger.usable(sublot)), f"overbooked on the way: {event}"
        elif kind in ("unservable", "recovered", "expected"):
            getattr(self.alarms, kind)((data["order"], date.fromisoformat(data["due_date"])), data)
        elif kind == "found":
            seen[f"discrepancy {data['kind']}"] += 1
        elif kind == "completed" and (data["trigger"] != "urgent" or not data["urgent_proven"]):
            self.urgent_proven = data["urgent_proven"]

    def _check_whole(self, held, served):
        wanted = {line: need for key in served for line, need in self.deliveries[key].items()}
        assert held.keys() <= wanted.keys(), "a line with nothing to ship holds stock"
        assert held.keys() == wanted.keys(), "a delivery is part-reserved"
        for line, (sublot, quantity) in held.items():
            assert quantity == wanted[line].quantity, f"{line} is split"
            assert wanted[line].takes(sublot), f"{line} has the wrong sublot"

    def _check_moves(self, before, held):
        needs = {line: need for lines in self.deliveries.values() for line, need in lines.items()}
        for line, (sublot, quantity) in held.items():
            if (home := before.get(line, [sublot])[0]) != sublot and needs[line].takes(home):
                assert self._free()[home] < quantity, f"{line} could have stayed"

    def _check_fill(self, served):
        free = tuple(self._free().items())
        for key, needs in self.deliveries.items():
            if key not in served and self._is_in_horizon(key):
                assert not fit(tuple(needs.values()), free), f"{key} fits and waits"

    def _check_urgent_maximum(self, held, urgent, served):
        pinned = {key for key in served if key in self.locks or not self._is_in_horizon(key)}
        room = Counter({sublot: self.ledger.usable(sublot) for sublot in self.ledger.on_hand})
        for line in (line for key in pinned for line in self.deliveries[key]):
            room[held[line][0]] -= held[line][1]
        priority = {key: self.ledger.orders[key[0]].priority for key in sorted(urgent - pinned)}
        rivals = tuple((priority[key], tuple(self.deliveries[key].values())) for key in priority)
        more = sum(priority[key] for key in served & priority.keys()) + 1
        if self.calendar.urgent_policy == "paper":  # it promises only [2], where that is feasible
            more = sum(priority.values())
        assert not some_fit(rivals, more, tuple(room.items())), "more urgent orders could be served"

    def _check_expected(self, seen):
        coming = list(self.ledger.expected_sublots())
        free, lots = tuple(self._free().items()), {name.split("/")[1] for name, _, _ in coming}
        all_needs = ()
        for key, told in self.alarms.told().items():
            seen["expected orders checked"] += 1
            assert told["lots"] and set(told["lots"]) <= lots, f"{key} waits for no planned lot"
            assert told["date"] <= str(key[1]), f"{key} is expected too late"
            in_time = [
                (name, quantity)
                for name, quantity, day in coming
                if name.split("/")[1] in told["lots"] and str(day) <= told["date"]
            ]
            all_needs += (needs := tuple(self.deliveries[key].values()))
            assert fit(needs, (*free, *in_time)), f"{key} is expected, and has no place"
        everything = (*free, *(part[:2] for part in coming))
        assert fit(all_needs, everything), "expected deliveries count on the same goods"

    def _free(self):
        load = self.warehouse.load
        return Counter({s: self.ledger.usable(s) - load[self.name, s] for s in self.ledger.on_hand})

    def _is_suspended(self, key):
        most, overdue = self.calendar.overdue_days, (self.calendar.today - key[1]).days
        has_lapsed = most is not None and overdue > most and key not in self.locks
        return has_lapsed or self.ledger.orders[key[0]].credit_hold

    def _is_in_horizon(self, key):
        days = (key[1] - self.calendar.today).days
        return days <= self.calendar.planning_days and not self._is_suspended(key)

    def _is_urgent(self, key):
        days = (key[1] - self.calendar.today).days
        return days <= self.calendar.delivery_days and not self._is_suspended(key)
