"""The portfolio's orders, the verbs that change them, and the end of a day or a decision."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import takewhile

from relot.domain import fit, limits
from relot.domain.book import Polled
from relot.domain.changes import Changes
from relot.domain.deliveries import regroup
from relot.domain.orders import Delivery, Line, Note, Order, Status, Subject
from relot.domain.outputs import Discrepancy, Reason
from relot.domain.portfolio.lots import Lots
from relot.domain.rules import Rules
from relot.domain.shipments import Shipment, corrections, latest_source, relabelled, with_shipment
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

Pick = tuple[Line, SublotKey, Decimal]  # a negative quantity comes back


class Portfolio(Lots):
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

    def note_poll(self, polled: Polled) -> None:
        self.polled = polled

    def note_erp(self, known: bool, reserved: Mapping[Line, SublotKey | None]) -> None:
        """The ERP's own reservations have no bearing on the plan."""
        self.knows_erp = known
        for line, key in reserved.items():
            if line.in_erp != key:
                self._touch_order(line.delivery.order)
                line.in_erp = key

    def restate(self, order: Order) -> None:
        """The order came again on the same terms, which is no reason to solve again."""
        self.changes.restated[order] = None

    def amend(
        self, order: Order, due_date: date, priority: Decimal, lines: Mapping[Line, Line | None]
    ) -> None:
        """New terms. Each line keeps the shipments and the home of the one that it replaces."""
        self._withdraw(order, "edited")
        origins = {}
        for line, old in lines.items():
            if old:
                line.shipped, line.shipments = old.shipped, old.shipments
                line.in_erp = old.in_erp
                line.shipped_from, line.home = old.shipped_from, old.home
                line.former, origins[line] = old.former, old.delivery
        # A dropped line that has shipped is kept, in case a later version has it again.
        replaced = set(lines.values())
        gone = [old for old in order.lines if old.shipped and old not in replaced]
        taken = {(line.id, line.product) for line in lines} if gone else set()
        for old in gone:
            old.ordered = old.amount = ZERO
            while (old.id, old.product) in taken:  # the ERP gave its number to another line
                old.id += "*"
            taken.add((old.id, old.product))
        order.due_date, order.priority, order.lines = due_date, priority, [*lines, *gone]
        order.status, order.closed_on = "open", None
        self._regroup(order, origins)

    def ship(
        self, order: Order, picks: Iterable[Pick], time: datetime | None, is_rest: bool = False
    ) -> None:
        """Book goods that have left or come back. The rest of each line stays on their sublot.

        `is_rest` says that the warehouse gave no quantities, only that all had left.
        """
        self._touch_order(order)
        picks = list(picks)
        is_reversal = any(quantity < ZERO for _, _, quantity in picks)
        for delivery in order.deliveries:
            self._touch(delivery, "reversed" if is_reversal else "shipped")
            self._leave(delivery)
        known = set(order.lines)
        order.lines += dict.fromkeys(line for line, _, _ in picks if line not in known)
        was_on = {line: own.key for line, _, _ in picks if (own := line.sublot) and not own.comes}
        for line, key, quantity in picks:
            own = line.sublot
            left = own.usable - quantity if own else ZERO
            self._vacate(line)
            up_to = line.ordered if is_rest and time else None
            was_on.setdefault(line, self._book(order, line, Shipment(time, quantity, key, up_to)))
            for correction in corrections(line.shipments, time):
                self._book(order, line, correction)
            # It needs less, yet its sublot may not have lost as much: the goods came from another,
            # or a later count lacked them already.
            if line in known and (not own or own.usable > left or is_reversal):
                self._ease(line.delivery, surely=True)
        if is_reversal and order.status == "shipped":
            order.status, order.closed_on = "open", None
        self._regroup(order, {})
        for line, key in was_on.items():
            if line.quantity and fit.suits(line, sublot := self.sublot(line.shipped_from or key)):
                if line.delivery.covered:
                    self.place(line.delivery, {line: sublot}, None)
                elif is_reversal:
                    self.prefer(line, sublot)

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

    def follow(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        """The sublot has been relabelled, and all that refers to its goods goes along."""
        for order in self.orders.values():
            for line in order.lines:
                has_left = line.shipments and any(each.key == key for each in line.shipments)
                if has_left and line.follows(key, to):
                    self._touch_order(order)
                    line.shipments = relabelled(line.shipments, key, to, time)
                    line.shipped_from = line.shipped_from and latest_source(line.shipments)
        old, new = self.sublot(key), self.sublot(to)
        for line in sorted(old.holders, key=lambda line: (self.rank(line.delivery), line.id)):
            # Goods that came after the relabel are still under the old code.
            is_picked_since = line.delivery.locked and _was_locked_after(line.delivery.order, time)
            if (is_picked_since or not fit.fits(line, new)) and fit.options(line, [old]):
                continue
            if fit.suits(line, new):
                self.place(line.delivery, {line: new}, "relabelled")
                self.prefer(line, new)
            else:
                self.evict(line)

    def doubt_amount(self, delivery: Delivery, text: str) -> None:
        self._touch(delivery)
        delivery.order.doubted_amount = delivery.order.amount
        self.doubt(Discrepancy("odd_amount", text, delivery.order.id))

    def forget(self, order: Order) -> None:
        del self.orders[order.id]

    def forget_until(self, time: datetime | None) -> None:
        """So that nothing from before an export overrules it. With no time, that is everything.

        Locks and holds stay, as no export has them.
        """
        if not time:  # or else the export's counts replace what came before
            self._forget_all_movements()
        for order in self.orders.values():
            if time and order.times.get("terms", time) > time:
                continue
            self._touch_order(order)
            order.version = None
            order.times = {k: t for k, t in order.times.items() if time and k in ("lock", "credit")}
            if any(line.shipments for line in order.lines):
                self._withdraw(order, "edited")
                for line in order.lines:
                    line.shipments = tuple(each for each in line.shipments if each.is_after(time))
                    line.shipped = sum((each.quantity for each in line.shipments), ZERO)
                    line.shipped_from = latest_source(line.shipments)
                self._regroup(order, {})

    def forget_closed_orders(self, until: datetime | None) -> None:
        """After `forget_until`. Those of which something is still known stay."""
        for order in list(self.orders.values()):
            is_known = until and order.times.get("terms", until) > until
            has_shipped = any(line.shipments for line in order.lines)
            if not (order.status == "open" or order.credit_hold or is_known or has_shipped):
                self.forget(order)

    def turn_to(self, today: date, rules: Rules) -> list[Delivery]:
        """Returns the deliveries that now compete in another way than before."""
        deliveries, has_new_rules = self.deliveries(), rules != self.rules
        # For most, a new day changes only the days that are left, which no index depends on.
        shifted = [each for each in deliveries if has_new_rules or self._shifts(each, today)]
        for delivery in shifted:
            self._ease(delivery)
            self._leave(delivery)
        self.today, self.rules = today, rules
        for delivery in shifted:
            self._enter(delivery)
        for delivery in deliveries:
            delivery.days = max(0, (delivery.due_date - today).days)
            has_lapsed = delivery.suspended and delivery.covered
            if has_lapsed or delivery.next_alarm() != delivery.alarm or self._has_news(delivery):
                self._touch(delivery, "filled")
        self._turn_lots()
        return shifted

    def _has_news(self, delivery: Delivery) -> bool:
        """Whether a new day may serve an expected delivery, or make it urgent or too far off."""
        if delivery.standing != "expected":
            return False
        is_ready = self._is_near(delivery) and not delivery.awaits(self.today)[1]
        return is_ready or delivery.urgent != bool(delivery.told) or not delivery.in_horizon

    def record(self, notes: dict[Order, Note]) -> None:
        """What has been announced enters the orders' histories and alarms."""
        for order, note in notes.items():
            order.history.append(note)
            del order.history[: -limits.NOTES_PER_ORDER]
        for delivery in self.changes.before:
            delivery.alarm = delivery.next_alarm()
            is_told = delivery.urgent and delivery.standing == "expected"
            delivery.told = delivery.awaits(self.today) if is_told else None

    def note_former_sublots(self, time: datetime) -> None:
        """The decision under way follows from an event of this time."""
        for order, deliveries in self.changes.orders.items():
            before = {k: v for each in deliveries for k, v in self.changes.before[each].items()}
            for line in order.lines if before else ():
                if line.quantity and line.id in before and before[line.id][0] is not line.reserved:
                    ended = time, before[line.id][0].key
                    line.former = (*line.former, ended)[-limits.FORMER_SUBLOTS :]

    def settle(self) -> Changes:
        """End the decision: where lines are becomes their home, and empty sublots go."""
        changes, self.changes = self.changes, Changes()
        self._options.clear()
        for order in changes.orders:
            for line in order.lines:
                line.home = line.sublot
        for delivery, before in changes.before.items():
            for _, quantity in before.values():
                self.tally.reserved -= quantity
            for line in delivery.lines if delivery.served else ():
                self.tally.reserved += line.quantity
        for sublot in changes.restocked:
            if not sublot.on_hand and not sublot.holds:
                self._drop(sublot)
        if self.coming:
            self._drop_spent_parts(changes.lots)
        return changes

    def _withdraw(self, order: Order, reason: Reason) -> None:
        """The order's lines let go of their stock, and leave the indexes until `_regroup`."""
        self._touch_order(order)
        for delivery in order.deliveries:
            self._touch(delivery, reason)
            self._ease(delivery)
            for line in delivery.lines:
                self._vacate(line)
            self._leave(delivery)

    def _regroup(self, order: Order, origins: Mapping[Line, Delivery]) -> None:
        order.deliveries = regroup(order, origins)
        for delivery in order.deliveries:
            self._touch(delivery)
            self._enter(delivery)
        if order.status == "open" and not order.deliveries:
            has_shipped = any(line.shipped for line in order.lines)
            order.status, order.closed_on = "shipped" if has_shipped else "dormant", self.today

    def _touch_order(self, order: Order) -> None:
        self.changes.orders.setdefault(order, [])
        for delivery in order.deliveries:
            self._touch(delivery)

    def _book(self, order: Order, line: Line, shipment: Shipment) -> SublotKey:
        """Returns the code that the goods have now."""
        time, quantity, key, _ = shipment
        self.add(key, -quantity, time)
        *_, key = takewhile(partial(line.follows, key), self.names_since(key, time))
        line.shipped += quantity
        line.shipments = with_shipment(line.shipments, shipment._replace(key=key))
        line.shipped_from = latest_source(line.shipments) if line.shipped > ZERO else None
        if time and time < order.times.get("export", time):  # its open quantity lacked it already
            line.ordered = max(line.ordered + quantity, ZERO)
        return key


def _was_locked_after(order: Order, time: datetime | None) -> bool:
    return time is not None and order.times.get("lock", time) > time
