"""An export's lines as they were ordered, with what had shipped when it was taken.

A commit gives quantities as ordered. Without this, an order that the ERP sends again would
reserve once more what was delivered before relot heard of it.
"""

from collections.abc import Callable, Mapping
from datetime import timedelta
from decimal import Decimal

from relot.domain import limits
from relot.domain.inputs import DeliveredLine, ExportedOrder, ListedOrder
from relot.domain.orders import shipments
from relot.domain.orders.order import Exported, Line, Order
from relot.domain.orders.shipments import Shipment, Shipments
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.intake import orders
from relot.engine.intake.renumbering import match_lines
from relot.engine.intake.stock import Time

_LARGEST = Decimal(10) ** limits.INTEGER_DIGITS - 1

# How much of a line's unbooked loads the export's stock still includes. None if that is unclear.
StockSays = Callable[[Line], Decimal | None]


class Draft:
    """An exported order's lines beside the known ones. The portfolio is only read until `take`."""

    def __init__(
        self,
        portfolio: Portfolio,
        exported: ExportedOrder,
        is_open: bool,
        time: Time,
        stock_says: StockSays = lambda _: None,
    ) -> None:
        """`is_open` says that the export's lines give what is still to ship."""
        self.order, self.exported, self.is_open = (
            portfolio.orders.order(exported.order),
            exported,
            is_open,
        )
        # By known line: what has left by the ERP's word alone, and what may have.
        self.ahead: dict[Line, Decimal] = {}
        self.shortened: dict[Line, Decimal] = {}
        self.early: list[tuple[SublotKey, Decimal]] = []  # booked, and leaving after the export
        self._portfolio, self._time, self._stock_says = portfolio, time, stock_says
        self._only_open = is_open and exported.delivered is None

        lines = {str(ln.line): orders.new_line(portfolio, exported, ln) for ln in exported.lines}
        rests = {line: line.ordered for line in lines.values()}
        delivered: dict[Line, Decimal] = {}
        for each in exported.delivered or ():
            done = orders.unordered_line(portfolio, str(each.line), each.product)
            if (line := lines.setdefault(done.id, done)).product == each.product:
                delivered[line] = delivered.get(line, ZERO) + each.quantity
                line.ordered += each.quantity if is_open or line not in rests else ZERO
        self.lines = match_lines(self.order.lines, list(lines.values()), self._expected)
        for line, old in self.lines.items():
            if old and old.ordered and line not in rests:  # it may have been over-delivered
                line.ordered = min(line.ordered, old.ordered)
            if (old and (is_open or old.shipments)) or line in delivered:
                self._follow(line, old, delivered.get(line, ZERO))
            if old and line not in rests:
                _keep_terms(line, old, self.order, exported)
            elif line.shipments and is_open and rests.get(line):
                _add_amount_shipped(line, rests[line])

    def take(self) -> None:
        portfolio, order, only_open = self._portfolio, self.order, self._only_open
        orders.amend(portfolio, order, self.exported, self.lines, self._time)
        portfolio.orders.stamp(order, "export", self._time if only_open else None)
        kind: Exported = "open" if only_open else "open and delivered"
        portfolio.orders.note_export(order, kind if self.is_open else None)

    def take_as_edits(self, shortened: set[Line]) -> None:
        """No stock has left for these known lines, so no load's event is awaited."""
        for line, old in self.lines.items():
            if old in shortened:
                line.shortened = old.shortened

    def _expected(self, old: Line) -> Decimal:
        """What the export would give for a known line that has not changed."""
        if not (self._only_open and old.shipments):
            return old.ordered
        if not old.ordered:  # it was dropped as done, and only a reversal brings it back
            return -shipments.unbooked(old.shipments, self._time)
        gone = old.shipped_by(self._time) - (self._stock_says(old) or ZERO)
        return old.ordered - max(gone, ZERO)

    def _follow(self, line: Line, old: Line | None, said: Decimal) -> None:
        """Give the line its shipments, and mark those that the ERP has not booked."""
        known, total = old.shipments if old else (), said
        if old and self.is_open and (self._only_open or line.ordered != old.ordered):
            total = self._implied(line, old, said)
            line.ordered += total - said
        was = old.booked if old and not self._only_open and total == said else None
        if total != was or any(each.unbooked for each in known):
            known = self._with_total(line, old, known, total, was)
        more = shipments.unseen(known) - (shipments.unseen(old.shipments) if old else ZERO)
        if old and more > ZERO:
            self.ahead[old] = more
        line.shipments, line.shipped = known, shipments.shipped_by(known, None)
        line.booked = total if self.is_open and not self._only_open else None
        line.delivered_from = old.delivered_from if old and shipments.unseen(known) else None

    def _with_total(
        self, line: Line, old: Line | None, known: Shipments, total: Decimal, was: Decimal | None
    ) -> Shipments:
        """`was` is the total of the export before, if that gave one."""
        time, new = self._time, self._unseen(line, old, total)
        days = [each.awaited for each in known if each.awaited]
        if total == was and new.awaited and days:
            new = new._replace(awaited=max(days))
        since = self._portfolio.today - timedelta(limits.LAG_DAYS)
        may_grow = total != was or bool(days and max(days) >= since)
        if self.is_open:  # what the ERP was ahead with is worked out afresh
            ahead = shipments.unseen(known)
            known = shipments.without_awaited(known, max(days) if days and total == was else since)
            was = was and was - ahead + shipments.unseen(known)
        short = shipments.shipped_by(known, time) - total
        if short < ZERO and not line.rest(total):  # then the loads since are among them
            known, short = self._booked_early(known, short)
        behind = shipments.lacked(known, short, time) if self.is_open else None
        if behind is not None and behind > short > ZERO:
            is_another_load = new.awaited and may_grow and total + behind <= line.ordered
            behind = behind if is_another_load else short  # or else it has booked a part of one
        elif behind:  # a load whose event is late looks like an unbooked reversal
            behind = max(behind, ZERO if time else min(shipments.unbooked(known, time), ZERO))
        if behind is None:  # it has taken back what it had delivered
            fall = short if was is None else max(was - total, ZERO)
            back = min(short, fall, shipments.unseen(known))
            most = shipments.unbooked(known, time) + (ZERO if was is None else fall - back)
            most = short if self.order.vanished else most  # its loads only seemed to be booked
            behind, more = max(min(short - back, most), ZERO), -back
        else:
            more = behind - short
        known = shipments.with_unseen(known, new._replace(quantity=more))
        return shipments.with_unbooked(known, behind, time) if self.is_open else known

    def _implied(self, line: Line, old: Line, said: Decimal) -> Decimal:
        """What the ERP has booked, if it does so by shortening the line."""
        time, unseen = self._time, ZERO if self._only_open else shipments.unseen(old.shipments)
        gone = old.shipped_by(time) - unseen
        least = min(gone - shipments.unbooked(old.shipments, time), gone)
        implied = said + old.ordered - line.ordered
        behind = self._stock_says(old) if any(each.unbooked for each in old.shipments) else None
        if behind is None:
            behind = shipments.lacked(old.shipments, gone - implied, time)
        total = least if behind is None else gone - (max(behind, ZERO) if time else behind)
        line.shortened = old.shortened
        if self._only_open and self.order.status == "open":
            line.shortened += max(implied - total, ZERO)
            if implied > total:
                self.shortened[old] = implied - total
        return max(said, total)

    def _booked_early(self, known: Shipments, short: Decimal) -> tuple[Shipments, Decimal]:
        """An ERP may post a delivery before the lorry has gone."""
        marked = []
        for each in known:
            part = min(each.unbooked, -short) if each.is_after(self._time) else ZERO
            if part > ZERO and each.key:
                self.early.append((each.origin or each.key, part))
                each, short = each._replace(unbooked=each.unbooked - part), short + part
            marked.append(each)
        return tuple(marked), short

    def _unseen(self, line: Line, old: Line | None, total: Decimal) -> Shipment:
        """What was delivered before relot watched the line is no load that is still to be told."""
        portfolio, time = self._portfolio, self._time
        is_watched = bool(old or portfolio.erp.polled)
        awaited = portfolio.today if is_watched and not time else None
        time = time or (None if is_watched else portfolio.changes.arrival)
        return Shipment(time, ZERO, None, None if line.rest(total) else total, awaited=awaited)


def close(
    portfolio: Portfolio,
    order: Order,
    listed: ListedOrder,
    time: Time,
    left_from: Mapping[Line, SublotKey],
) -> None:
    """The export says that the order has shipped. Unless it says how much, that is all of it."""
    whole = [DeliveredLine(ln.id, ln.product, ln.ordered) for ln in order.lines if ln.stocked]
    exported = ExportedOrder(
        order=order.id,
        due_date=order.due_date,
        customer=order.customer,
        priority=order.priority,
        project=order.project,
        lines=[],
        delivered=listed.delivered or whole,
    )
    draft = Draft(portfolio, exported, True, time)
    for line, old in draft.lines.items():
        if old and old.quantity:
            line.delivered_from = left_from.get(old) or (
                old.reserved.key if old.reserved else old.in_erp
            )
    orders.close(portfolio, order, "shipped", time)
    draft.take()
    if not listed.delivered:
        portfolio.orders.note_export(order, "open")


def remember(portfolio: Portfolio, listed: ListedOrder, time: Time) -> None:
    """Of an order whose terms relot never had. They may yet come, when it is invoiced, say."""
    order = portfolio.orders.get(listed.order)
    if listed.status != "shipped" or (order and order.has_terms):
        return
    totals: dict[tuple[str, str], Decimal] = {}
    for each in listed.delivered or ():
        name = str(each.line), each.product
        totals[name] = totals.get(name, ZERO) + each.quantity
    known = {(line.id, line.product): line for line in order.lines} if order else {}
    changed = {}
    for name, total in totals.items():
        line = known.get(name) or orders.unordered_line(portfolio, *name)
        all_of_them = shipments.topped_up(line.shipments, total, time)
        if shipments.shipped_by(all_of_them, None) != line.shipped:
            changed[line] = all_of_them
    if changed:
        portfolio.shipping.note_delivered(portfolio.orders.order(listed.order), changed)


def _keep_terms(done: Line, old: Line, order: Order, exported: ExportedOrder) -> None:
    """A reversal may bring the line back."""
    done.tone, done.caliber, done.grade, done.amount = old.tone, old.caliber, old.grade, old.amount
    done.same_tone, done.same_caliber = old.same_tone, old.same_caliber
    due_date = old.due_date or order.due_date
    done.due_date = None if due_date == exported.due_date else due_date


def _add_amount_shipped(line: Line, rest: Decimal) -> None:
    """The export gives the amount of the open part. Shipping must not make it weigh less."""
    seen = max(line.ordered - rest - shipments.unseen(line.shipments), ZERO)
    if more := min(line.amount * seen / rest, _LARGEST - line.amount):
        line.amount += more.quantize(Decimal("0.01"))
