"""The promises that must hold at one site after each decision."""

from collections import Counter
from datetime import date, datetime
from decimal import Decimal

from tests.simulation import matching
from tests.simulation.alarms import Alarms
from tests.simulation.brute_force import fit, some_fit
from tests.simulation.locks import Locks
from tests.simulation.told import Told
from tests.simulation.truth import product_of
from tests.support.warehouse import sublot_name

IMPORT, PICK, RELABEL = "relot.import.completed", "relot.order.locked", "relot.stock.relabelled"
_ALARMS = "unservable", "recovered", "expected"


class SiteAudit:
    def __init__(self, name, plant, calendar, warehouse, is_small):
        self.name, self.calendar, self.warehouse = name, calendar, warehouse
        self.told = Told(plant.facts)
        self.truth = self.told.truth
        self.locks = Locks(self.told, self._has_lapsed)
        self.alarms = Alarms()
        self.held = {}  # line: (sublot, quantity)
        self.deliveries = {}  # delivery: {line: need}
        self.urgent_proven = True
        self.has_planned = False
        self.is_small = is_small
        self._is_in_trade = plant.is_in_trade
        self._said = set()  # the kinds of discrepancy

    def judge(self, message, events, seen):
        """`events` are the decision that followed the message, or that a day or a plan caused."""
        told, kind = self.told, message and message.event["type"]
        news = self._hear(message, events, seen) if message else []
        if is_exact := told.is_caught_up and self.is_small:
            self.deliveries = self.truth.deliveries()
            self.alarms.begin(self.deliveries, {name for fact in news for name in fact.orders})
        else:
            self.alarms.lose_track()
        before = {}
        for event in events:
            self._follow(event, before, is_exact, seen)
        is_local = kind != IMPORT and not self.is_small
        products = {product for fact in news for product in fact.products}
        for (site, sublot), load in self.warehouse.load.items():
            if load and site == self.name and (not is_local or product_of(sublot) in products):
                assert load <= told.most(sublot), f"overbooked: {sublot}"
        self._check_boxes_and_groups(is_exact, seen)
        broken = {e["data"]["order"] for e in events if e["type"] == "relot.order.lock_broken"}
        self.locks.check(message.facts if message else [], before, self.held, broken, seen)
        seen["decisions caught up" if told.is_caught_up else "decisions with news on its way"] += 1
        if is_exact:
            self._check_decision(kind, before, seen)

    def may_refuse(self, message):
        """An event may be refused for naming what relot cannot know of yet, if it has no time."""
        if message.event["type"].startswith("relot.import."):
            return False
        self.told.lose(*message.facts)
        if message.event["type"] in (PICK, "relot.order.unlocked"):
            return not self.told.knows_order(message.event["data"]["order"])
        time = message.event.get("time")
        has_time = time and datetime.fromisoformat(time).date() <= self.calendar.today
        return not (has_time or all(map(self.told.is_sure_of, message.facts[0].products)))

    def _hear(self, message, events, seen):
        told, today = self.told, self.calendar.today
        news = told.hear(message.facts)
        self.has_planned |= any(fact.lots for fact in news)
        said = {e["data"]["kind"] for e in events if e["type"] == "relot.discrepancy.found"}
        self._said |= said
        time = message.event.get("time") and datetime.fromisoformat(message.event["time"])
        if is_odd := time and time.date() > today:
            seen["times after their arrival"] += 1
        if message.facts and not message.event["data"].get("poll"):
            told.place(message.facts[0], None if is_odd else time)
        if told.overruled:
            seen["losses that a count overruled"] += 1
            assert "unsure_count" in self._said, "a count overruled a loss in silence"
        assert not is_odd or "odd_time" in self._said, "a time after its arrival is not reported"
        return news

    def _check_boxes_and_groups(self, is_exact, seen):
        """Whatever news is on its way, relot knows the boxes, and some of the orders."""
        for line, (sublot, quantity) in self.held.items() if self.truth.packed else ():
            if box := self.truth.packed.get(product_of(sublot)):
                seen["boxes checked"] += 1
                assert quantity % box == 0, f"{line} opens a box"
        if self._is_in_trade:
            knows = self.told.knows_order
            known = {line: own for line, own in self.held.items() if knows(line.partition("/")[0])}
            matching.check(self.truth, known, is_exact, seen)

    def _check_decision(self, kind, before, seen):
        """relot has heard of everything, so it has no excuse."""
        held = self.held
        served = {key for key, needs in self.deliveries.items() if needs.keys() & held.keys()}
        self._check_whole(held, served)
        for key in served:
            assert not self._is_suspended(key), f"{key} is suspended, and holds stock"
            is_new = all(line in before and not before[line] for line in self.deliveries[key])
            # A line that replaces one of its product may be that one, renumbered.
            is_new &= not any(
                own and line.startswith(f"{key[0]}/") and not self.truth.need(line)
                for line, own in before.items()
            )
            assert not is_new or kind in (IMPORT, PICK) or self._is_in_horizon(key), "too early"
        urgent = {key for key in self.deliveries if self._is_urgent(key)}
        self.alarms.check(urgent, served)
        if self.has_planned:  # expected deliveries have places that no event shows
            self._check_expected(seen)
            return
        if kind not in (IMPORT, PICK, RELABEL):  # they bring homes of their own
            self._check_moves(before, held)
        self._check_fill(served)
        if urgent - served and self.urgent_proven:
            seen[f"urgent orders checked under {self.calendar.urgent_policy}"] += 1
            self._check_urgent_maximum(held, urgent, served)

    def _follow(self, event, before, is_exact, seen):
        kind, data = event["type"].rpartition(".")[2], event["data"]
        if kind in ("assigned", "released"):
            line, sublot = f"{data['order']}/{data['line']}", sublot_name(data)
            before.setdefault(line, self.held.pop(line, None))
            self.held.pop(line, None)
            load = self.warehouse.load[self.name, sublot]
        self.warehouse.apply(event)
        if kind == "assigned":
            self.held[line] = sublot, Decimal(data["quantity"])
            now = self.warehouse.load[self.name, sublot]
            assert now <= max(load, self.told.most(sublot)), f"overbooked on the way: {event}"
        elif kind in _ALARMS:
            key = data["order"], date.fromisoformat(data["due_date"])
            if is_exact:
                getattr(self.alarms, kind)(key, data)
            else:
                self.alarms.overhear(kind, key, data)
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
            if (home := (before.get(line) or [sublot])[0]) != sublot:
                others = {other: own for other, own in held.items() if other != line}
                if needs[line].given(matching.settled(self.truth, others)).takes(home):
                    assert self._free()[home] < quantity, f"{line} could have stayed"

    def _check_fill(self, served):
        free, codes = tuple(self._free().items()), matching.settled(self.truth, self.held)
        for key in self.deliveries:
            if key not in served and self._is_in_horizon(key):
                assert not fit(self._needs(key, codes), free), f"{key} fits and waits"

    def _check_urgent_maximum(self, held, urgent, served):
        pinned = {key for key in served if key in self.locks or not self._is_in_horizon(key)}
        room = Counter({sublot: self.truth.usable(sublot) for sublot in self.truth.boxes})
        staying = {line: held[line] for key in pinned for line in self.deliveries[key]}
        for sublot, quantity in staying.values():
            room[sublot] -= quantity
        codes = matching.settled(self.truth, staying)
        priority = {key: self.truth.orders[key[0]].priority for key in sorted(urgent - pinned)}
        rivals = tuple((priority[key], self._needs(key, codes)) for key in priority)
        more = sum(priority[key] for key in served & priority.keys()) + 1
        if self.calendar.urgent_policy == "paper":  # it promises only [2], where that is feasible
            more = sum(priority.values())
        assert not some_fit(rivals, more, tuple(room.items())), "more urgent orders could be served"

    def _check_expected(self, seen):
        lots, free = self.truth.lots, tuple(self._free().items())
        all_needs, codes = (), matching.settled(self.truth, self.held, if_unsure=None)
        for key, told in self.alarms.told().items():
            seen["expected orders checked"] += 1
            assert told["lots"] and set(told["lots"]) <= lots.keys(), f"{key} waits for no lot"
            assert told["date"] <= str(key[1]), f"{key} is expected too late"
            in_time = [name for name in told["lots"] if str(lots[name].date) <= told["date"]]
            # The rest of a lot may join its pallets, which is more than this can follow.
            needs = tuple(
                need
                for need in self._needs(key, codes)
                if not any(lot.made and lot.product == need.product for lot in lots.values())
            )
            all_needs += needs
            assert fit(needs, free + self._coming(in_time)), f"{key} is expected, and has no place"
        everything = free + self._coming(lots)
        assert fit(all_needs, everything), "expected deliveries count on the same goods"

    def _needs(self, key, codes):
        return tuple(need.given(codes) for need in self.deliveries[key].values())

    def _coming(self, names):
        """What the lots should yield. Its tones and calibers are nobody's yet."""
        return tuple(
            (
                f"{lot.product}/{name}.{number}/{name}.{number}/{lot.grade}",
                lot.quantity * Decimal(share),
            )
            for name in names
            for lot in [self.truth.lots[name]]
            for number, share in enumerate(lot.split)
        )

    def _free(self):
        load = self.warehouse.load
        return Counter({s: self.truth.usable(s) - load[self.name, s] for s in self.truth.boxes})

    def _has_lapsed(self, key):
        most = self.calendar.overdue_days
        return most is not None and (self.calendar.today - key[1]).days > most

    def _is_suspended(self, key):
        is_picked = key in self.locks and self.deliveries[key].keys() & self.held.keys()
        return (self._has_lapsed(key) and not is_picked) or self.truth.orders[key[0]].credit_hold

    def _is_in_horizon(self, key):
        days = (key[1] - self.calendar.today).days
        return days <= self.calendar.planning_days and not self._is_suspended(key)

    def _is_urgent(self, key):
        days = (key[1] - self.calendar.today).days
        return days <= self.calendar.delivery_days and not self._is_suspended(key)
