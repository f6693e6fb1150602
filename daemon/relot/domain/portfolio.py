"""One site's orders and stock. They change only through the verbs here, which keep the record."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from relot.domain import fit, limits
from relot.domain.changes import Changes, holdings
from relot.domain.deliveries import regroup
from relot.domain.orders import Delivery, Line, Note, Order, Status
from relot.domain.outputs import Reason
from relot.domain.packing import Placement
from relot.domain.rules import Rules
from relot.domain.stock import Sublot, SublotKey
from relot.domain.tally import Tally
from relot.domain.values import ZERO

__all__ = ["Portfolio", "Tally"]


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
        self._amounts: list[float] = []  # of the deliveries in the horizon, for b_min and b_max

    # Questions

    def deliveries(self) -> list[Delivery]:
        return [delivery for order in self.orders.values() for delivery in order.deliveries]

    def shelf(self, line: Line) -> Iterable[Sublot]:
        return self.shelves.get(line.product, ())

    def options(self, line: Line) -> list[Sublot]:
        return fit.options(line, self.shelf(line))

    def weight(self, delivery: Delivery) -> float:
        if not delivery.in_horizon:
            return 0.0
        lowest, highest = self._amounts[0], self._amounts[-1]
        weight = self.rules.weight(float(delivery.amount), delivery.days, lowest, highest)
        return weight * float(delivery.order.priority)

    def rank(self, delivery: Delivery) -> tuple[bool, bool, float, tuple[int, date]]:
        """Sorts the strongest claim first: locked, urgent, heavier, older."""
        return not delivery.locked, not delivery.urgent, -self.weight(delivery), delivery.arrival

    def objective(self) -> float:
        return sum(self.weight(delivery) for delivery in self.deliveries() if delivery.served)

    # Stock

    def sublot(self, key: SublotKey) -> Sublot:
        """The sublot, which starts empty if it is new."""
        if (sublot := self.sublots.get(key)) is None:
            sublot = self.sublots[key] = Sublot(key)
            self.shelves.setdefault(key.product, []).append(sublot)
        return sublot

    def restock(self, sublot: Sublot, on_hand: Decimal, held: bool) -> None:
        usable = ZERO if held else on_hand
        gain = usable - sublot.usable
        self.tally.on_hand += on_hand - sublot.on_hand
        self.tally.held += on_hand - sublot.on_hand - gain
        sublot.on_hand, sublot.held, sublot.usable = on_hand, held, usable
        sublot.free += gain
        self.changes.restocked[sublot] = None
        if gain > ZERO:
            self.changes.freed[sublot.key.product] = self.changes.eased[sublot.key.product] = None
        elif sublot.free < ZERO:
            self.changes.overbooked[sublot] = None

    # Orders

    def order(self, name: str) -> Order:
        """The order, which has no lines if it is new."""
        if (order := self.orders.get(name)) is None:
            self.arrivals += 1
            order = self.orders[name] = Order(name, self.today, self.arrivals)
        return order

    def restore(self, order: Order) -> None:
        """Take in a stored order, whose lines name their homes."""
        self.orders[order.id] = order
        order.deliveries = regroup(order)
        for delivery in order.deliveries:
            self._enter(delivery)
            for line in delivery.lines:
                if line.home:
                    self._reserve(line, line.home)

    def relabel(self, order: Order, customer: str | None, version: int | None) -> None:
        """What has no bearing on the plan."""
        self._touch_order(order)
        order.customer = customer
        if version is not None:
            order.version = version

    def restate(self, order: Order) -> None:
        """The order came again on the same terms, which is no reason to solve again."""
        self.changes.restated.add(order)

    def amend(self, order: Order, due_date: date, priority: Decimal, lines: list[Line]) -> None:
        """New terms. A line that the order had keeps what has shipped, and its home."""
        with self._changing(order, "edited"):
            earlier = {(line.id, line.product): line for line in order.lines}
            for line in lines:
                if old := earlier.pop((line.id, line.product), None):
                    line.shipped, line.shipped_from = old.shipped, old.shipped_from
                    line.home = old.home
            # Dropped lines that have shipped stay, so that no later version brings that back.
            gone = [old for old in earlier.values() if old.shipped]
            for old in gone:
                old.ordered = old.amount = ZERO
            order.due_date, order.priority, order.lines = due_date, priority, lines + gone
            order.status, order.closed_on = "open", None

    def ship(self, order: Order, picks: Iterable[tuple[Line, Sublot, Decimal]]) -> None:
        """The rest of each line stays on the sublot that it was shipped from."""
        self._touch_order(order)
        deliveries = order.deliveries
        for delivery in deliveries:
            self._touch(delivery, "shipped")
            self._leave(delivery)
        moved = {}
        for line, sublot, quantity in picks:
            if sublot is not line.sublot and line.delivery in deliveries:
                self._ease(line.delivery, surely=True)
            self._unreserve(line)
            self.restock(sublot, sublot.on_hand - quantity, sublot.held)
            line.shipped += quantity
            line.shipped_from = sublot.key
            moved[line] = sublot
        self._regroup(order)
        for line, sublot in moved.items():
            if line.quantity and line.delivery.served:
                self._reserve(line, sublot)

    def close(self, order: Order, status: Status) -> None:
        with self._changing(order, "cancelled" if status == "cancelled" else "shipped"):
            order.status, order.closed_on = status, self.today

    def lock(self, delivery: Delivery, locked: bool) -> None:
        self._touch(delivery)
        if not locked:
            self._ease(delivery)
        delivery.locked = locked

    def break_lock(self, delivery: Delivery) -> None:
        self.lock(delivery, False)
        self.changes.broken_locks.append(delivery)

    # Reservations

    def serve(self, delivery: Delivery, placement: Placement, reason: Reason | None) -> None:
        """Reserve the lines of the placement. Any others already hold their stock."""
        self._touch(delivery, reason)
        for line, sublot in placement.items():
            self._unreserve(line)
            self._reserve(line, sublot)
        self._set_served(delivery, True)

    def release(self, delivery: Delivery, reason: Reason) -> None:
        self._touch(delivery, reason)
        for line in delivery.lines:
            self._unreserve(line)
        self._set_served(delivery, False)

    def evict(self, line: Line) -> None:
        """The line loses its sublot against its will, and with it any lock."""
        self._touch(line.delivery, "repaired")
        self.give_way(line.delivery)
        self._unreserve(line)

    def give_way(self, delivery: Delivery) -> None:
        if delivery.locked:
            self.break_lock(delivery)
        else:
            self._ease(delivery)

    def prefer(self, line: Line, sublot: Sublot) -> None:
        """Another system has the line on this sublot, so anywhere else is a move."""
        line.home = sublot

    def take_freed(self) -> list[str]:
        """The products that have gained free stock since the last call."""
        freed, self.changes.freed = self.changes.freed, {}
        return list(freed)

    # The day, and the end of a decision

    def turn_to(self, today: date, rules: Rules) -> None:
        self.today, self.rules = today, rules
        for delivery in self.deliveries():
            self._leave(delivery)
            self._enter(delivery)
            if delivery.at_risk and delivery.alarm != "raised":
                self._touch(delivery)

    def forget(self, order: Order) -> None:
        del self.orders[order.id]

    def record(self, notes: dict[Order, Note]) -> None:
        """What has been announced enters the orders' histories and alarms."""
        for order, note in notes.items():
            order.history.append(note)
            del order.history[: -limits.NOTES_PER_ORDER]
        for delivery in self.changes.before:
            delivery.alarm = delivery.next_alarm()

    def settle(self) -> Changes:
        """End the decision: where lines are becomes their home, and empty sublots go."""
        changes, self.changes = self.changes, Changes()
        for order in changes.orders:
            for line in order.lines:
                line.home = line.sublot
        for sublot in changes.restocked:
            if not sublot.on_hand and not sublot.held:
                del self.sublots[sublot.key]
                shelf = self.shelves[sublot.key.product]
                shelf.remove(sublot)
                if not shelf:
                    del self.shelves[sublot.key.product]
        return changes

    # The indexes

    @contextmanager
    def _changing(self, order: Order, reason: Reason) -> Iterator[None]:
        """The order's lines let go of their stock, and are sorted into deliveries afterwards."""
        self._touch_order(order)
        for delivery in order.deliveries:
            self._touch(delivery, reason)
            self._ease(delivery)
            for line in delivery.lines:
                self._unreserve(line)
            self._leave(delivery)
        yield
        self._regroup(order)

    def _regroup(self, order: Order) -> None:
        earlier, order.deliveries = order.deliveries, regroup(order)
        for delivery in earlier:
            if not delivery.lines:
                delivery.served = delivery.locked = False
        for delivery in order.deliveries:
            self._touch(delivery)
            self._enter(delivery)
        if order.status == "open" and not order.deliveries:
            order.status, order.closed_on = "shipped", self.today

    def _touch_order(self, order: Order) -> None:
        self.changes.orders.setdefault(order, [])
        for delivery in order.deliveries:
            self._touch(delivery)

    def _touch(self, delivery: Delivery, reason: Reason | None = None) -> None:
        """Note what the delivery holds before it changes, and the latest reason why it does."""
        changes = self.changes
        if delivery not in changes.before:
            changes.before[delivery] = holdings(delivery)
            changes.orders.setdefault(delivery.order, []).append(delivery)
        if reason:
            changes.reasons[delivery] = reason

    def _enter(self, delivery: Delivery) -> None:
        """Index an open delivery. Its lines, date and amount must not change until `_leave`."""
        delivery.days = max(0, (delivery.due_date - self.today).days)
        delivery.in_horizon = delivery.days <= self.rules.planning_days
        delivery.urgent = delivery.in_horizon and delivery.days <= self.rules.delivery_days
        self.tally.count(delivery, +1)
        if delivery.in_horizon:
            insort(self._amounts, float(delivery.amount))
        for line in delivery.lines:
            self.demand.setdefault(line.product, {})[line] = None

    def _leave(self, delivery: Delivery) -> None:
        self.tally.count(delivery, -1)
        if delivery.in_horizon:
            del self._amounts[bisect_left(self._amounts, float(delivery.amount))]
        delivery.in_horizon = delivery.urgent = False
        for line in delivery.lines:
            wanted = self.demand[line.product]
            del wanted[line]
            if not wanted:
                del self.demand[line.product]

    def _ease(self, delivery: Delivery, surely: bool = False) -> None:
        """The delivery is about to let go. That helps urgent ones only if it was in their way."""
        if surely or delivery.urgent or delivery.pinned:
            for line in delivery.lines:
                self.changes.eased[line.product] = None

    def _reserve(self, line: Line, sublot: Sublot) -> None:
        line.sublot = sublot
        sublot.holders[line] = None
        sublot.free -= line.quantity
        self.tally.reserved += line.quantity
        if sublot.free < ZERO:
            self.changes.overbooked[sublot] = None

    def _unreserve(self, line: Line) -> None:
        if sublot := line.sublot:
            line.sublot = None
            del sublot.holders[line]
            sublot.free += line.quantity
            self.tally.reserved -= line.quantity
            self.changes.freed[line.product] = None

    def _set_served(self, delivery: Delivery, served: bool) -> None:
        if delivery.served != served:
            self.tally.count(delivery, -1)
            delivery.served = served
            self.tally.count(delivery, +1)
