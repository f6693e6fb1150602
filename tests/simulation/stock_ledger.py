"""What the input events alone say about one site's stock. It uses none of relot's code."""

from bisect import insort
from collections import Counter, defaultdict
from decimal import Decimal

from tests.support.warehouse import sublot_name


class Refused(Exception):
    pass


def product_of(sublot):
    return sublot.partition("/")[0]


class StockLedger:
    """A site's events all have a time, or none has. They name a sublot with all its codes."""

    def __init__(self):
        self.on_hand = Counter()
        self.holds = defaultdict(dict)  # sublot: {name: quantity, or None for all of it}
        self.time = None  # of the event in hand
        self._diaries = defaultdict(list)  # product: [(time, verb, sublot, argument)]
        self._hold_times = {}
        self._all_counted = None

    def usable(self, sublot):
        holds = self.holds[sublot].values()
        return 0 if None in holds else max(self.on_hand[sublot] - sum(holds), 0)

    def lot_classified(self, data):
        for part in data["sublots"]:
            self.book("add", sublot_name(data | part), Decimal(part["quantity"]))

    def stock_counted(self, data):
        self.book("count", sublot_name(data), Decimal(data["quantity"]))

    def stock_adjusted(self, data):
        sublot, quantity = sublot_name(data), Decimal(data["quantity"])
        if not self.time and quantity < 0 and self.on_hand[sublot] + quantity < 0:
            raise Refused
        self.book("add", sublot, quantity)

    def stock_held(self, data):
        if sublot := self._sublot_to_hold(data):
            self.holds[sublot][data["hold"]] = data["quantity"] and Decimal(data["quantity"])

    def stock_released(self, data):
        if (sublot := self._sublot_to_hold(data)) and data["hold"] in self.holds[sublot]:
            held = self.holds[sublot].pop(data["hold"]) or self.on_hand[sublot]
            if data["quantity"] and held > Decimal(data["quantity"]):
                self.holds[sublot][data["hold"]] = held - Decimal(data["quantity"])

    def stock_relabelled(self, data):
        old, new = sublot_name(data), sublot_name(data | data["to"])
        if old == new:
            raise Refused
        if data["quantity"]:
            self.stock_adjusted(data | {"quantity": f"-{data['quantity']}"})
            self.stock_adjusted(data | data["to"])
            return
        if not (self.time or self.on_hand[old] or self.holds[old]):
            raise Refused
        now = self.names_since(new)[-1]
        was_there = self.on_hand[now]
        self.book("relabel", old, new)
        if now != old:
            self._move_holds(old, now, was_there)
            self.follow(old, now)

    def follow(self, old, new):
        """What else refers to a relabelled sublot."""

    def count_the_rest_as_empty(self, counted):
        for sublot in self.on_hand.keys() - counted:
            self.book("count", sublot, Decimal(0))
        self._all_counted = self.time and max(self.time, self._all_counted or self.time)

    def book(self, verb, sublot, argument):
        """With a time, the product's whole diary is played again from its start."""
        entries = [(self.time, verb, sublot, argument)]
        if self.time:
            if self._all_counted and self.time < self._all_counted:
                return
            insort(self._diaries[product_of(sublot)], entries[0], key=lambda entry: entry[0])
            entries = self._diaries[product_of(sublot)]
            for name in [name for name in self.on_hand if product_of(name) == product_of(sublot)]:
                self.on_hand[name] = 0
        for _, verb, sublot, argument in entries:
            if verb == "relabel":
                self.on_hand[argument] += self.on_hand[sublot]
                self.on_hand[sublot] = 0
            else:
                self.on_hand[sublot] = argument + (self.on_hand[sublot] if verb == "add" else 0)

    def names_since(self, sublot):
        names = [sublot]
        for time, verb, old, new in self._diaries[product_of(sublot)]:
            if verb == "relabel" and time > self.time and old == names[-1]:
                names.append(new)
        return names

    def _sublot_to_hold(self, data):
        names = self.names_since(sublot_name(data))
        if any(self._is_overtaken(name, data["hold"]) for name in names):
            return None
        self._hold_times[names[-1], data["hold"]] = self.time
        return names[-1]

    def _is_overtaken(self, sublot, hold):
        return self.time and self.time < self._hold_times.get((sublot, hold), self.time)

    def _move_holds(self, old, new, was_there):
        for name in [name for name in self.holds[old] if not self._is_overtaken(old, name)]:
            quantity = self.holds[old].pop(name)
            if was_there > 0:
                quantity = quantity or max(self.on_hand[new] - was_there, 0)
            if quantity != 0 and not self._is_overtaken(new, name):
                both = quantity, self.holds[new].get(name, 0)
                self.holds[new][name] = None if None in both else sum(both)
