"""What the input events alone say about one site, by the manual. It uses none of relot's code."""

from bisect import insort
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from itertools import takewhile

from tests.simulation.order_ledger import Line, Order
from tests.simulation.stock_ledger import Refused, StockLedger
from tests.support.warehouse import sublot_name

_FROM_THE_WAREHOUSE = ".locked", ".shipped", ".reversed", ".relabelled"


class Ledger(StockLedger):
    def __init__(self):
        super().__init__()
        self.orders = {}
        self.plans = {}  # by lot, while more is to come
        self.has_planned = False
        # What the event in hand did.
        self.edited = set()
        self.locked = {}  # (order, date): {line: the sublot that was picked}
        self.unlocked = None
        self._classified = Counter()
        self._lot_times, self._closed = {}, {}
        self._seen = set()
        self._staged = {}
        self._heard = []  # (source, time) of the two senders that spoke last
        self._told = {}  # by order, what it holds

    def apply(self, event, reservations):
        """False for a repeat. Raises Refused, having changed nothing."""
        if (event["source"], event["id"]) in self._seen:
            return False
        self._reservations = reservations
        self.time = event.get("time") and datetime.fromisoformat(event["time"])
        getattr(self, event["type"].removeprefix("relot.").replace(".", "_"))(event["data"])
        self._seen.add((event["source"], event["id"]))
        if self.time:
            self._hear(event["source"], self.time)
        return True

    def begin_day(self, today):
        if self._heard:
            self._hear("midnight", datetime(today.year, today.month, today.day, tzinfo=UTC))

    def note_reservations(self, reservations, cause):
        """After each decision, so that a late lock can be told what it meant."""
        was, self._told = self._told, {}
        for line, (sublot, _) in reservations.items():
            name, number = line.split("/")
            terms = self.orders[name].lines[number, sublot.split("/")[0]]
            self._told.setdefault(name, set()).add((number, sublot, terms.ordered))
        is_own_word = cause and cause["type"].endswith(_FROM_THE_WAREHOUSE)
        for name, held in was.items() if self._heard else ():
            former, until = self.orders[name].former, max(time for _, time in self._heard)
            if is_own_word and cause["data"].get("order", name) == name:
                until = self.time
            if held != self._told.get(name) and all(until > then for then, _ in former):
                former.append((until, held))

    def expected_sublots(self):
        """As (sublot, quantity, the day it comes). Its tone and caliber are nobody's."""
        for lot, plan in self.plans.items():
            left = max(Decimal(plan["quantity"]) - self._classified[lot], 0)
            for number, share in enumerate(plan["split"] if left else ()):
                name = f"{plan['product']}/{lot}/{number}/{plan['grade']}"
                most = Decimal(plan["quantity"]) * Decimal(share)  # with its pallets so far
                yield name, most, date.fromisoformat(plan["date"])

    def lot_planned(self, data):
        self.has_planned = True
        if self._lot_takes_turn(data):
            if data["lot"] not in self.plans:  # its number may be used again, so assume the most
                del self._classified[data["lot"]]
            self.plans[data["lot"]] = data

    def lot_closed(self, data):
        if self._lot_takes_turn(data):
            self.plans.pop(data["lot"], None)
        else:  # its number may have been used again since
            del self._classified[data["lot"]]
        if self.time:
            self._closed[data["lot"]] = max(self.time, self._closed.get(data["lot"], self.time))

    def lot_classified(self, data):
        super().lot_classified(data)
        if not (data["lot"] in self._closed and self.time <= self._closed[data["lot"]]):
            self._classified[data["lot"]] += sum(Decimal(p["quantity"]) for p in data["sublots"])

    def follow(self, old, new):
        def is_meant(time, sublot):
            return sublot == old and not (time and time > self.time)

        for order in self.orders.values():
            for line in (line for line in order.lines.values() if line.follows(old, new)):
                line.shipments = [
                    (time, quantity, new if is_meant(time, sublot) else sublot)
                    for time, quantity, sublot in line.shipments
                ]
            if order.deliveries:
                order.regroup()

    def order_committed(self, data, reopens=False):
        if self._order(data).commit(data, self.time, reopens):
            self.edited.add(data["order"])

    def order_cancelled(self, data):
        self._order(data).cancel(data.get("version"), self.time)

    def order_held(self, data, is_held=True):
        if (order := self._order(data)).takes_turn("credit", self.time):
            order.credit_hold = is_held

    def order_released(self, data):
        self.order_held(data, False)

    def order_locked(self, data):
        if (order := self._known(data)).state != "open":
            return
        held = () if "lines" in data else order.held_at(self.time)
        named = {(number, sublot.split("/")[0]): sublot for number, sublot, _ in held}
        for pick in data.get("lines", ()):
            if not (key := order.line_named(pick["line"], None)):
                raise Refused
            named[key] = sublot_name(pick | {"product": key[1]})
        if order.has_later("unlock", self.time):
            return
        picked = {}
        for key, sublot in named.items():
            line = order.lines.get(key, Line())
            if line.left and not (line.picked and self.time < line.picked):
                if "lines" in data:
                    line.picked = self.time
                    order.took_from(key, sublot, self.time)
                (day,) = (day for day, needs in order.deliveries.items() if key[0] in needs)
                picked.setdefault((data["order"], day), {})[key[0]] = self.names_since(sublot)[-1]
        if picked or not named:
            order.takes_turn("lock", self.time)
            self.locked = picked or {(data["order"], day): {} for day in self._days_meant(data)}

    def order_unlocked(self, data):
        if (order := self._known(data)).state == "open":
            order.takes_turn("unlock", self.time)
            if order.takes_turn("lock", self.time):
                self.unlocked = data["order"]

    def order_shipped(self, data):
        if "lines" in data:
            self._ship(data, self._picks(data, data["lines"], +1))
            return
        if (order := self._known(data)).state != "open":
            raise Refused
        needs = (pair for day in self._days_meant(data) for pair in order.deliveries[day].items())
        lines = [{"line": number, "quantity": need.quantity} for number, need in needs]
        self._ship(data, picks := self._picks(data, lines, +1))
        for key, _, _ in picks if self.time else ():
            order.lines[key].rests[self.time] = order.lines[key].ordered

    def shipment_reversed(self, data):
        picks = self._picks(data, data["lines"], -1)
        lines = self.orders.get(data["order"], Order()).lines
        total = sum(quantity for _, quantity, _ in picks)  # all are of one line
        if picks and not self.time and lines.get(picks[0][0], Line()).shipped + total < 0:
            raise Refused
        if (order := self._order(data)).state == "shipped" and (picks or order.is_cancelled):
            order.state = "cancelled" if order.is_cancelled else "open"
        self._ship(data, picks)

    def reallocation_requested(self, data):
        pass

    reservations_requested = reallocation_requested

    def import_staged(self, data):
        self._staged[data["export"], data["part"]] = data

    def import_completed(self, data):
        keys = [(data["export"], part) for part in range(1, data["parts"] + 1)]
        if any(key not in self._staged for key in keys):
            raise Refused
        parts = [self._staged.pop(key) for key in keys]
        stock, orders, listed = (
            [row for part in parts for row in part.get(table, ())]
            for table in ("stock", "orders", "listed")
        )
        for count in stock:
            self.stock_counted(count)
        if data["complete"]:
            self.count_the_rest_as_empty(set(map(sublot_name, stock)))
            for name in self.orders.keys() - {row["order"] for row in orders + listed}:
                if (order := self.orders[name]).state == "open" and not order.had_all_shipped(
                    self.time
                ):
                    order.cancel(None, self.time, is_absent=True)
        for order in orders:
            self.order_committed(order, reopens=data["complete"])

    def _days_meant(self, data):
        """With no lines named: the deliveries that hold stock, or else the first."""
        deliveries = self.orders[data["order"]].deliveries
        held = [
            day
            for day, needs in deliveries.items()
            if f"{data['order']}/{next(iter(needs))}" in self._reservations
        ]
        return held or [min(deliveries)]

    def _picks(self, data, named, sign):
        order = self._known(data) if not all("product" in pick for pick in named) else None
        order, picks = order or self.orders.get(data["order"], Order()), []
        for pick in named:
            number, product = pick["line"], pick.get("product")
            if back := sign < 0 and self._way_back(order, pick):
                picks += back
                continue
            key = order.line_named(number, product) or (number, product)
            line = order.lines.get(key, Line())
            if key[1] and not line.is_goods:
                continue
            own = self._reservations.get(f"{data['order']}/{number}", [line.source])[0]
            sublot = key[1] and (sublot_name(pick | {"product": key[1]}) if "tone" in pick else own)
            if not sublot:
                raise Refused
            picks.append((key, sign * Decimal(pick["quantity"]), sublot))
        return picks

    def _way_back(self, order, pick):
        """A reversal takes back the line's latest shipments that it could mean."""
        keys = [
            k for k in order.lines if k[0] == pick["line"] and pick.get("product") in (None, k[1])
        ]
        left, picks = Decimal(pick["quantity"]), []
        for key in sorted(keys, key=lambda key: not order.lines[key].ordered):
            for sublot, gone in order.lines[key].sources(self.time).items():
                if left and (
                    "tone" not in pick or sublot == sublot_name(pick | {"product": key[1]})
                ):
                    picks.append((key, -min(gone, left), sublot))
                    left -= min(gone, left)
            if picks:
                break
        return picks + [(picks[0][0], -left, picks[0][2])] * bool(left) if picks else []

    def _ship(self, data, picks):
        order = self._order(data)
        for key, quantity, sublot in picks:
            line = order.lines.setdefault(key, Line())
            if quantity > 0:
                order.took_from(key, sublot, self.time)
            self._book(line, self.time, quantity, sublot)
            for time in sorted(time for time in line.rests if time > self.time):
                *_, (_, _, source) = shipments = line.until(time)
                before = sum(q for then, q, _ in shipments if then < time)
                rest = max(line.rests[time] - max(before, 0), 0)
                if more := rest - sum(q for then, q, _ in shipments if then == time):
                    self._book(line, time, more, source)
        if order.has_later("absence", self.time) and order.had_all_shipped(order.times["absence"]):
            order.state, order.is_cancelled, order.times["absence"] = "open", False, None
        order.regroup()

    def _book(self, line, time, quantity, sublot):
        self.book("add", sublot, -quantity, time)
        for name in takewhile(partial(line.follows, sublot), self.names_since(sublot, time)):
            sublot = name
        insort(line.shipments, (time, quantity, sublot), key=lambda shipment: shipment[0] or 0)

    def _hear(self, source, time):
        self._heard = [*[each for each in self._heard if each[0] != source][-1:], (source, time)]

    def _lot_takes_turn(self, data):
        if self.time and self.time < self._lot_times.get(data["lot"], self.time):
            return False
        self._lot_times[data["lot"]] = self.time
        return True

    def _order(self, data):
        return self.orders.setdefault(data["order"], Order())

    def _known(self, data):
        if data["order"] not in self.orders:
            raise Refused
        return self.orders[data["order"]]
