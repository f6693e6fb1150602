"""What the desk can offer for a delivery that cannot be served as it stands.

Each offer has been rehearsed with the engine's own rules, so its events do what it says.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace as with_fields

from relot.desk.candidates import Candidate, Effect
from relot.desk.firing import Firing, firing_for, takes_any_tone
from relot.domain import limits
from relot.domain.orders import Delivery, Line
from relot.domain.outputs import Holder
from relot.domain.placing import fit
from relot.domain.placing.claim import is_weaker
from relot.domain.placing.need import by_product
from relot.domain.placing.room import FREE, Ledger, beside
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO, BadValue, Date
from relot.engine.shortage.lacks import lacks
from relot.engine.site import Site

Kind = Literal["later", "part", "two_tones", "give_way", "fire"]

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


def offers(site: Site, delivery: Delivery) -> list[Offer]:
    """The best first: the less that an offer asks of others, the better it is."""
    if not delivery.waiting or len(delivery.lines) > _MOST_LINES:
        return []
    if delivery.order.vanished:  # new terms from relot would pass for the ERP's listing it again
        return []
    portfolio, found = site.portfolio, list[Offer]()

    def first_that_works(kind: Kind, candidates: Iterator[Candidate]) -> None:
        for candidate in candidates:
            if effect := candidate.rehearse(site):
                with suppress(BadValue):  # its events would be past a limit, and so be rejected
                    found.append(_offer(site, kind, candidate, effect))
                return

    first_that_works("later", _later(portfolio, delivery))
    rest_due = found[0].due_date if found else _free_date(delivery, _far_off(portfolio, delivery))
    first_that_works("part", _in_parts(portfolio, delivery, rest_due))
    first_that_works("two_tones", _in_parts(portfolio, delivery, None))
    first_that_works("give_way", _at_others_cost(site, delivery))
    first_that_works("fire", _fired(portfolio, delivery))
    return found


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
    # First count on later deliveries giving way. Should they not, try free stock alone.
    for room in beside(lambda holder: not is_weaker(holder, delivery)), FREE:
        left = Ledger(room)
        parts: dict[Line, list[tuple[Decimal, date | None]]] = {}
        for line in sorted(delivery.lines, key=lambda line: -line.quantity):
            suitable = [sublot for sublot in portfolio.stock.shelf(line) if fit.suits(line, sublot)]
            if sublot := fit.tightest(line, suitable, left.__getitem__):
                left[sublot] -= line.quantity
                continue
            first = ZERO
            if suitable:
                largest = max(suitable, key=left.spare)
                first = max(left.spare(largest), ZERO)
                left[largest] -= first
            rest = line.quantity - first, rest_due
            parts[line] = [(first, None), rest] if first else [rest]
        on_time = len(delivery.lines) - sum(len(own) == 1 for own in parts.values())
        # The rest of a line that has begun to ship is bound to its sublot.
        can_split = not any(line.shipped_from and len(own) > 1 for line, own in parts.items())
        if parts and can_split and (on_time if rest_due else on_time == len(delivery.lines)):
            yield Candidate(delivery, delivery.due_date, parts=parts)


def _at_others_cost(site: Site, delivery: Delivery) -> Iterator[Candidate]:
    """A higher priority and, if that is not enough, an end to the picking that is in the way."""
    options = [site.portfolio.stock.options(line) for line in delivery.lines]
    if not delivery.urgent or not all(options):
        return
    own = delivery.order.priority
    priorities = sorted({min(own * times, Decimal(limits.PRIORITY)) for times in _PRIORITIES})
    holders = (line.delivery for sublots in options for s in sublots for line in s.holders)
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
    short: dict[tuple[str, str], list[Line]] = {}
    for lack in lacks(portfolio, delivery):
        short.setdefault((lack.line.product, lack.line.grade), []).append(lack.line)
    if not short or not all(takes_any_tone(line) for lines in short.values() for line in lines):
        return
    lots = [firing_for(portfolio, lines) for lines in short.values()]
    comes = max(lot.date + timedelta(portfolio.lots.days_late(lot.product)) for lot in lots)
    due_date = delivery.due_date if comes <= delivery.due_date else _free_date(delivery, comes)
    for _ in range(_LOTS_TRIED):
        if any(lot.quantity >= 10**limits.INTEGER_DIGITS for lot in lots):
            return
        yield Candidate(delivery, due_date, lots=lots)
        lots = [with_fields(lot, quantity=lot.quantity + lot.quantity // 2 + 1) for lot in lots]


def _far_off(portfolio: Portfolio, delivery: Delivery) -> date:
    start = max(delivery.due_date, portfolio.today)
    return date.fromordinal(min(start.toordinal() + _REST_DAYS, date.max.toordinal()))


def _free_date(delivery: Delivery, day: date) -> date:
    """The first day from `day` on which no delivery of the order is due, lest two become one."""
    while day < date.max and any(other.due_date == day for other in delivery.order.deliveries):
        day += timedelta(1)
    return day


def _offer(site: Site, kind: Kind, candidate: Candidate, effect: Effect) -> Offer:
    rests = [day for parts in candidate.parts.values() for _, day in parts if day]
    products = by_product(candidate.delivery.lines)
    unlocked = (each for own in candidate.unlock for each in own.order.deliveries if each.locked)
    return Offer(
        kind=kind,
        due_date=candidate.due_date,
        date=effect.date,
        lines=[
            OfferedLine(line.id, line.product, line.quantity, [q for q, day in parts if not day])
            for line, parts in candidate.parts.items()
        ],
        rest_due=max(rests, default=None),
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
        events=candidate.events(site, kind),
    )
