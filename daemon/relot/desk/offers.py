"""What the desk can offer for a delivery that cannot be served as it stands.

Each offer has been rehearsed with the engine's own rules, so its events do what it says.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace as with_fields

from relot.desk.candidates import Candidate, Effect
from relot.desk.firing import Firing, firing_for, on_one_lot
from relot.desk.parts import better_grades, in_part, in_two_tones
from relot.domain import limits
from relot.domain.boxes import boxes_to_hold
from relot.domain.cloudevents import encode_input
from relot.domain.orders import Delivery, Line
from relot.domain.outputs import Holder
from relot.domain.placing.claim import is_weaker
from relot.domain.placing.need import by_product, with_mates
from relot.domain.placing.room import FREE, Room, beside
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO, Date
from relot.engine.shortage.lacks import lacks
from relot.engine.site import Site

Kind = Literal["better_grade", "later", "part", "two_tones", "give_way", "fire"]

_DATES_TRIED = 8
_LOTS_TRIED = 8  # each half as large again as the last, as others may take from it first
_PRIORITIES = 2, 5, 20, limits.PRIORITY  # to try, as multiples of the order's own
_REST_DAYS = 30  # until the rest of a part shipment is due, if no lot gives it a date
_MOST_LINES = 100  # offers for a larger delivery would be too long to read and to rehearse


class OfferedLine(Struct):
    """`quantities` are the parts that ship on time, each from one sublot."""

    line: str
    product: str
    quantity: Decimal
    quantities: list[Decimal]
    packing: Packing
    # Whether its parts are bound to one tone and to one caliber, and to those of its mates.
    same_tone: bool
    same_caliber: bool
    grade: str | None  # the better one that it gets


class Offer(Struct):
    kind: Kind
    due_date: Date  # the delivery's, once the offer is taken
    lines: list[OfferedLine]
    rest_due: Date | None
    priority: Decimal | None
    lots: list[Firing]
    gives_way: list[Holder]  # who would lose their stock
    events: list[dict[str, Any]]
    date: Date  # by which its goods should exist
    rest_covered: bool = False  # whether stock or a lot would be there for the rest


def offers(site: Site, delivery: Delivery) -> list[Offer]:
    """The best first: the less that an offer asks of others, the better it is."""
    if not delivery.waiting or len(delivery.lines) > _MOST_LINES:
        return []
    if delivery.order.vanished:  # new terms from relot would pass for the ERP's listing it again
        return []
    portfolio, found = site.portfolio, dict[Kind, Offer]()

    def first_that_works(kind: Kind, candidates: Iterator[Candidate]) -> None:
        for candidate in candidates:
            if effect := candidate.rehearse(site):
                found[kind] = _offer(site, kind, candidate, effect)
                return

    first_that_works("better_grade", _in_better_grades(portfolio, delivery))
    first_that_works("later", _later(portfolio, delivery))
    later = found.get("later")
    rest_due = later.due_date if later else _free_date(delivery, _far_off(portfolio, delivery))
    first_that_works("part", _in_parts(portfolio, delivery, rest_due))
    first_that_works("two_tones", _in_parts(portfolio, delivery, None))
    first_that_works("give_way", _at_others_cost(site, delivery))
    first_that_works("fire", _fired(portfolio, delivery))
    return list(found.values())


def _rooms(delivery: Delivery) -> tuple[Room, Room]:
    """First count on later deliveries giving way. Should they not, try free stock alone."""
    return beside(lambda holder: not is_weaker(holder, delivery)), FREE


def _in_better_grades(portfolio: Portfolio, delivery: Delivery) -> Iterator[Candidate]:
    for room in _rooms(delivery):
        if grades := better_grades(portfolio, delivery, room):
            yield Candidate(delivery, delivery.due_date, grades=grades)


def _later(portfolio: Portfolio, delivery: Delivery) -> Iterator[Candidate]:
    """The days on which its products' lots come, skipping those before each line could fit."""
    dates: set[date] = set()
    earliest = delivery.due_date
    for line in delivery.lines:
        parts = portfolio.stock.coming.get(line.product, ())
        own = {part.comes for part in parts if part.comes and part.whole >= line.quantity}
        dates |= {part.comes for part in parts if part.comes}
        if not portfolio.stock.options(line):
            earliest = max(earliest, min(own, default=date.max))
    later = sorted(day for day in dates if day > delivery.due_date and day >= earliest)
    for day in later[:_DATES_TRIED]:
        yield Candidate(delivery, _free_date(delivery, day))


def _in_parts(
    portfolio: Portfolio, delivery: Delivery, rest_due: date | None
) -> Iterator[Candidate]:
    """Cut each short line to what its largest sublot holds, and make the rest a line of its own.

    The rest is due on `rest_due`. Without one it ships on time, from a second sublot.
    """
    for room in _rooms(delivery):
        cuts = (in_part if rest_due else in_two_tones)(portfolio.stock, delivery, room)
        is_any_on_time = any(cuts.get(line, line.quantity) for line in delivery.lines)
        # The rest of a line that has begun to ship is bound to its sublot.
        can_split = not any(line.shipped_from and first for line, first in cuts.items())
        if cuts and can_split and is_any_on_time:
            yield Candidate(delivery, delivery.due_date, cuts=cuts, rest_due=rest_due)


def _at_others_cost(site: Site, delivery: Delivery) -> Iterator[Candidate]:
    """A higher priority and, if that is not enough, an end to the picking that is in the way."""
    options = [site.portfolio.stock.options(line) for line in delivery.lines]
    if not delivery.urgent or not all(options):
        return
    own = delivery.order.priority
    priorities = sorted({min(own * times, Decimal(limits.PRIORITY)) for times in _PRIORITIES})
    holders = [line.delivery for sublots in options for s in sublots for line in s.holders]
    holders += (line.delivery for line in with_mates(delivery.lines))
    locked = sorted({each for each in holders if each.locked}, key=lambda each: each.arrival)
    highest = Candidate(delivery, delivery.due_date, priorities[-1])
    if highest.rehearse(site):
        yield from (replace(highest, priority=priority) for priority in priorities)
    elif locked:
        for priority in None, priorities[-1]:
            candidate = replace(highest, priority=priority, unlock=locked)
            if effect := candidate.rehearse(site):
                yield replace(candidate, unlock=[each for each in locked if each in effect.moved])
                yield candidate


def _fired(portfolio: Portfolio, delivery: Delivery) -> Iterator[Candidate]:
    short: dict[tuple[str, str], dict[Line, None]] = {}
    for lack in lacks(portfolio, delivery):
        if not (lines := on_one_lot(lack.line)):
            return
        short.setdefault((lack.line.product, lack.line.grade), {}).update(dict.fromkeys(lines))
    if not (lots := [firing_for(portfolio, list(lines)) for lines in short.values()]):
        return
    comes = max(lot.date + timedelta(portfolio.lots.days_late(lot.product)) for lot in lots)
    due_date = delivery.due_date if comes <= delivery.due_date else _free_date(delivery, comes)
    for _ in range(_LOTS_TRIED):
        if any(lot.quantity >= 10**limits.INTEGER_DIGITS for lot in lots):
            return
        yield Candidate(delivery, due_date, lots=lots)
        lots = list(map(_larger, lots))


def _larger(lot: Firing) -> Firing:
    quantity = boxes_to_hold(lot.quantity + lot.quantity // 2 + 1, lot.packing.box)
    return with_fields(lot, quantity=quantity)


def _far_off(portfolio: Portfolio, delivery: Delivery) -> date:
    start = max(delivery.due_date, portfolio.today)
    return date.fromordinal(min(start.toordinal() + _REST_DAYS, date.max.toordinal()))


def _free_date(delivery: Delivery, day: date) -> date:
    """The first day from `day` on which no delivery of the order is due, lest two become one."""
    while day < date.max and any(other.due_date == day for other in delivery.order.deliveries):
        day += timedelta(1)
    return day


def _offer(site: Site, kind: Kind, candidate: Candidate, effect: Effect) -> Offer:
    products = by_product(with_mates(candidate.delivery.lines))
    unlocked = (each for own in candidate.unlock for each in own.order.deliveries if each.locked)
    return Offer(
        kind=kind,
        due_date=candidate.due_date,
        date=effect.date,
        lines=[_line(site, candidate, line) for line in (*candidate.cuts, *candidate.grades)],
        rest_due=candidate.rest_due,
        rest_covered=effect.rest_covered,
        priority=candidate.priority,
        lots=candidate.lots,
        gives_way=[
            Holder(
                other.order.id,
                sum((line.quantity for line in other.lines if line.product in products), ZERO),
                other.due_date,
                other.locked,
                other.urgent,
            )
            for other in sorted({*effect.displaced, *unlocked}, key=site.portfolio.placing.rank)
        ],
        events=[msgspec.json.decode(encode_input(each)) for each in candidate.events(site, kind)],
    )


def _line(site: Site, candidate: Candidate, line: Line) -> OfferedLine:
    first = candidate.cuts.get(line, line.quantity)
    in_two = line in candidate.cuts and not candidate.rest_due
    return OfferedLine(
        line.id,
        line.product,
        line.quantity,
        quantities=[first, line.quantity - first] if in_two else [first] if first else [],
        packing=site.portfolio.products.packing(line.product),
        same_tone=bool(line.tone or line.same_tone),
        same_caliber=bool(line.caliber or line.same_caliber or in_two),
        grade=candidate.grades.get(line),
    )
