"""An export's lines as they were ordered, with what had shipped when it was taken.

A commit gives quantities as ordered. Without this, an order that the ERP sends again would
reserve once more what was delivered before relot heard of it.
"""

from decimal import Decimal

from relot.domain import shipments
from relot.domain.inputs import ExportedOrder
from relot.domain.orders import Line, Order
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO
from relot.engine.intake.orders import new_line
from relot.engine.intake.renumbering import match_lines
from relot.engine.intake.stock import Time


def whole_lines(
    portfolio: Portfolio, order: Order, exported: ExportedOrder, is_open: bool, time: Time
) -> dict[Line, Line | None]:
    """Each with the known line that it replaces. `is_open`: the export gives what is to ship."""
    lines = {str(each.line): new_line(portfolio, exported, each) for each in exported.lines}
    rows, delivered = set(lines.values()), dict[Line, Decimal]()
    for each in exported.delivered or ():
        done = Line(str(each.line), each.product, ZERO, ZERO, grade=portfolio.rules.default_grade)
        if (line := lines.setdefault(done.id, done)).product == each.product:
            delivered[line] = delivered.get(line, ZERO) + each.quantity

    def expected(old: Line) -> Decimal:
        return old.ordered - max(old.shipped_by(time), ZERO) if is_open else old.ordered

    matched = match_lines(order.lines, list(lines.values()), expected)
    for line, old in matched.items():
        known = old.shipments if old else ()
        if not (known or line in delivered):
            continue
        lacks_it = is_open or line not in rows
        if is_open and exported.delivered is None:
            total = max(shipments.shipped_by(known, time), ZERO)
        elif lacks_it or line in delivered or shipments.unseen(known):
            total = delivered.get(line, ZERO)
        else:
            continue
        line.shipments = shipments.with_total(known, total, time)
        line.shipped = line.shipped_by(None)
        if old and is_open and line in rows:
            line.amount += _amount_shipped(old, time)
        if lacks_it:
            line.ordered += line.shipped_by(time)
    return matched


def _amount_shipped(line: Line, time: Time) -> Decimal:
    """The export gives the amount of the open part. What relot saw leave keeps its old price."""
    unseen = each.quantity if (each := shipments.unseen(line.shipments)) else ZERO
    seen, whole = max(line.shipped_by(time) - unseen, ZERO), line.ordered - unseen
    share = min(seen / whole, Decimal(1)) if whole > ZERO else ZERO
    return (line.amount * share).quantize(Decimal("0.01")) if share else ZERO
