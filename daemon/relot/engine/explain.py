"""Why an order is short, and what would mend it."""

from decimal import Decimal

from relot.domain.orders import Line, Order
from relot.domain.outputs import Holder, Holding, ShortCause, ShortLine
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO


def short_lines(portfolio: Portfolio, order: Order) -> list[ShortLine]:
    """The lines that keep an unserved order waiting."""
    short = []
    for lines in order.lines_by_product().values():
        shelf = portfolio.shelves.get(lines[0].product, [])
        room = {sublot: _within_reach(portfolio, order, sublot) for sublot in shelf}
        if pack(lines, portfolio.options, room.__getitem__):
            continue
        for line in sorted(lines, key=lambda line: line.quantity, reverse=True):
            usable = [sublot for sublot in shelf if line.accepts(sublot.key) and not sublot.held]
            best = max(usable, key=lambda sublot: (room[sublot], sublot.key), default=None)
            there = min(room[best], line.quantity) if best else ZERO
            if best:
                room[best] -= there
            if missing := line.quantity - there:
                key = best.key if best else _wanted_sublot(line)
                cause = _cause(line, shelf)
                mend = Holding(*key.published(), missing)
                holders = _holders(portfolio, line) if cause == "taken" else []
                short.append(
                    ShortLine(line.id, line.product, line.quantity, cause, missing, mend, holders)
                )
    return short


def _within_reach(portfolio: Portfolio, order: Order, sublot: Sublot) -> Decimal:
    if not order.urgent or portfolio.rules.urgent_policy != "first":
        return sublot.free
    yielding = (line for line in sublot.holders if not (line.order.urgent or line.order.pinned))
    return sublot.free + sum((line.quantity for line in yielding), ZERO)


def _wanted_sublot(line: Line) -> SublotKey:
    return line.shipped_from or SublotKey(line.product, line.tone, line.caliber, line.grade)


def _cause(line: Line, shelf: list[Sublot]) -> ShortCause:
    matching = [sublot for sublot in shelf if sublot.on_hand and line.accepts(sublot.key)]
    if any(sublot.usable >= line.quantity and sublot.holders for sublot in matching):
        return "taken"
    if any(sublot.held and sublot.on_hand >= line.quantity for sublot in matching):
        return "on_hold"
    if sum((sublot.usable for sublot in matching), ZERO) >= line.quantity:
        return "fragmented"
    if not matching and any(sublot.on_hand and sublot.key.grade == line.grade for sublot in shelf):
        return "tone_missing"
    return "no_stock"


def _holders(portfolio: Portfolio, line: Line) -> list[Holder]:
    held: dict[Order, Decimal] = {}
    for sublot in portfolio.options(line):
        for holder in sublot.holders:
            held[holder.order] = held.get(holder.order, ZERO) + holder.quantity
    return [
        Holder(order.id, held[order], order.due_date, order.locked, order.urgent)
        for order in sorted(held, key=portfolio.rank)
    ]
