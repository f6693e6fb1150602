"""What is really there at one site: boxes, holds, orders and lots. It uses none of relot's code.

A sublot is named "product/tone/caliber/grade", a line "order/line", and a delivery (order, date).
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

CODES = "product", "tone", "caliber", "grade"


def product_of(sublot):
    return sublot.partition("/")[0]


def codes(sublot):
    return dict(zip(CODES, sublot.split("/"), strict=True))


def unheld(boxes, holds):
    """A hold of None is on all the boxes."""
    return 0 if None in holds else max(boxes - sum(holds), 0)


def in_boxes(quantity, box):
    """Up to a hundredth of a box is rounding."""
    if not box:
        return quantity
    whole, rest = divmod(quantity, box)
    return (whole + (rest * 100 > box)) * box


class Group(NamedTuple):
    """Lines that must match."""

    reach: str  # a project, or else an order
    kind: str  # "tone" or "caliber"
    name: str

    def code(self, sublot):
        return sublot.split("/")[CODES.index(self.kind)]


class Need(NamedTuple):
    """What a line has still to ship. A code of None is no requirement."""

    quantity: Decimal
    product: str
    tone: str | None
    caliber: str | None
    grade: str
    groups: tuple = ()
    alike: tuple = ()  # the codes that they have taken, as (group, code)

    def takes(self, sublot):
        asked = zip(self[1:5], sublot.split("/"), strict=True)
        return all(code in (None, has) for code, has in asked) and all(
            code is None or group.code(sublot) in ("", code) for group, code in self.alike
        )

    def given(self, codes):
        own = tuple(pair for pair in codes if pair[0] in self.groups)
        return self._replace(alike=self.alike + own) if own else self


class Line(NamedTuple):
    product: str
    ordered: Decimal
    amount: Decimal
    tone: str | None = None
    caliber: str | None = None
    grade: str = "1"
    due_date: date | None = None
    gone: tuple = ()  # what the customer has, as (sublot, quantity), the latest last
    since: tuple = ()  # and from when, as (sublot, the number of a fact)
    same_tone: str | None = None
    same_caliber: str | None = None

    @property
    def shipped(self):
        return sum(quantity for _, quantity in self.gone)

    def need(self, box, groups):
        """The rest must be like what the customer has."""
        asked = self.product, self.tone, self.caliber, self.grade
        kind = self.gone[-1][0].split("/") if self.gone else asked
        rest = in_boxes(max(self.ordered - self.shipped, 0), box)
        return Need(rest, *kind, () if self.gone else groups)

    def loaded(self, sublot, quantity, when):
        gone = dict(self.gone)
        gone[sublot] = (gone.pop(sublot, 0) if quantity > 0 else gone[sublot]) + quantity
        since = dict(self.since)
        since[sublot] = min(when, since.get(sublot, when))
        return self._replace(
            gone=tuple(pair for pair in gone.items() if pair[1]),
            since=tuple(pair for pair in since.items() if gone[pair[0]]),
        )

    def relabelled(self, old, new):
        line = self._replace(gone=(), since=())
        for sublot, quantity in self.gone:
            line = line.loaded(new if sublot == old else sublot, quantity, dict(self.since)[sublot])
        return line


class Order(NamedTuple):
    name: str
    due_date: date
    lines: dict  # by number
    priority: int = 1
    version: int = 1
    freight: bool = False  # it has one more line, which needs no stock
    cancelled: bool = False
    credit_hold: bool = False
    project: str | None = None

    def groups_of(self, line):
        names = ("tone", line.same_tone), ("caliber", line.same_caliber)
        return tuple(Group(self.project or self.name, *each) for each in names if each[1])

    def deliveries(self, packed):
        found = {}
        for number, line in () if self.cancelled else self.lines.items():
            if (need := line.need(packed.get(line.product), self.groups_of(line))).quantity:
                key = self.name, line.due_date or self.due_date
                found.setdefault(key, {})[f"{self.name}/{number}"] = need
        return found


class Lot(NamedTuple):
    product: str
    quantity: Decimal
    date: date
    grade: str
    split: list
    made: Decimal = 0


@dataclass(eq=False)
class Fact:
    """One thing that has happened, with all that it changed."""

    kind: str  # the type of the event that would tell of it, less "relot."
    moved: dict = field(default_factory=dict)  # sublot: boxes gained
    holds: dict = field(default_factory=dict)  # (sublot, name): quantity, None for all, 0 if ended
    orders: dict = field(default_factory=dict)  # name: the order as it now is
    lots: dict = field(default_factory=dict)  # name: the lot as it now is, or None if closed
    packed: dict = field(default_factory=dict)  # product: the quantity in its box, or None
    counted: tuple = ()  # the sublots whose boxes it states
    relabel: tuple = ()  # the old and the new code of a whole sublot
    lines: dict = field(default_factory=dict)  # line: the sublot that it was picked or loaded from
    loaded: dict = field(default_factory=dict)  # line: the boxes that left for it
    is_stocktake: bool = False
    is_erps_own: bool = False  # it changes stock, and only a poll tells of it
    reports: int = 1  # how many messages tell of it
    number: int = 0  # its place in the site's history

    @property
    def products(self):
        held = (sublot for sublot, _ in self.holds)
        return set(map(product_of, (*self.moved, *held, *self.lines.values())))


class Truth:
    def __init__(self):
        self.boxes = Counter()
        self.holds = defaultdict(dict)  # sublot: {name: quantity, or None for all of it}
        self.orders = {}
        self.open = {}  # order: its deliveries, each as {line: need}
        self.lots = {}
        self.packed = {}  # product: the quantity in its box
        self.shipped_for_groups = {}  # those orders, by name

    def apply(self, fact):
        self.boxes.update(fact.moved)
        for (sublot, name), quantity in fact.holds.items():
            self.holds[sublot][name] = quantity
            if quantity == 0:
                del self.holds[sublot][name]
        self.packed |= fact.packed
        repacked = {name: self.orders[name] for name in self.open} if fact.packed else {}
        for name, order in (repacked | fact.orders).items():
            self.orders[name], self.open[name] = order, order.deliveries(self.packed)
            if any(line.gone and order.groups_of(line) for line in order.lines.values()):
                self.shipped_for_groups[name] = order
            else:
                self.shipped_for_groups.pop(name, None)
            if not self.open[name]:
                del self.open[name]
        if fact.lots:
            self.lots = {name: lot for name, lot in (self.lots | fact.lots).items() if lot}

    def usable(self, sublot):
        return unheld(self.boxes[sublot], self.holds[sublot].values())

    def deliveries(self):
        return {key: needs for own in self.open.values() for key, needs in own.items()}

    def need(self, line):
        """None if it has nothing to ship."""
        deliveries = self.open.get(line.partition("/")[0], {}).values()
        return next((needs[line] for needs in deliveries if line in needs), None)
