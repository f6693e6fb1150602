"""The portfolio's open deliveries, and the verbs that change what they hold."""

from array import array
from bisect import bisect_left, insort
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from relot.domain.changes import Changes, holdings
from relot.domain.common import Common
from relot.domain.orders.order import Delivery, Line, Order, Standing
from relot.domain.outputs import Reason
from relot.domain.placing import claim
from relot.domain.placing.room import Placement
from relot.domain.stock import Sublot
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO


class Placing:
    def __init__(self, common: Common, stock: Stock) -> None:
        self._common = common
        self._stock = stock
        self.demand: dict[str, dict[Line, None]] = {}  # open lines, by product
        self.amounts = array("d")  # of the deliveries in the horizon, capped and sorted

    def weight(self, delivery: Delivery) -> float:
        if not delivery.in_horizon:
            return 0.0
        lowest, highest = self.amounts[0], self.amounts[-1]
        weight = self._common.rules.weight(self._worth(delivery), delivery.days, lowest, highest)
        return weight * float(delivery.claim)

    def rank(self, delivery: Delivery) -> claim.Rank:
        return claim.rank(delivery, self.weight(delivery))

    def ranked(self, lines: Iterable[Line]) -> list[Line]:
        return sorted(lines, key=lambda line: (self.rank(line.delivery), line.id))

    @property
    def policy(self) -> claim.Policy:
        return claim.policy_of(self._common.rules)

    def place(self, delivery: Delivery, placement: Placement, reason: Reason | None) -> None:
        """Give these lines their places. The repair deals with any others that have none."""
        self.touch(delivery, reason)
        for line, sublot in placement.items():
            if line.sublot:
                self.vacate(line)
            self.occupy(line, sublot)
        delivery.covered = True

    def release(self, delivery: Delivery, reason: Reason) -> None:
        self.touch(delivery, reason)
        for line in delivery.lines:
            self.vacate(line)
        delivery.covered = False

    def reserve(self, delivery: Delivery) -> None:
        """Serve a covered delivery as soon as its goods exist, however far off its date is."""
        self.touch(delivery)
        delivery.served = True

    def conclude(self) -> None:
        """All places are decided. Now it shows who is served, and who is expected."""
        for delivery in self._common.changes.before:
            if not delivery.lines:
                continue
            is_wanted = delivery.served or delivery.locked or self.is_near(delivery)
            delivery.served = delivery.covered and is_wanted
            if self._stock.coming and any(
                line.sublot and line.sublot.comes for line in delivery.lines
            ):
                delivery.served = False
            if (standing := _standing(delivery)) != delivery.standing:
                self._common.tally.count(delivery, -1)
                delivery.standing = standing
                self._common.tally.count(delivery, +1)

    def evict(self, line: Line) -> None:
        """The line loses its sublot against its will, and with it any lock."""
        self.touch(line.delivery, "repaired")
        self.let_go(line.delivery)
        self.vacate(line)

    def let_go(self, delivery: Delivery) -> None:
        """It is about to lose a place, so any lock breaks, and urgent ones may gain room."""
        if delivery.locked:
            self.break_lock(delivery)
        else:
            self.ease(delivery)

    def lock(self, delivery: Delivery, picked: Placement) -> None:
        """`picked` are lines that are not where they were reserved."""
        self.touch(delivery)
        if picked:
            self.ease(delivery, surely=True)
            self.place(delivery, picked, "picked")
        delivery.locked = True

    def unlock(self, delivery: Delivery) -> None:
        self.touch(delivery)
        self.ease(delivery)
        delivery.locked = False
        if delivery.lines and self._has_lapsed(delivery):  # only the lock kept it alive
            self.leave(delivery)
            self.enter(delivery)

    def break_lock(self, delivery: Delivery) -> None:
        self.unlock(delivery)
        self._common.changes.broken_locks.append(delivery)

    def prefer(self, line: Line, sublot: Sublot) -> None:
        """Another system has the line on this sublot, so anywhere else is a move."""
        line.home = sublot

    def take_freed(self) -> list[str]:
        """The products that have gained free stock since the last call."""
        freed, self._common.changes.freed = self._common.changes.freed, {}
        return list(freed)

    def touch(self, delivery: Delivery, reason: Reason | None = None) -> None:
        """Note what the delivery holds before it changes, and the latest reason why it does."""
        changes = self._common.changes
        if delivery not in changes.before:
            changes.before[delivery] = holdings(delivery)
            self.touched(delivery.order).append(delivery)
            if delivery.standing == "expected":
                changes.were_expected[delivery] = None
        if reason:
            changes.reasons[delivery] = reason

    def touched(self, order: Order) -> list[Delivery]:
        changes = self._common.changes
        if keep := self._common.keep:
            keep(order)
        if self._common.has_times and order not in changes.orders:
            changes.formerly[order] = order.reserved()
        return changes.orders.setdefault(order, [])

    def enter(self, delivery: Delivery) -> None:
        """Index an open delivery. Its lines, date and amount must not change until `leave`."""
        rules, days = self._common.rules, (delivery.due_date - self._common.today).days
        has_lapsed = self._has_lapsed(delivery) and not delivery.locked
        delivery.suspended = delivery.order.credit_hold or has_lapsed
        delivery.days, delivery.claim = max(0, days), delivery.order.priority
        if days < 0:
            delivery.claim *= Decimal(str(rules.overdue_weight))
        delivery.in_horizon = days <= rules.planning_days and not delivery.suspended
        delivery.urgent = delivery.in_horizon and days <= rules.delivery_days
        delivery.standing = _standing(delivery)
        self._common.tally.count(delivery, +1)
        if delivery.in_horizon:
            insort(self.amounts, self._worth(delivery))
        for line in delivery.lines:
            self._stock.keep(line.product)
            self.demand.setdefault(line.product, {})[line] = None

    def shifts(self, delivery: Delivery, today: date) -> bool:
        """Whether `enter` may see it otherwise on that day: it is overdue, or enters a horizon."""
        rules = self._common.rules
        was, now = (delivery.due_date - self._common.today).days, (delivery.due_date - today).days
        return now < 0 or now <= rules.delivery_days < was or now <= rules.planning_days < was

    def leave(self, delivery: Delivery) -> None:
        self._common.tally.count(delivery, -1)
        if delivery.in_horizon:
            del self.amounts[bisect_left(self.amounts, self._worth(delivery))]
        delivery.in_horizon = delivery.urgent = False
        for line in delivery.lines:
            wanted = self.demand[line.product]
            del wanted[line]
            if not wanted:
                del self.demand[line.product]

    def is_near(self, delivery: Delivery) -> bool:
        """Whether it is time to tell the warehouse of its places."""
        days = self._common.rules.reserve_days
        return days is None or delivery.days <= days or delivery.urgent

    def _has_lapsed(self, delivery: Delivery) -> bool:
        most = self._common.rules.overdue_days
        return most is not None and (self._common.today - delivery.due_date).days > most

    def _worth(self, delivery: Delivery) -> float:
        amount, cap = float(delivery.amount), self._common.rules.amount_cap
        return amount if cap is None else min(amount, cap)

    def ease(self, delivery: Delivery, surely: bool = False) -> None:
        """Note that the delivery's products may soon have more room for urgent deliveries.

        One that is neither urgent nor pinned would have given way anyway, so it frees no room.
        """
        if surely or delivery.urgent or delivery.pinned:
            for line in delivery.lines:
                self._common.changes.eased[line.product] = None

    def occupy(self, line: Line, sublot: Sublot) -> None:
        self._stock.keep(line.product)
        line.sublot = sublot
        sublot.holders[line] = None
        sublot.free -= line.quantity
        if sublot.comes:  # so that the fill looks for real stock in its place
            self._common.changes.freed[line.product] = None
        if sublot.free < ZERO or sublot.kin:
            self._stock.note_overbooking(sublot)

    def vacate(self, line: Line) -> None:
        if sublot := line.sublot:
            line.sublot = None
            del sublot.holders[line]
            sublot.free += line.quantity
            self._common.changes.freed[line.product] = None

    def settle(self, changes: Changes) -> None:
        """Where lines are becomes their home."""
        reserved = self._common.tally.reserved
        for order in changes.orders:
            for line in order.lines:
                line.home = line.sublot
        for delivery, before in changes.before.items():
            for _, quantity in before.values():
                reserved -= quantity
            for line in delivery.lines if delivery.served else ():
                reserved += line.quantity
        self._common.tally.reserved = reserved


def _standing(delivery: Delivery) -> Standing:
    if delivery.served:
        return "served"
    if delivery.covered:
        return "expected"
    if delivery.suspended:
        return "credit_hold" if delivery.order.credit_hold else "needs_date"
    if not delivery.in_horizon:
        return "beyond_horizon"
    return "at_risk" if delivery.urgent else "waiting"
