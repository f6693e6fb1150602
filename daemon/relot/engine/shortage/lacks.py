"""What a waiting delivery lacks right now, if nobody else were to ask for new stock."""

from collections.abc import Container

from relot.domain.orders import Delivery, Line
from relot.domain.placing.claim import beside_the_pinned
from relot.domain.placing.need import needs, ties_among, with_mates
from relot.domain.placing.place import place, place_need
from relot.domain.placing.room import Room, beside
from relot.domain.placing.tie import agree
from relot.domain.portfolio import Portfolio
from relot.engine.decide.watch import urgent_rivals
from relot.engine.shortage.top_ups import (
    NO_CODES,
    Codes,
    Lack,
    cheapest,
    required,
    settled,
    top_ups,
)


def lacks(
    portfolio: Portfolio,
    delivery: Delivery,
    without: Container[Delivery] = (),
    codes: Codes = NO_CODES,
) -> list[Lack]:
    """`without` are deliveries whose stock counts as free. `codes` go before cheaper ones."""
    room = reach(portfolio, delivery, without)
    return [
        lack
        for need in needs(delivery.lines)
        if not _fits_already(portfolio, need, room)
        for lack in _cheapest(portfolio, need, room, codes)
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


def _cheapest(portfolio: Portfolio, need: list[Line], room: Room, codes: Codes) -> list[Lack]:
    if mates := _must_move(portfolio, need, room):
        need, room = need + mates, room.without(mates)
    given = {tie: code for tie, code in codes.items() if code and not settled(tie, room)}
    return top_ups(portfolio.stock, need, room, cheapest(portfolio.stock, need, room, given))


def _must_move(portfolio: Portfolio, need: list[Line], room: Room) -> list[Line]:
    """Mates that no new stock could match: they count on a lot, or a line requires another code."""
    if not (tied := ties_among(need)):
        return []
    mates = [line for line in with_mates(need) if room.where(line)]
    can_move = portfolio.placing.policy.comes_first(need[0].delivery) and not any(
        line.delivery.pinned for line in mates
    )
    clashes = (tie for tie in tied if not agree(required(tie, tied[tie]), settled(tie, room)))
    if can_move and any(not tie.fixed for tie in clashes):
        return mates
    return [line for line in mates if line.sublot and line.sublot.comes]
