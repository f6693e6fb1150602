"""Step 1 of a decision: take back reservations that the stock no longer covers."""

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.need import ties_among
from relot.domain.placing.room import EMPTY, Ledger
from relot.domain.placing.tie import Tie, agree
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.engine.decide.fill import place_in_free_stock


def repair(portfolio: Portfolio) -> None:
    """Afterwards no sublot is overbooked, no tie is broken, and each delivery is whole or empty."""
    changes = portfolio.changes
    if not (changes.overbooked or changes.before):
        return
    for delivery in changes.before:
        # Beyond the horizon a delivery keeps its reservations. An expected one loses its places.
        may_stay = _may_take_stock(portfolio, delivery) or (
            delivery.served and not (delivery.suspended or delivery.awaits(portfolio.today)[1])
        )
        if delivery.covered and not may_stay:
            portfolio.placing.let_go(delivery)
            portfolio.placing.release(delivery, "suspended")
    # A lock that no choice could save goes first, so that no other breaks for its sake.
    for sublot in changes.overbooked:
        for line in sublot.holders:
            if line.delivery.locked and line.quantity > sublot.usable:
                portfolio.placing.break_lock(line.delivery)
    if portfolio.groups.ties:
        for tie in ties_among(line for delivery in changes.before for line in delivery.lines):
            _untangle(portfolio, tie)
    for sublot in changes.overbooked:
        if fit.spare(sublot) < ZERO:
            _evict_the_weakest(portfolio, sublot)
    incomplete = [
        delivery
        for delivery in changes.before
        if delivery.covered and any(line.sublot is None for line in delivery.lines)
    ]
    incomplete.sort(key=portfolio.placing.rank)
    for delivery in incomplete:
        reason = changes.reasons.get(delivery, "repaired")
        placement = (
            place_in_free_stock(portfolio, delivery)
            if _may_take_stock(portfolio, delivery)
            else None
        )
        if isinstance(placement, dict):
            portfolio.placing.place(delivery, placement, reason)
        else:
            portfolio.placing.let_go(delivery)
            portfolio.placing.release(delivery, reason)


def _may_take_stock(portfolio: Portfolio, delivery: Delivery) -> bool:
    """The pickers may begin however far off the date is."""
    is_picked = delivery.locked and portfolio.changes.reasons.get(delivery) == "picked"
    return delivery.in_horizon or is_picked


def _untangle(portfolio: Portfolio, tie: Tie) -> None:
    """The first shipment settles the code, or else the strongest claim."""
    for line in tie.lines if tie.fixed else ():
        if line.sublot and not fit.suits(line, line.sublot):
            portfolio.placing.evict(line)
    places = {line: line.sublot for line in tie.lines if line.sublot}
    if len({tie.code(sublot) for sublot in places.values()}) < 2:
        return

    def strength(line: Line) -> tuple[object, ...]:
        """Within a delivery, the line that has just been picked or relabelled leads."""
        was = portfolio.changes.before.get(line.delivery, {}).get(line.id)
        return *portfolio.placing.rank(line.delivery), not was or was[0] is line.sublot, line.id

    settled = None
    for line in sorted(places, key=strength):
        code = tie.code(places[line])
        if settled is None or agree(code, settled):
            settled = settled or code
        else:
            portfolio.placing.evict(line)


def _evict_the_weakest(portfolio: Portfolio, sublot: Sublot) -> None:
    places = {line: each for each in fit.with_kin([sublot]) for line in each.holders}
    left = Ledger(EMPTY)
    for line in portfolio.placing.ranked(places):
        if line.quantity <= left.spare(places[line]):
            left.take({line: places[line]})
        else:
            portfolio.placing.evict(line)
