"""One site's orders and stock, with the indexes that keep work on an event local."""

from bisect import bisect_left, insort
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from msgspec import Struct

from relot.domain.orders import Line, Order
from relot.domain.outputs import Reason
from relot.domain.packing import Placement
from relot.domain.rules import Rules
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO

Holdings = dict[str, tuple[Sublot, Decimal]]


def holdings(order: Order) -> Holdings:
    return {line.id: (line.sublot, line.quantity) for line in order.lines if line.sublot}


class Changes(Struct):
    """What the decision under way has touched. Dicts stand in for sets, to keep the sequence."""

    held_before: dict[Order, Holdings] = {}
    reasons: dict[Order, Reason] = {}
    restated: set[Order] = set()  # sent again on the same terms
    restocked: dict[Sublot, None] = {}
    overbooked: dict[Sublot, None] = {}
    freed: dict[str, None] = {}  # products with more free stock
    eased: dict[str, None] = {}  # ...with more room for urgent orders
    broken_locks: list[Order] = []


@dataclass(slots=True)
class Tally:
    """Running totals of the open orders, by (urgent, served), and of the stock."""

    orders: dict[tuple[bool, bool], int] = field(default_factory=dict)
    amount: dict[tuple[bool, bool], Decimal] = field(default_factory=dict)
    on_hand: Decimal = ZERO
    held: Decimal = ZERO
    reserved: Decimal = ZERO

    @property
    def free(self) -> Decimal:
        return self.on_hand - self.held - self.reserved

    def count(self, order: Order, sign: int) -> None:
        group = order.urgent, order.served
        self.orders[group] = self.orders.get(group, 0) + sign
        self.amount[group] = self.amount.get(group, ZERO) + sign * order.amount

    def copy(self) -> "Tally":
        return Tally(dict(self.orders), dict(self.amount), self.on_hand, self.held, self.reserved)


class Portfolio:
    def __init__(self, rules: Rules, today: date) -> None:
        self.rules = rules
        self.today = today
        self.orders: dict[str, Order] = {}  # closed ones too, for as long as they are remembered
        self.sublots: dict[SublotKey, Sublot] = {}
        self.shelves: dict[str, list[Sublot]] = {}  # by product
        self.demand: dict[str, dict[Line, None]] = {}  # open lines, by product
        self.arrivals = 0
        self.tally = Tally()
        self.changes = Changes()
        self._amounts: list[float] = []  # of the planned orders, sorted, for b_min and b_max

    def open_orders(self) -> list[Order]:
        return [order for order in self.orders.values() if order.status == "open"]

    def options(self, line: Line) -> list[Sublot]:
        """The sublots that could serve the line if nobody else wanted them."""
        return [
            sublot
            for sublot in self.shelves.get(line.product, ())
            if sublot.on_hand >= line.quantity and not sublot.held and line.accepts(sublot.key)
        ]

    def weight(self, order: Order) -> float:
        if not order.planned:
            return 0.0
        lowest, highest = self._amounts[0], self._amounts[-1]
        weight = self.rules.weight(float(order.amount), order.days, lowest, highest)
        return weight * float(order.priority)

    def rank(self, order: Order) -> tuple[bool, bool, float, int]:
        """Sorts the strongest claim first: locked, urgent, heavier, older."""
        return not order.locked, not order.urgent, -self.weight(order), order.arrival

    def objective(self) -> float:
        return sum(self.weight(order) for order in self.orders.values() if order.served)

    def sublot(self, key: SublotKey) -> Sublot:
        """The sublot, which starts empty if it is new."""
        if (sublot := self.sublots.get(key)) is None:
            sublot = self.sublots[key] = Sublot(key)
            self.shelves.setdefault(key.product, []).append(sublot)
        return sublot

    def restock(self, sublot: Sublot, on_hand: Decimal, held: bool) -> None:
        self.tally.on_hand += on_hand - sublot.on_hand
        self.tally.held += (on_hand if held else ZERO) - (sublot.on_hand if sublot.held else ZERO)
        gain = (ZERO if held else on_hand) - sublot.usable
        sublot.on_hand, sublot.held = on_hand, held
        sublot.free += gain
        self.changes.restocked[sublot] = None
        if gain > ZERO:
            self.changes.freed[sublot.key.product] = self.changes.eased[sublot.key.product] = None
        elif sublot.free < ZERO:
            self.changes.overbooked[sublot] = None

    def forget_sublot(self, sublot: Sublot) -> None:
        del self.sublots[sublot.key]
        shelf = self.shelves[sublot.key.product]
        shelf.remove(sublot)
        if not shelf:
            del self.shelves[sublot.key.product]

    def touch(self, order: Order, reason: Reason | None = None) -> None:
        """Note what the order holds before it changes, and the latest reason why it does."""
        if order not in self.changes.held_before:
            self.changes.held_before[order] = holdings(order)
        if reason:
            self.changes.reasons[order] = reason

    def enter(self, order: Order) -> None:
        """Index an open order. Its lines, dates and amounts must stay as they are until `leave`."""
        order.amount = sum((line.amount for line in order.all_lines()), ZERO)
        order.days = max(0, (order.due_date - self.today).days)
        order.planned = order.days <= self.rules.planning_days
        order.urgent = order.planned and order.days <= self.rules.delivery_days
        self.tally.count(order, +1)
        if order.planned:
            insort(self._amounts, float(order.amount))
        for line in order.lines:
            self.demand.setdefault(line.product, {})[line] = None

    def leave(self, order: Order) -> None:
        self.tally.count(order, -1)
        if order.planned:
            del self._amounts[bisect_left(self._amounts, float(order.amount))]
        order.planned = order.urgent = False
        for line in order.lines:
            wanted = self.demand[line.product]
            del wanted[line]
            if not wanted:
                del self.demand[line.product]

    def turn_to(self, today: date, rules: Rules) -> None:
        self.today, self.rules = today, rules
        for order in self.open_orders():
            self.leave(order)
            self.enter(order)

    def ease(self, order: Order) -> None:
        """The order is about to let go. Urgent ones gain only if it could stand in their way."""
        if order.urgent or order.pinned:
            for line in order.lines:
                self.changes.eased[line.product] = None

    def reserve(self, line: Line, sublot: Sublot) -> None:
        line.sublot = sublot
        sublot.holders[line] = None
        sublot.free -= line.quantity
        self.tally.reserved += line.quantity
        if sublot.free < ZERO:
            self.changes.overbooked[sublot] = None

    def unreserve(self, line: Line) -> None:
        if sublot := line.sublot:
            line.sublot = None
            del sublot.holders[line]
            sublot.free += line.quantity
            self.tally.reserved -= line.quantity
            self.changes.freed[line.product] = None

    def serve(self, order: Order, placement: Placement, reason: Reason) -> None:
        """Reserve the lines of the placement. Any others already hold their stock."""
        self.touch(order, reason)
        for line, sublot in placement.items():
            self.unreserve(line)
            self.reserve(line, sublot)
        self._set_served(order, True)

    def release(self, order: Order, reason: Reason) -> None:
        self.touch(order, reason)
        for line in order.lines:
            self.unreserve(line)
        self._set_served(order, False)

    def break_lock(self, order: Order) -> None:
        self.touch(order)
        self.ease(order)
        order.locked = False
        self.changes.broken_locks.append(order)

    def _set_served(self, order: Order, served: bool) -> None:
        if order.served != served:
            self.tally.count(order, -1)
            order.served = served
            self.tally.count(order, +1)
