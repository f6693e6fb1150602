"""The portfolio's orders, and the verbs that change their terms."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from relot.domain.book import Polled
from relot.domain.deliveries import regroup
from relot.domain.orders import Delivery, Exported, Former, Line, Order, Reserved, Status, Subject
from relot.domain.outputs import Discrepancy, Reason
from relot.domain.portfolio.lots import Lots
from relot.domain.rules import Rules
from relot.domain.shipments import Shipments, unbooked
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO


class Orders(Lots):
    def __init__(self, rules: Rules, today: date) -> None:
        super().__init__(rules, today)
        self.orders: dict[str, Order] = {}  # closed ones too, for as long as they are remembered
        self.arrivals = 0
        self.knows_erp = False  # the latest export had the ERP's own reservations
        self.polled: Polled | None = None

    def deliveries(self) -> list[Delivery]:
        return [delivery for order in self.orders.values() for delivery in order.deliveries]

    def delivery(self, order: str, due_date: date) -> Delivery | None:
        deliveries = self.orders[order].deliveries if order in self.orders else ()
        return next((each for each in deliveries if each.due_date == due_date), None)

    def objective(self) -> float:
        return sum(self.weight(delivery) for delivery in self.deliveries() if delivery.covered)

    def order(self, name: str) -> Order:
        """The order, which is dormant if it is new."""
        if (order := self.orders.get(name)) is None:
            self.arrivals += 1
            order = self.orders[name] = Order(name, self.today, self.arrivals)
            order.status, order.closed_on = "dormant", self.today
        return order

    def take_in(self, order: Order) -> None:
        """For an order that was built elsewhere, and whose lines name their homes."""
        self.orders[order.id] = order
        order.deliveries = regroup(order, {})
        for delivery in order.deliveries:
            for line in delivery.lines:
                if line.home:
                    self._occupy(line, line.home)
                    self.tally.reserved += line.quantity * delivery.served
            self._enter(delivery)

    def describe(self, order: Order, customer: str | None, version: int | None) -> None:
        """Set the fields that have no bearing on the plan."""
        self._touch_order(order)
        order.customer = customer
        if version is not None:
            order.version = version

    def stamp(self, order: Order, subject: Subject, time: datetime | None) -> None:
        """Note when the latest event on this subject happened. One with no time erases that."""
        if time or subject in order.times:
            self._touch_order(order)
            order.times.pop(subject, None)
            order.times |= {subject: time} if time else {}

    def note_picks(
        self, order: Order, keys: Mapping[Line, SublotKey], time: datetime | None
    ) -> None:
        self._touch_order(order)
        self._revise_former(order, keys, time)
        for line in keys:
            line.picked = time or line.picked

    def note_export(self, order: Order, exported: Exported | None) -> None:
        self._touch_order(order)
        order.exported = exported

    def note_absence(self, order: Order, vanished: bool) -> None:
        self._touch_order(order)
        order.vanished = vanished
        for line in order.lines if vanished else ():
            line.delivered_from = line.reserved.key if line.reserved else line.delivered_from

    def note_booked(
        self, order: Order, line: Line, shipments: Shipments, is_unlisted: bool = False
    ) -> None:
        """The same shipments, of which the ERP has now booked others.

        If it no longer lists the line, they are all that is known of its delivered quantity.
        """
        if shipments != line.shipments:
            self._touch_order(order)
            line.shipments = shipments
            if is_unlisted:
                line.booked = line.shipped - unbooked(shipments, None)

    def note_altered(self) -> None:
        """The site no longer holds just what the latest poll gave it."""
        if self.polled:
            self.polled = Polled(self.polled.book, altered=True)

    def note_export_credit(self, order: Order, held: bool) -> None:
        self._touch_order(order)
        order.held_by_export = held

    def note_poll(self, polled: Polled) -> None:
        self.polled = polled

    def note_erp(self, known: bool, reserved: Mapping[Line, SublotKey | None]) -> None:
        """The ERP's own reservations have no bearing on the plan."""
        self.knows_erp = known
        for line, key in reserved.items():
            if line.in_erp != key:
                self._touch_order(line.delivery.order)
                line.in_erp = key

    def restate(self, order: Order, lines: Mapping[Line, Line | None]) -> None:
        """The order came again on the same terms, which is no reason to solve again."""
        self.changes.restated[order], order.vanished = None, False
        for line, old in lines.items():
            if old:
                old.booked, old.shortened = line.booked, line.shortened

    def amend(
        self, order: Order, due_date: date, priority: Decimal, lines: Mapping[Line, Line | None]
    ) -> None:
        """New terms. Each line keeps the home of the one that it replaces."""
        self._withdraw(order, "edited")
        origins, gone = self._hand_over(order, lines) if order.lines else ({}, [])
        order.due_date, order.priority, order.lines = due_date, priority, [*lines, *gone]
        order.status, order.closed_on, order.vanished = "open", None, False
        for line in lines:
            if line.shipments:
                line.sum_up()
        self._regroup(order, origins)

    def close(self, order: Order, status: Status) -> None:
        self._withdraw(order, "cancelled" if status == "cancelled" else "shipped")
        order.status, order.closed_on = status, self.today
        self._regroup(order, {})

    def hold_credit(self, order: Order, held: bool) -> None:
        self._touch_order(order)
        for delivery in order.deliveries:
            self._ease(delivery)
            self._leave(delivery)
        order.credit_hold = held
        for delivery in order.deliveries:
            self._enter(delivery)

    def doubt_amount(self, delivery: Delivery, text: str) -> None:
        self._touch(delivery)
        delivery.order.doubted_amount = delivery.order.amount
        self.report(Discrepancy("odd_amount", text, delivery.order.id))

    def forget(self, order: Order) -> None:
        del self.orders[order.id]

    def _withdraw(self, order: Order, reason: Reason) -> None:
        """The order's lines let go of their stock, and leave the indexes until `_regroup`."""
        self._touch_order(order)
        for delivery in order.deliveries:
            self._touch(delivery, reason)
            self._ease(delivery)
            for line in delivery.lines:
                self._vacate(line)
            self._leave(delivery)

    def _hand_over(
        self, order: Order, lines: Mapping[Line, Line | None]
    ) -> tuple[dict[Line, Delivery], list[Line]]:
        """Returns the delivery that each line comes from, and the dropped lines that stay."""
        origins = {}
        for line, old in lines.items():
            if old:
                line.home = old.home
                line.in_erp, line.picked, origins[line] = old.in_erp, old.picked, old.delivery
        if any(old and old.id != line.id for line, old in lines.items()):
            self._renumber_former(order, lines)
        # A dropped line that has shipped is kept, in case a later version has it again.
        replaced = set(lines.values())
        gone = [old for old in order.lines if old.shipped and old not in replaced]
        taken = {(line.id, line.product) for line in lines} if gone else set()
        for old in gone:
            old.ordered = old.amount = ZERO
            while (old.id, old.product) in taken:  # the ERP gave its number to another line
                old.id += "*"
            taken.add((old.id, old.product))
        return origins, gone

    def _revise_former(
        self, order: Order, keys: Mapping[Line, SublotKey], time: datetime | None
    ) -> None:
        """The warehouse took these lines from these sublots then, whatever it had been told."""
        if order.former_at(time) and time:
            named = {(line.id, line.product): key for line, key in keys.items()}

            def revised(each: Reserved) -> Reserved:
                return each._replace(key=named.get(each.name, each.key))

            order.former = tuple(
                Former(until, tuple(map(revised, own)) if time < until else own)
                for until, own in order.former
            )

    def _renumber_former(self, order: Order, lines: Mapping[Line, Line | None]) -> None:
        names = {(old.id, old.product): line.id for line, old in lines.items() if old}
        taken = {(line.id, line.product) for line in lines}

        def renumbered(reserved: tuple[Reserved, ...]) -> tuple[Reserved, ...]:
            return tuple(
                each._replace(line=names.get(each.name, each.line))
                for each in reserved
                if each.name in names or each.name not in taken
            )

        order.former = tuple(Former(until, renumbered(own)) for until, own in order.former)
        if order in self.changes.formerly:
            self.changes.formerly[order] = renumbered(self.changes.formerly[order])

    def _regroup(self, order: Order, origins: Mapping[Line, Delivery]) -> None:
        order.deliveries = regroup(order, origins)
        for delivery in order.deliveries:
            self._touch(delivery)
            self._enter(delivery)
        if order.status == "open" and not order.deliveries:
            has_shipped = any(line.shipped for line in order.lines)
            order.status, order.closed_on = "shipped" if has_shipped else "dormant", self.today

    def _touch_order(self, order: Order) -> None:
        self._touched(order)
        for delivery in order.deliveries:
            self._touch(delivery)
