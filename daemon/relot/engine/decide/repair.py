"""Step 1 of a decision: free whatever no longer fits."""

from relot.domain.orders import Line, Order
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.engine.decide.fill import place_in_free_stock


def repair(portfolio: Portfolio) -> None:
    """Afterwards no sublot is overbooked, and every order holds all its lines or none."""
    changes = portfolio.changes
    if not (changes.overbooked or changes.held_before):
        return
    # A lock that no choice could save goes first, so that no other breaks for its sake.
    for sublot in changes.overbooked:
        for line in sublot.holders:
            if line.order.locked and line.quantity > sublot.usable:
                portfolio.break_lock(line.order)
    for sublot in changes.overbooked:
        if sublot.free < ZERO:
            _evict_the_weakest(portfolio, sublot)
    incomplete = [
        order
        for order in changes.held_before
        if order.served and any(line.sublot is None for line in order.lines)
    ]
    incomplete.sort(key=portfolio.rank)
    for order in incomplete:
        reason = changes.reasons.get(order, "repaired")
        placement = place_in_free_stock(portfolio, order) if order.planned else None
        if isinstance(placement, dict):
            portfolio.serve(order, placement, reason)
            continue
        _let_go(portfolio, order)
        portfolio.release(order, reason)


def _evict_the_weakest(portfolio: Portfolio, sublot: Sublot) -> None:
    def claim(line: Line) -> tuple[object, ...]:
        return *portfolio.rank(line.order), line.id

    left = sublot.usable
    for line in sorted(sublot.holders, key=claim):
        if line.quantity <= left:
            left -= line.quantity
            continue
        portfolio.touch(line.order, "repaired")
        _let_go(portfolio, line.order)
        portfolio.unreserve(line)


def _let_go(portfolio: Portfolio, order: Order) -> None:
    if order.locked:
        portfolio.break_lock(order)
    else:
        portfolio.ease(order)
