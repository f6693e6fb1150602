"""What a waiting delivery lacks right now, if nobody else were to ask for new stock."""

from collections.abc import Container
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from relot.domain import fit
from relot.domain.orders import Delivery, Line
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO

_key = attrgetter("key")


class Lack(NamedTuple):
    """A sublot on hold is named only if the line can name no other. It must be released too."""

    line: Line
    key: SublotKey
    held: bool
    quantity: Decimal


def comes_first(portfolio: Portfolio, delivery: Delivery) -> bool:
    return delivery.urgent and portfolio.rules.urgent_policy == "first"


def gives_way(portfolio: Portfolio, holder: Delivery, delivery: Delivery) -> bool:
    """Whether the delivery can count on getting what the holder has."""
    return comes_first(portfolio, delivery) and not (holder.urgent or holder.pinned)


def lacks(
    portfolio: Portfolio, delivery: Delivery, without: Container[Delivery] = ()
) -> list[Lack]:
    """`without` are deliveries whose stock counts as free."""
    within = reach(portfolio, delivery, without)
    return [
        lack
        for lines in delivery.lines_by_product().values()
        if not _fit_already(portfolio, lines, within)
        for lack in _top_ups(portfolio, lines, within)
    ]


def reach(portfolio: Portfolio, delivery: Delivery, without: Container[Delivery] = ()) -> fit.Room:
    """How much of each sublot the delivery can count on."""

    @cache
    def within(sublot: Sublot) -> Decimal:
        yielding = (
            line.quantity
            for line in sublot.holders
            if line.delivery in without or gives_way(portfolio, line.delivery, delivery)
        )
        return sum(yielding, sublot.free)

    return within


def _fit_already(portfolio: Portfolio, lines: list[Line], reach: fit.Room) -> bool:
    if pack(lines, portfolio.options, reach):
        return True
    if not comes_first(portfolio, lines[0].delivery):
        return False
    movable = [
        line
        for line in portfolio.demand[lines[0].product]
        if line.sublot and line.delivery.urgent and not line.delivery.locked
    ]
    return pack(movable + lines, portfolio.options, fit.room) is not None


def _top_ups(portfolio: Portfolio, lines: list[Line], reach: fit.Room) -> list[Lack]:
    """For a delivery's lines of one product. Each goes where it needs the least."""
    product = lines[0].product
    shelf = [sublot for sublot in portfolio.shelves.get(product, ()) if not sublot.held]
    # New stock first makes up for what a sublot stands below zero, or below its holds.
    left = {sublot: fit.spare(sublot, reach) + min(sublot.balance, ZERO) for sublot in shelf}
    found = []
    for line in sorted(lines, key=_hardest_first):
        if not (suitable := fit.suitable(line, left)):
            key = line.shipped_from or SublotKey(product, line.tone, line.caliber, line.grade)
            suitable = [portfolio.sublots.get(key) or Sublot(key)]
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
