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


class Need(NamedTuple):
    """What a line has still to ship. A code of None is no requirement."""

    quantity: Decimal
    product: str
    tone: str | None
    caliber: str | None
    grade: str

    def takes(self, sublot):
        return all(code in (None, has) for code, has in zip(self[1:], sublot.split("/")))  # noqa: B905


class Line(NamedTuple):
    product: str
    ordered: Decimal
    amount: Decimal
    tone: str | None = None
    caliber: str | None = None
    grade: str = "1"
    due_date: date | None = None
    gone: tuple = ()  # what the customer has, as (sublot, quantity), the latest last

    @property
    def shipped(self):
        return sum(quantity for _, quantity in self.gone)

    @property
    def need(self):
        """The rest must be like what the customer has."""
        asked = self.product, self.tone, self.caliber, self.grade
        kind = self.gone[-1][0].split("/") if self.gone else asked
        return Need(max(self.ordered - self.shipped, 0), *kind)

    def loaded(self, sublot, quantity):
        gone = dict(self.gone)
        gone[sublot] = (gone.pop(sublot, 0) if quantity > 0 else gone[sublot]) + quantity
        return self._replace(gone=tuple(pair for pair in gone.items() if pair[1]))

    def relabelled(self, old, new):
        line = self._replace(gone=())
        for sublot, quantity in self.gone:
            line = line.loaded(new if sublot == old else sublot, quantity)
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

    def deliveries(self):
        found = {}
        for number, line in () if self.cancelled else self.lines.items():
            if (need := line.need).quantity:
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

    def apply(self, fact):
        self.boxes.update(fact.moved)
        for (sublot, name), quantity in fact.holds.items():
            self.holds[sublot][name] = quantity
            if quantity == 0:
                del self.holds[sublot][name]
        for name, order in fact.orders.items():
            self.orders[name], self.open[name] = order, order.deliveries()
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
