"""An export's lines as they were ordered, with what had shipped when it was taken.

A commit gives quantities as ordered. Without this, an order that the ERP sends again would
reserve once more what was delivered before relot heard of it.
"""

from decimal import Decimal

from relot.domain import limits, shipments
from relot.domain.inputs import DeliveredLine, ExportedOrder, ListedOrder
from relot.domain.orders import Line, Order
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO
from relot.engine.intake import orders
from relot.engine.intake.renumbering import match_lines
from relot.engine.intake.stock import Time

_LARGEST = Decimal(10) ** limits.INTEGER_DIGITS - 1


def take(
    portfolio: Portfolio, order: Order, exported: ExportedOrder, is_open: bool, time: Time
) -> None:
    """`is_open` says that the export's lines give what is still to ship."""
    only_open = is_open and exported.delivered is None
    lines = {str(each.line): orders.new_line(portfolio, exported, each) for each in exported.lines}
    rests = {line: line.ordered for line in lines.values()}
    delivered: dict[Line, Decimal] = {}
    for each in exported.delivered or ():
        done = orders.unordered_line(portfolio, str(each.line), each.product)
        if (line := lines.setdefault(done.id, done)).product == each.product:
            delivered[line] = delivered.get(line, ZERO) + each.quantity
            line.ordered += each.quantity if is_open or line not in rests else ZERO

    def left_out(old: Line) -> Decimal:
        return max(old.shipped_by(time), ZERO) if only_open else ZERO

    matched = match_lines(order.lines, list(lines.values()), lambda ln: ln.ordered - left_out(ln))
    for line, old in matched.items():
        known = old.shipments if old else ()
        # On unchanged terms, an ERP that has delivered less than relot saw leave is only behind.
        if old and is_open and (only_open or line.ordered != old.ordered):
            said = delivered.get(line, ZERO)
            gone = old.shipped_by(time) - (ZERO if only_open else shipments.unseen(known))
            delivered[line] = max(said, gone)
            line.ordered += delivered[line] - said
        if delivered.get(line) or (known and is_open) or shipments.unseen(known):
            total = delivered.get(line, ZERO)
            known = shipments.with_total(known, total, time, is_all=total >= line.ordered)
        line.shipments, line.shipped = known, shipments.shipped_by(known, None)
        if old and line not in rests:
            _keep_terms(line, old, order, exported)
        elif known and is_open and rests.get(line):
            _add_amount_shipped(line, rests[line])
    orders.amend(portfolio, order, exported, matched, time)
    portfolio.stamp(order, "export", time if only_open else None)
    portfolio.note_export(order, "open" if only_open else "open and delivered" if is_open else None)


def close(portfolio: Portfolio, order: Order, listed: ListedOrder, time: Time) -> None:
    """The export says that the order has shipped. Unless it says how much, that is all of it."""
    whole = [DeliveredLine(ln.id, ln.product, ln.ordered) for ln in order.lines if ln.stocked]
    exported = ExportedOrder(
        order=order.id,
        due_date=order.due_date,
        customer=order.customer,
        priority=order.priority,
        lines=[],
        delivered=listed.delivered or whole,
    )
    orders.close(portfolio, order, "shipped", time)
    take(portfolio, order, exported, True, time)
    if not listed.delivered:
        portfolio.note_export(order, "open")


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
        portfolio.note_delivered(portfolio.order(listed.order), changed)


def _keep_terms(done: Line, old: Line, order: Order, exported: ExportedOrder) -> None:
    """A reversal may bring the line back."""
    done.tone, done.caliber, done.grade, done.amount = old.tone, old.caliber, old.grade, old.amount
    due_date = old.due_date or order.due_date
    done.due_date = None if due_date == exported.due_date else due_date


def _add_amount_shipped(line: Line, rest: Decimal) -> None:
    """The export gives the amount of the open part. Shipping must not make it weigh less."""
    seen = max(line.ordered - rest - shipments.unseen(line.shipments), ZERO)
    if more := min(line.amount * seen / rest, _LARGEST - line.amount):
        line.amount += more.quantize(Decimal("0.01"))
