"""What a waiting delivery lacks right now, if nobody else were to ask for new stock."""

from collections.abc import Container
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.claim import beside_the_pinned
from relot.domain.placing.need import by_product, needs
from relot.domain.placing.place import place, place_need
from relot.domain.placing.room import Room, beside
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.decide.watch import urgent_rivals

_key = attrgetter("key")


class Lack(NamedTuple):
    """A sublot on hold is named only if the line can name no other. It must be released too."""

    line: Line
    key: SublotKey
    held: bool
    quantity: Decimal


def lacks(
    portfolio: Portfolio, delivery: Delivery, without: Container[Delivery] = ()
) -> list[Lack]:
    """`without` are deliveries whose stock counts as free."""
    room = reach(portfolio, delivery, without)
    return [
        lack
        for need in needs(delivery.lines)
        if not _fits_already(portfolio, need, room)
        for lack in _cheapest(portfolio, need, room)
    ]


def reach(portfolio: Portfolio, delivery: Delivery, without: Container[Delivery] = ()) -> Room:
    """The room that the delivery can count on."""
    gives_way = portfolio.placing.policy.gives_way
    return beside(lambda holder: not (holder in without or gives_way(holder, delivery)))


def _fits_already(portfolio: Portfolio, need: list[Line], reach: Room) -> bool:
    if place_need(need, portfolio.stock.options, reach):
        return True
    if not portfolio.placing.policy.comes_first(need[0].delivery):
        return False
    movable = [line for line in urgent_rivals(portfolio, need) if line.sublot]
    return place(movable + need, portfolio.stock.options, beside_the_pinned()) is not None


def _cheapest(portfolio: Portfolio, need: list[Line], reach: Room) -> list[Lack]:
    return [
        lack for lines in by_product(need).values() for lack in _top_ups(portfolio, lines, reach)
    ]


def _top_ups(portfolio: Portfolio, lines: list[Line], reach: Room) -> list[Lack]:
    """For a delivery's lines of one product. Each goes where it needs the least."""
    product = lines[0].product
    shelf = [sublot for sublot in portfolio.stock.shelves.get(product, ()) if not sublot.held]
    # New stock first makes up for what a sublot stands below zero, or below its holds.
    left = {sublot: reach.spare(sublot) + min(sublot.balance, ZERO) for sublot in shelf}
    found = []
    for line in sorted(lines, key=_hardest_first):
        if not (suitable := fit.suitable(line, left)):
            key = line.shipped_from or SublotKey(product, line.tone, line.caliber, line.grade)
            suitable = [portfolio.stock.sublots.get(key) or Sublot(key)]
            left[suitable[0]] = suitable[0].on_hand
        # A sublot on hold is among them only if an earlier line needed it. Prefer any other.
        usable = [sublot for sublot in suitable if not (sublot.holds and sublot.held)] or suitable
        enough = min(line.quantity, max(map(left.__getitem__, usable)))
        best = min((sublot for sublot in usable if left[sublot] >= enough), key=_key)
        missing = max(line.quantity - left[best], ZERO)
        left[best] += missing - line.quantity
        if missing or best.held:
            found.append(Lack(line, best.key, best.held, missing))
    return found


def _hardest_first(line: Line) -> tuple[bool, bool, bool, Decimal]:
    return line.shipped_from is None, not line.tone, not line.caliber, -line.quantity
