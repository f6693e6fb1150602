"""Step 1 of a decision: take back reservations that the stock no longer covers."""

from operator import attrgetter

from relot.domain import fit
from relot.domain.orders import Delivery, Line
from relot.domain.packing import Ledger
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.engine.decide.fill import place_in_free_stock


def repair(portfolio: Portfolio) -> None:
    """Afterwards no sublot is overbooked, and every delivery holds all its lines or none."""
    changes = portfolio.changes
    if not (changes.overbooked or changes.before):
        return
    for delivery in changes.before:
        # Beyond the horizon a delivery keeps its reservations. An expected one loses its places.
        may_stay = _may_take_stock(portfolio, delivery) or (
            delivery.served and not (delivery.suspended or delivery.awaits(portfolio.today)[1])
        )
        if delivery.covered and not may_stay:
            portfolio.let_go(delivery)
            portfolio.release(delivery, "suspended")
    # A lock that no choice could save goes first, so that no other breaks for its sake.
    for sublot in changes.overbooked:
        for line in sublot.holders:
            if line.delivery.locked and line.quantity > sublot.usable:
                portfolio.break_lock(line.delivery)
    for sublot in changes.overbooked:
        if fit.spare(sublot) < ZERO:
            _evict_the_weakest(portfolio, sublot)
    incomplete = [
        delivery
        for delivery in changes.before
        if delivery.covered and any(line.sublot is None for line in delivery.lines)
    ]
    incomplete.sort(key=portfolio.rank)
    for delivery in incomplete:
        reason = changes.reasons.get(delivery, "repaired")
        placement = (
            place_in_free_stock(portfolio, delivery)
            if _may_take_stock(portfolio, delivery)
            else None
        )
        if isinstance(placement, dict):
            portfolio.place(delivery, placement, reason)
        else:
            portfolio.let_go(delivery)
            portfolio.release(delivery, reason)


def _may_take_stock(portfolio: Portfolio, delivery: Delivery) -> bool:
    """The pickers may begin however far off the date is."""
    is_picked = delivery.locked and portfolio.changes.reasons.get(delivery) == "picked"
    return delivery.in_horizon or is_picked


def _evict_the_weakest(portfolio: Portfolio, sublot: Sublot) -> None:
    def claim(line: Line) -> tuple[object, ...]:
        return *portfolio.rank(line.delivery), line.id

    places = {line: each for each in fit.with_kin([sublot]) for line in each.holders}
    left = Ledger(attrgetter("usable"))
    for line in sorted(places, key=claim):
        if line.quantity <= left.spare(places[line]):
            left[places[line]] -= line.quantity
        else:
            portfolio.evict(line)
