"""Shipments and their reversals. Goods that have left are booked, whatever relot expected."""

from decimal import Decimal

from relot.domain.boxes import ROUNDING
from relot.domain.errors import Rejected
from relot.domain.inputs import OrderShipped, Shade, ShipmentReversed, ShippedLine
from relot.domain.orders import Line, Order
from relot.domain.orders.shipments import sources, unseen
from relot.domain.orders.shipping import Pick
from relot.domain.outputs import Discrepancy, DiscrepancyKind, Holding
from relot.domain.placing import fit
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.intake import lagging
from relot.engine.intake.naming import could_mean, lines_by_name, named_sublot, no_such_line
from relot.engine.intake.orders import known_order, unordered_line
from relot.engine.intake.stock import Time, check_digits

_Way = tuple[Line, dict[SublotKey, Decimal]]  # with what can still come back, the last first


def ship(portfolio: Portfolio, shipment: OrderShipped, time: Time) -> bool:
    if shipment.lines is None:
        picks = _all_that_remains(portfolio, known_order(portfolio, shipment), time)
    else:
        picks = _named(portfolio, shipment, shipment.lines, +1, time)
    _book(portfolio, shipment.order, picks, time, is_rest=shipment.lines is None)
    return True


def reverse(portfolio: Portfolio, reversal: ShipmentReversed, time: Time) -> bool:
    picks = _named(portfolio, reversal, reversal.lines, -1, time)
    left: dict[Line, Decimal] = {}
    for line, _, quantity in picks:
        left[line] = left.get(line, line.shipped) + quantity
        # A reversal with a time may exceed what has shipped, as it may have arrived first.
        if left[line] < ZERO and not time:
            cause = f"line {line.id!r} has shipped only {line.shipped}"
            raise Rejected("data.lines", f"{cause}. For a return, send relot.stock.adjusted")
    order = portfolio.orders.order(reversal.order)
    if order.status == "shipped" and "cancellation" in order.times:
        portfolio.orders.close(order, "cancelled")  # or the reversal would reopen it
    _book(portfolio, reversal.order, picks, time)
    return True


def _all_that_remains(portfolio: Portfolio, order: Order, time: Time) -> list[Pick]:
    """For a shipment that names no lines. Of several deliveries, it means those that held stock."""
    lines = lines_by_name(order)
    former = [
        each
        for each in order.former_at(time)
        if each.name not in lines
        or lines[each.name].rest(lines[each.name].shipped_by(time), each.ordered)
    ]
    if former and order.has_later("terms", time):  # so it means the order as it was
        totals = [
            (lines.get(each.name) or unordered_line(portfolio, *each.name), each.key, each.ordered)
            for each in former
        ]
    elif order.status == "open":
        held = {lines.get(each.name) for each in former or order.reserved()}
        meant = [each for each in order.deliveries if not held.isdisjoint(each.lines)]
        totals = [
            (line, named_sublot(portfolio, line, Shade(), "data.lines", time), line.ordered)
            for delivery in meant or order.deliveries[:1]
            for line in delivery.lines
        ]
    elif any(unseen(ln.shipments) or (order.vanished and ln.delivered_from) for ln in order.lines):
        # An export has closed it, so the ERP was ahead.
        totals = [(ln, ln.delivered_from, ln.ordered) for ln in order.lines if ln.delivered_from]
    else:
        raise Rejected(
            "data.order",
            f"order {order.id!r} is already {order.status}. "
            "If goods left all the same, send its lines with their tone and caliber",
        )
    rests = ((line, key, line.rest(line.shipped_by(time), total)) for line, key, total in totals)
    return [(line, key, rest) for line, key, rest in rests if rest > ZERO]


def _named(
    portfolio: Portfolio,
    data: OrderShipped | ShipmentReversed,
    named: list[ShippedLine],
    sign: int,
    time: Time,
) -> list[Pick]:
    if not all(shipped.product for shipped in named):
        known_order(portfolio, data)
    order = portfolio.orders.get(data.order)
    lines = lines_by_name(order) if order else {}
    ways: dict[str, list[_Way]] = {}  # by the line's number
    for each in order.lines if order and sign < 0 else ():
        earlier = (shipment for shipment in each.shipments if not shipment.is_after(time))
        ways.setdefault(each.id, []).append((each, sources(earlier)))
    picks: list[Pick] = []
    change: dict[SublotKey, Decimal] = {}
    for number, shipped in enumerate(named):
        field, name = f"data.lines[{number}]", (str(shipped.line), shipped.product)
        own = _way_back(ways.get(name[0], []), shipped) if sign < 0 else []
        if not own:
            if (line := lines.get(name)) is None:
                if not shipped.product:
                    raise no_such_line(field, data.order, shipped.line, ". Name its product")
                line = lines[name] = unordered_line(portfolio, name[0], shipped.product)
            if line.stocked:
                key = named_sublot(portfolio, line, shipped, f"{field}.tone", time)
                own = [(line, key, sign * shipped.quantity)]
        for _, key, quantity in own:
            change[key] = change.get(key, ZERO) - quantity
            check_digits(portfolio, f"{field}.quantity", key, change[key])
        picks += own
    return picks


def _way_back(ways: list[_Way], named: ShippedLine) -> list[Pick]:
    """Goods go back to where they left from, the last first. Empty if none such have left."""
    picks: list[Pick] = []
    left = named.quantity
    for line, gone in sorted(ways, key=lambda way: not way[0].ordered):  # then another product's
        for key in list(gone) if named.product in (None, line.product) else ():
            if (part := min(gone[key], left)) and could_mean(named, key):
                picks.append((line, key, -part))
                gone[key] -= part
                left -= part
        if picks:  # one row is one product
            break
    return [*picks, (*picks[0][:2], -left)] if picks and left else picks


def _book(
    portfolio: Portfolio, name: str, picks: list[Pick], time: Time, is_rest: bool = False
) -> None:
    wrong = _wrong_goods(portfolio, picks, time)
    most = {line: _most(line) for line, _, _ in picks}
    awaited = {line for line, _, _ in picks if line.shortened}  # an export has dropped it as done
    portfolio.shipping.ship(portfolio.orders.order(name), picks, time, is_rest)
    for code in {n for _, key, _ in picks for n in portfolio.journals.names_since(key, time)}:
        lagging.end_doubt(portfolio, code)
    for line, (key, quantity) in {line: (key, q) for line, key, q in picks}.items():
        kind: DiscrepancyKind
        if quantity < ZERO and line.shipped < ZERO:
            kind, excess, what = "not_shipped", -line.shipped, "came back that had not shipped"
        elif quantity > ZERO and not line.ordered and line in awaited:
            continue
        elif quantity > ZERO and not line.ordered:
            kind, excess, what = "not_ordered", quantity, "shipped that relot has no order for"
        elif quantity > ZERO and line.shipped > max(most[line], line.ordered):
            kind, excess, what = "over_shipped", line.shipped - line.ordered, "too many shipped"
        elif line in wrong:
            kind, (key, excess) = "wrong_goods", wrong[line]
            what = "shipped that are not as ordered, or not like the rest of the line or its group"
        else:
            continue
        text = f"Order {name}, line {line.id}: {excess} of {key} {what}."
        portfolio.report(Discrepancy(kind, text, name, line.id, Holding(*key.published(), excess)))


def _most(line: Line) -> Decimal:
    """What may have shipped of it in all. Whole boxes are no over-delivery."""
    needed = max(
        line.ordered, line.rest(ZERO), line.shipped + line.quantity if line.quantity else ZERO
    )
    return needed + (line.box or ZERO) * ROUNDING


def _wrong_goods(
    portfolio: Portfolio, picks: list[Pick], time: Time
) -> dict[Line, tuple[SublotKey, Decimal]]:
    """Of a kind that the line does not accept, from a second sublot, or unlike its mates."""
    first: dict[Line, SublotKey] = {}
    codes: dict[Tie, str] = {}
    wrong = {}
    for line, key, quantity in picks:
        suits = any(
            fit.suits(line, Sublot(name)) for name in portfolio.journals.names_since(key, time)
        )
        if quantity > ZERO and not (suits and first.setdefault(line, key) == key):
            wrong[line] = key, quantity
        for tie in line.ties if quantity > ZERO else ():
            if (code := getattr(key, tie.kind)) and codes.setdefault(tie, code) != code:
                wrong[line] = key, quantity
    return wrong
