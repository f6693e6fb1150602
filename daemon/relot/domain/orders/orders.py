"""The portfolio's orders, and the verbs that change their terms."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from relot.domain import limits
from relot.domain.common import Common, Keyed
from relot.domain.orders.deliveries import regroup
from relot.domain.orders.groups import Groups
from relot.domain.orders.order import (
    Delivery,
    Exported,
    Former,
    Line,
    Order,
    Reserved,
    Status,
    Subject,
)
from relot.domain.orders.shipments import Shipments, unbooked
from relot.domain.outputs import Discrepancy, Reason
from relot.domain.placing import fit
from relot.domain.placing.places import Placing
from relot.domain.stock import SublotKey
from relot.domain.stock.products import Products
from relot.domain.values import ZERO


class Head(NamedTuple):
    """An order's terms, apart from its lines."""

    due_date: date
    priority: Decimal
    project: str | None

    @classmethod
    def of(cls, order: Order) -> "Head":
        return cls(order.due_date, order.priority, order.project)


class Orders(Keyed[str, Order]):
    """Closed ones too, for as long as they are remembered."""

    def __init__(
        self, common: Common, products: Products, placing: Placing, groups: Groups
    ) -> None:
        super().__init__(common)
        self._products = products
        self._placing = placing
        self._groups = groups
        self.arrivals = 0

    def deliveries(self) -> list[Delivery]:
        return [delivery for order in self._all.values() for delivery in order.deliveries]

    def delivery(self, order: str, due_date: date) -> Delivery | None:
        deliveries = self._all[order].deliveries if order in self._all else ()
        return next((each for each in deliveries if each.due_date == due_date), None)

    def objective(self) -> float:
        return sum(
            self._placing.weight(delivery) for delivery in self.deliveries() if delivery.covered
        )

    def order(self, name: str) -> Order:
        """The order, which is dormant if it is new."""
        if (order := self._all.get(name)) is None:
            self.arrivals += 1
            order = self._all[name] = Order(name, self._common.today, self.arrivals)
            order.status, order.closed_on = "dormant", self._common.today
        return order

    def take_in(self, order: Order) -> None:
        """For an order that was built elsewhere, and whose lines name their homes."""
        self._all[order.id] = order
        order.deliveries = regroup(order, {}, self._products)
        for delivery in order.deliveries:
            for line in delivery.lines:
                if line.home:
                    self._placing.occupy(line, line.home)
                    self._common.tally.reserved += line.quantity * delivery.served
            self._placing.enter(delivery)
        self._groups.index(order)

    def describe(self, order: Order, customer: str | None, version: int | None) -> None:
        """Set the fields that have no bearing on the plan."""
        self.touch(order)
        order.customer = customer
        if version is not None:
            order.version = version

    def stamp(self, order: Order, subject: Subject, time: datetime | None) -> None:
        """Note when the latest event on this subject happened. One with no time erases that."""
        if time or subject in order.times:
            self.touch(order)
            order.times.pop(subject, None)
            order.times |= {subject: time} if time else {}

    def note_picks(
        self, order: Order, keys: Mapping[Line, SublotKey], time: datetime | None
    ) -> None:
        self.touch(order)
        self.revise_former(order, keys, time)
        for line in keys:
            line.picked = time or line.picked

    def note_export(self, order: Order, exported: Exported | None) -> None:
        self.touch(order)
        order.exported = exported

    def note_absence(self, order: Order, vanished: bool) -> None:
        self.touch(order)
        order.vanished = vanished
        for line in order.lines if vanished else ():
            line.delivered_from = line.reserved.key if line.reserved else line.delivered_from

    def note_left(self, order: Order, lines: Mapping[Line, SublotKey]) -> None:
        """An export lacks these lines, and its stock shows their goods as gone from there."""
        self.touch(order)
        for line, key in lines.items():
            line.delivered_from, line.shortened = key, line.shortened + line.quantity

    def note_booked(
        self, order: Order, line: Line, shipments: Shipments, is_unlisted: bool = False
    ) -> None:
        """The same shipments, of which the ERP has now booked others.

        If it no longer lists the line, they are all that is known of its delivered quantity.
        """
        if shipments != line.shipments:
            self.touch(order)
            line.shipments = shipments
            if is_unlisted:
                line.booked = line.shipped - unbooked(shipments, None)

    def note_export_credit(self, order: Order, held: bool) -> None:
        self.touch(order)
        order.held_by_export = held

    def note_reserved(self, reserved: Mapping[Line, tuple[SublotKey, ...]]) -> None:
        """The ERP's own reservations have no bearing on the plan."""
        for line, keys in reserved.items():
            if line.all_in_erp != keys:
                self.touch(line.delivery.order)
                line.in_erp, line.split_in_erp = (keys[0], ()) if len(keys) == 1 else (None, keys)

    def restate(self, order: Order, lines: Mapping[Line, Line | None]) -> None:
        """The order came again on the same terms, which is no reason to solve again."""
        self._common.changes.restated[order], order.vanished = None, False
        for line, old in lines.items():
            if old:
                old.booked, old.shortened = line.booked, line.shortened

    def amend(self, order: Order, terms: Head, lines: Mapping[Line, Line | None]) -> None:
        """New terms. Each line keeps the home of the one that it replaces."""
        self.withdraw(order, "edited")
        origins, gone = self._hand_over(order, lines) if order.lines else ({}, [])
        order.due_date, order.priority, order.project = terms
        order.lines = [*lines, *gone]
        order.status, order.closed_on, order.vanished = "open", None, False
        for line in lines:
            if line.shipments:
                line.sum_up()
        self.regroup(order, origins)

    def repack(self, boxes: Mapping[str, Decimal | None]) -> None:
        """These products had those boxes. Their lines now need what the new ones make it."""
        lines = (line for name in boxes for line in self._placing.demand.get(name, ()))
        orders = {line.delivery.order for line in lines}
        if any(boxes.values()):  # a line that was done by the old rounding may not be now
            orders |= {o for o in self.values() if any(ln.product in boxes for ln in o.lines)}
        for order in sorted(orders, key=lambda order: order.arrival):
            if order.status == "dormant" and order.has_terms:  # the old box rounded it away
                self.touch(order)
                order.status, order.closed_on = "open", None
            self.refresh(order)

    def refresh(self, order: Order, change: Callable[[], None] = lambda: None) -> None:
        """The lines keep their places whatever they need now. The repair decides who gives way."""
        self.withdraw(order, "edited")
        change()
        self.regroup(order, {})
        for delivery in order.deliveries:
            if delivery.covered:
                homes = {ln: ln.home for ln in delivery.lines if ln.home and fit.suits(ln, ln.home)}
                self._placing.place(delivery, homes, None)

    def close(self, order: Order, status: Status) -> None:
        self.withdraw(order, "cancelled" if status == "cancelled" else "shipped")
        order.status, order.closed_on = status, self._common.today
        self.regroup(order, {})

    def hold_credit(self, order: Order, held: bool) -> None:
        self.touch(order)
        for delivery in order.deliveries:
            self._placing.ease(delivery)
            self._placing.leave(delivery)
        order.credit_hold = held
        for delivery in order.deliveries:
            self._placing.enter(delivery)

    def doubt_amount(self, delivery: Delivery, text: str) -> None:
        self._placing.touch(delivery)
        delivery.order.doubted_amount = delivery.order.amount
        self._common.report(Discrepancy("odd_amount", text, delivery.order.id))

    def note_former(self, until: datetime, of: str | None = None) -> None:
        """The warehouse knows from then on what this decision does to one order, or to the rest."""
        reserved = self._common.changes.formerly
        for order in [order for order in reserved if of in (None, order.id)]:
            lines = reserved.pop(order)
            is_news = not (order.former and until <= order.former[-1].until)
            if lines and is_news and set(lines) != set(order.reserved()):
                order.former = (*order.former, Former(until, lines))[-limits.FORMER_RESERVATIONS :]

    def forget(self, order: Order) -> None:
        self._groups.forget(order)
        del self._all[order.id]

    def withdraw(self, order: Order, reason: Reason) -> None:
        """The order's lines let go of their stock, and leave the indexes until `regroup`."""
        self.touch(order)
        for delivery in order.deliveries:
            self._placing.touch(delivery, reason)
            self._placing.ease(delivery)
            for line in delivery.lines:
                self._placing.vacate(line)
            self._placing.leave(delivery)

    def _hand_over(
        self, order: Order, lines: Mapping[Line, Line | None]
    ) -> tuple[dict[Line, Delivery], list[Line]]:
        """Returns the delivery that each line comes from, and the dropped lines that stay."""
        origins = {}
        for line, old in lines.items():
            if old:
                line.home, line.split_in_erp = old.home, old.split_in_erp
                line.in_erp, line.picked, origins[line] = old.in_erp, old.picked, old.delivery
        if any(old and old.id != line.id for line, old in lines.items()):
            self._renumber_former(order, lines)
        # A dropped line that has shipped is kept, in case a later version has it again.
        replaced = set(lines.values())
        gone = [
            old for old in order.lines if (old.shipped or old.shortened) and old not in replaced
        ]
        taken = {(line.id, line.product) for line in lines} if gone else set()
        for old in gone:
            old.ordered = old.amount = ZERO
            while (old.id, old.product) in taken:  # the ERP gave its number to another line
                old.id += "*"
            taken.add((old.id, old.product))
        return origins, gone

    def revise_former(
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
        if order in self._common.changes.formerly:
            self._common.changes.formerly[order] = renumbered(self._common.changes.formerly[order])

    def regroup(self, order: Order, origins: Mapping[Line, Delivery]) -> None:
        order.deliveries = regroup(order, origins, self._products)
        for delivery in order.deliveries:
            self._placing.touch(delivery)
            self._placing.enter(delivery)
        self._groups.index(order)
        if order.status == "open" and not order.deliveries:
            has_shipped = any(line.shipped for line in order.lines)
            order.status, order.closed_on = (
                "shipped" if has_shipped else "dormant",
                self._common.today,
            )

    def touch(self, order: Order) -> None:
        self._placing.touched(order)
        for delivery in order.deliveries:
            self._placing.touch(delivery)
