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
        self._moved = {}
        self._narrowed = []  # of relabels: [time, to, holds, what it moved]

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
        sublot, is_shared = self._sublot_to_hold(data)
        if sublot:
            quantity = data["quantity"] and Decimal(data["quantity"])
            if not is_shared:
                self.holds[sublot].pop(data["hold"], None)
            self._add_hold(sublot, data["hold"], quantity)
            self._hold_times[sublot_name(data), data["hold"]] = self.time

    def stock_released(self, data):
        sublot, is_shared = self._sublot_to_hold(data)
        if not sublot or (data["quantity"] and data["hold"] not in self.holds[sublot]):
            return
        self._hold_times[sublot_name(data), data["hold"]] = self.time
        if data["hold"] in self.holds[sublot] and not is_shared:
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
        way = self._way(new, self.time)
        now = way[-1][0]
        is_merge = any(self._on_hand_at(*step) > 0 for step in way)
        moved, narrowed = max(self._on_hand_at(old, self.time), 0), []
        self.book("relabel", old, new)
        if now == old:
            return
        for name in [n for n in self.holds[old] if not self._is_overtaken([(old, self.time)], n)]:
            quantity = self.holds[old].pop(name)
            if not self._is_overtaken(way, name):
                narrowed += [name] * (is_merge and not quantity)
                self._add_hold(now, name, quantity or (moved if is_merge else None))
        if self.time and narrowed:
            self._narrowed.append([self.time, new, narrowed, self._moved.get(self.time, 0)])
        self.follow(old, now)

    def follow(self, old, new):
        """What else refers to a relabelled sublot."""

    def count_the_rest_as_empty(self, counted):
        for sublot in self.on_hand.keys() - counted:
            self.book("count", sublot, Decimal(0))
        self._all_counted = self.time and max(self.time, self._all_counted or self.time)

    def book(self, verb, sublot, argument, time=None):
        """With a time, the product's whole diary is played again from its start."""
        time, product = time or self.time, product_of(sublot)
        if not time:
            _play(self.on_hand, [(time, verb, sublot, argument)])
        elif time >= (self._all_counted or time):
            insort(self._diaries[product], (time, verb, sublot, argument), key=lambda e: e[0])
            for name in [name for name in self.on_hand if product_of(name) == product]:
                self.on_hand[name] = 0
            self._moved |= _play(self.on_hand, self._diaries[product])
            self._widen_holds()

    def names_since(self, sublot, time=None):
        return [name for name, _ in self._way(sublot, time or self.time)]

    def _way(self, sublot, since):
        """Each code of the goods, with the time from which they had it."""
        way = [(sublot, since)]
        for time, verb, old, new in self._diaries[product_of(sublot)]:
            if verb == "relabel" and time > since and old == way[-1][0]:
                way.append((new, time))
        return way

    def _on_hand_at(self, sublot, time):
        if not time:
            return self.on_hand[sublot]
        then = Counter()
        _play(then, [entry for entry in self._diaries[product_of(sublot)] if entry[0] <= time])
        return then[sublot]

    def _widen_holds(self):
        """A hold on what a relabel moved changes with what that turns out to have been."""
        for each in self._narrowed:
            time, new, names, was = each
            each[-1] = self._moved.get(time, 0)
            for name in names if each[-1] != was else ():
                if not self._is_overtaken(way := self._way(new, time), name):
                    self._add_hold(way[-1][0], name, each[-1] - was)

    def _add_hold(self, sublot, name, quantity):
        both = quantity, self.holds[sublot].pop(name, 0)
        if None in both or sum(both) > 0:
            self.holds[sublot][name] = None if None in both else sum(both)

    def _sublot_to_hold(self, data):
        """None if the event is stale. And whether the hold may also be on other goods."""
        named, hold = sublot_name(data), data["hold"]
        way = self._way(named, self.time)
        if self._is_overtaken(way, hold):
            return None, False
        others = {name for name, _ in way} | {
            old
            for time, verb, old, new in self._diaries[product_of(named)]
            if verb == "relabel" and any(new == name and time > since for name, since in way)
        }
        is_shared = any(self._hold_times.get((name, hold)) for name in others - {named})
        return way[-1][0], is_shared and hold in self.holds[way[-1][0]]

    def _is_overtaken(self, way, hold):
        return self.time and any(
            since < self._hold_times.get((name, hold), since) for name, since in way
        )


def _play(on_hand, entries):
    """Returns what each relabel moved, by its time."""
    moved = {}
    for time, verb, sublot, argument in entries:
        if verb == "relabel":
            moved[time] = on_hand[sublot]
            on_hand[argument] += on_hand[sublot]
            on_hand[sublot] = 0
        else:
            on_hand[sublot] = argument + (on_hand[sublot] if verb == "add" else 0)
    return moved
