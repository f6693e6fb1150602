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
        self._all_counted = []  # the times of complete exports
        self._booked = set()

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
        self.book("hold", sublot_name(data), (data["hold"], data["quantity"]))

    def stock_released(self, data):
        self.book("release", sublot_name(data), (data["hold"], data["quantity"]))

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
        self.book("relabel", old, new)
        if (now := self.names_since(new)[-1]) != old:
            self.follow(old, now)

    def follow(self, old, new):
        """What else refers to a relabelled sublot."""

    def count_the_rest_as_empty(self, counted):
        for sublot in (self._booked | self.on_hand.keys()) - set(counted):
            self.book("count", sublot, Decimal(0))
        self._all_counted += [self.time] if self.time else []

    def book(self, verb, sublot, argument, time=None):
        """With a time, the product's whole diary is played again from its start."""
        time, product = time or self.time, product_of(sublot)
        if not time:
            _play(self.on_hand, self.holds, [(time, verb, sublot, argument)])
            return
        for new in {sublot, argument if verb == "relabel" else sublot} - self._booked:
            self._booked.add(new)
            for then in self._all_counted:
                self.book("count", new, Decimal(0), then)
        insort(self._diaries[product], (time, verb, sublot, argument), key=lambda e: e[0])
        for name in [name for name in {*self.on_hand, *self.holds} if product_of(name) == product]:
            self.on_hand[name], self.holds[name] = 0, {}
        _play(self.on_hand, self.holds, self._diaries[product])

    def names_since(self, sublot, time=None):
        names, since = [sublot], time or self.time
        for then, verb, old, new in self._diaries[product_of(sublot)]:
            if verb == "relabel" and then > since and old == names[-1]:
                names.append(new)
        return names


def _play(on_hand, holds, entries):
    for _, verb, sublot, argument in entries:
        if verb in ("add", "count"):
            on_hand[sublot] = argument + (on_hand[sublot] if verb == "add" else 0)
        elif verb == "hold":
            holds[sublot][argument[0]] = argument[1] and Decimal(argument[1])
        elif verb == "release":
            name, quantity = argument
            if quantity and holds[sublot].get(name, 0) is None and on_hand[sublot] <= 0:
                continue
            was = (holds[sublot].pop(name) or on_hand[sublot]) if name in holds[sublot] else 0
            if quantity and was > Decimal(quantity):
                holds[sublot][name] = was - Decimal(quantity)
        else:
            all_of_it = on_hand[sublot] if min(on_hand[sublot], on_hand[argument]) > 0 else None
            for name, quantity in holds.pop(sublot, {}).items():
                both = quantity or all_of_it, holds[argument].get(name, 0)
                holds[argument][name] = None if None in both else sum(both)
            on_hand[argument] += on_hand[sublot]
            on_hand[sublot] = 0
