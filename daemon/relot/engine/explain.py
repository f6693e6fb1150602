"""Why an order is short, and what would mend it."""

from collections.abc import Iterable
from decimal import Decimal
from operator import attrgetter

from relot.domain.orders import Line, Order
from relot.domain.outputs import Holder, Holding, ShortCause, ShortLine
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.engine.mend import Mend, gives_way, mends

_NAMED_ORDERS = 20  # a best seller has hundreds of holders, and an event must stay small


def short_lines(portfolio: Portfolio, order: Order) -> list[ShortLine]:
    """The lines that keep an unserved order waiting."""
    return [short_line(portfolio, mend) for mend in mends(portfolio, order)]


def short_line(portfolio: Portfolio, mend: Mend) -> ShortLine:
    line = mend.line
    # A line that fits today is short only because the order's other mends wake its rivals.
    takers = _standing_in_the_way(portfolio, line) or mend.ahead
    cause = "on_hold" if mend.sublot.held else _cause(portfolio, line, bool(takers))
    return ShortLine(
        line=line.id,
        product=line.product,
        quantity=line.quantity,
        cause=cause,
        missing=mend.quantity,
        mend=Holding(*mend.sublot.key.published(), mend.quantity),
        taken_by=holders(portfolio, takers) if cause == "taken" else [],
    )


def holders(portfolio: Portfolio, lines: Iterable[Line]) -> list[Holder]:
    """The orders of these lines, the strongest claim first."""
    held: dict[Order, Decimal] = {}
    for line in lines:
        held[line.order] = held.get(line.order, ZERO) + line.quantity
    return [
        Holder(order.id, held[order], order.due_date, order.locked, order.urgent)
        for order in sorted(held, key=portfolio.rank)[:_NAMED_ORDERS]
    ]


def _cause(portfolio: Portfolio, line: Line, others_in_the_way: bool) -> ShortCause:
    """The line is judged together with those of its order that could take the same stock."""
    shelf = [sublot for sublot in portfolio.shelves.get(line.product, ()) if sublot.on_hand]

    def suitable(own: Line) -> list[Sublot]:
        return [sublot for sublot in shelf if own.accepts(sublot.key)]

    if not (matching := set(suitable(line))):
        same_grade = any(sublot.key.grade == line.grade for sublot in shelf)
        return "tone_missing" if same_grade else "no_stock"
    siblings = (own for own in line.order.lines if own.product == line.product)
    lines = [own for own in siblings if matching.intersection(suitable(own))]
    if pack(lines, suitable, attrgetter("usable")):
        return "taken" if others_in_the_way else "fragmented"
    if pack(lines, suitable, attrgetter("on_hand")):
        return "on_hold"
    stock = {sublot for own in lines for sublot in suitable(own)}
    enough = sum(sublot.usable for sublot in stock) >= sum(own.quantity for own in lines)
    return "fragmented" if enough else "no_stock"


def _standing_in_the_way(portfolio: Portfolio, line: Line) -> list[Line]:
    return [
        holder
        for sublot in portfolio.options(line)
        for holder in sublot.holders
        if not gives_way(portfolio, holder.order, line.order)
    ]
