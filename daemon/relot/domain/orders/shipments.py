"""What has left for one line, and the sublot that this ties the rest of the line to."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate, groupby, takewhile
from operator import attrgetter
from typing import NamedTuple

from relot.domain import limits
from relot.domain.stock import SublotKey
from relot.domain.stock.journal import names_through
from relot.domain.stock.movements import NO_TIME, Movement
from relot.domain.values import ZERO

_ROUNDING = Decimal("0.02")  # an ERP that lacks no more than this of a load has booked that load


class Shipment(NamedTuple):
    time: datetime | None
    quantity: Decimal  # below zero for a reversal
    key: SublotKey | None  # None for what relot knows of only from an export
    up_to: Decimal | None = None  # the line's total, if all that was said is "all the rest"
    # `key` is the code that the goods have now. It follows from these and the product's journal.
    origin: SublotKey | None = None  # the code under which they left, if that is another
    number: int = 0  # of the site's latest movement as it arrived
    unbooked: Decimal = ZERO  # the part that no export has shown yet
    awaited: date | None = None  # the day on which an export with no time told of it

    def is_after(self, time: datetime | None) -> bool:
        return bool(time and self.time and self.time > time)


Shipments = tuple[Shipment, ...]  # in the sequence in which they happened


def with_shipment(shipments: Shipments, new: Shipment) -> Shipments:
    later = (number for number, each in enumerate(shipments) if each.is_after(new.time))
    place = next(later, len(shipments))
    return (*shipments[:place], new, *shipments[place:])


def unseen(shipments: Shipments) -> Decimal:
    return sum((each.quantity for each in shipments if not each.key), ZERO)


def with_unseen(shipments: Shipments, new: Shipment) -> Shipments:
    """An export has delivered more than relot knows of, or less than earlier exports had."""
    if new.quantity > ZERO:
        return with_shipment(shipments, new)
    return _less_unseen(shipments[::-1], -new.quantity, lambda _: True)[::-1]


def unbooked(shipments: Shipments, time: datetime | None) -> Decimal:
    return sum((each.unbooked for each in shipments if not each.is_after(time)), ZERO)


def lacked(shipments: Shipments, least: Decimal, time: datetime | None) -> Decimal | None:
    """How much of its unbooked loads the ERP lacks, if it is short of their total by `least`.

    It books loads whole, and mostly the oldest first. Any more that it lacks, it has made up with
    loads that no event has told of yet. None if it is short by more than all of them.
    """
    loads = [each.unbooked for each in shipments if each.unbooked and not each.is_after(time)]
    runs = [ZERO, *accumulate(reversed(loads))]
    if least in runs or least in (runs[-1] - each for each in loads):
        return least
    if least > ZERO and any(ZERO < least - run <= (runs[-1] - run) * _ROUNDING for run in runs):
        return least
    return min((run for run in runs if run >= max(least, ZERO)), default=None)


def without_awaited(shipments: Shipments, since: date) -> Shipments:
    return tuple(each for each in shipments if not (each.awaited and each.awaited >= since))


def with_unbooked(shipments: Shipments, behind: Decimal, time: datetime | None) -> Shipments:
    """The ERP lacks this much of what had left by then. It books the oldest loads first."""
    places = [n for n, each in enumerate(shipments) if each.key and not each.is_after(time)]
    marked, left = dict.fromkeys(places, ZERO), behind
    for place in reversed(places):
        if left:
            marked[place] = shipments[place].unbooked
            left -= marked[place]
    if left:  # no run of the latest adds up to it
        marked, left = dict.fromkeys(places, ZERO), max(behind, ZERO)
        for place in sorted(places, key=lambda n: (not shipments[n].unbooked, -n)):
            marked[place] = min(left, max(shipments[place].quantity, ZERO))
            left -= marked[place]
    return tuple(
        each._replace(unbooked=marked.get(n, each.unbooked)) for n, each in enumerate(shipments)
    )


def topped_up(shipments: Shipments, total: Decimal, time: datetime | None) -> Shipments:
    """An export gives a finished line's total. Every load that relot has seen is part of it."""
    seen = tuple(each for each in shipments if each.key)
    more = total - shipped_by(seen, None)
    return with_shipment(seen, Shipment(time, more, None, total)) if more > ZERO else seen


def accounted_for(shipments: Shipments, new: Shipment, today: date) -> Shipments:
    """The new one is among the unseen of a later export, or of one that was ahead of it.

    An ERP may post a delivery before the lorry has gone.
    """
    day = new.time.date() if new.time else today

    def includes(each: Shipment) -> bool:
        is_awaited = bool(each.awaited and (day - each.awaited).days <= limits.LAG_DAYS)
        return each.is_after(new.time) or (new.quantity > ZERO and (is_awaited or bool(each.up_to)))

    return _less_unseen(shipments, new.quantity, includes)


def _less_unseen(
    shipments: Shipments, quantity: Decimal, among: Callable[[Shipment], bool]
) -> Shipments:
    left = []
    for each in shipments:
        part = min(quantity, each.quantity) if not each.key and among(each) else ZERO
        quantity -= part
        if not part:
            left.append(each)
        elif part != each.quantity:
            left.append(each._replace(quantity=each.quantity - part))
    return tuple(left)


def shipped_by(shipments: Shipments, time: datetime | None) -> Decimal:
    return sum((each.quantity for each in shipments if not each.is_after(time)), ZERO)


def with_more_ordered(shipments: Shipments, more: Decimal, time: datetime | None) -> Shipments:
    """The line turns out to have been larger, and so does each later "all the rest"."""
    return tuple(
        each._replace(up_to=each.up_to + more) if each.up_to and each.is_after(time) else each
        for each in shipments
    )


def followed(
    shipment: Shipment, relabels: list[Movement], follows: Callable[[SublotKey, SublotKey], bool]
) -> Shipment:
    """With the code that its goods have after those of the relabels that came later."""
    if not (origin := shipment.origin or shipment.key):
        return shipment
    place = shipment.time or NO_TIME, shipment.number

    def is_later(relabel: Movement) -> bool:
        if relabel.number > shipment.number and (relabel.arrived or not shipment.time):
            return True
        return bool(shipment.time) and (relabel.time, relabel.number) > place

    names = names_through(origin, filter(is_later, relabels))
    *_, key = takewhile(lambda name: follows(origin, name), names)
    return shipment._replace(key=key, origin=None if key == origin else origin)


def corrections(shipments: Shipments, time: datetime | None) -> list[Shipment]:
    """A shipment of this time has arrived late. "All the rest" after it was that much less."""
    found, total = [], ZERO
    for (_, up_to), group in groupby(shipments, attrgetter("time", "up_to")):
        same = list(group)
        quantity = sum(each.quantity for each in same)
        if up_to is not None and same[0].key and same[0].is_after(time):
            rest = max(up_to - max(total, ZERO), ZERO)
            if rest != quantity:
                left = same[0].origin or same[0].key
                found.append(Shipment(same[0].time, rest - quantity, left, up_to))
            quantity = rest
        total += quantity
    return found


def kept(shipments: Shipments) -> list[Shipment]:
    """The loads, but for those after which all of their sublot came back."""
    loads: list[Shipment] = []
    for each in shipments:
        loads.append(each)
        if each.quantity < ZERO and sum(x.quantity for x in loads if x.key == each.key) <= ZERO:
            loads = [load for load in loads if load.key != each.key]
    return [each for each in loads if each.quantity > ZERO]


def sources(shipments: Iterable[Shipment]) -> dict[SublotKey, Decimal]:
    """What has left each sublot and has not come back, the last that goods left from first."""
    gone: dict[SublotKey, Decimal] = {}
    for _, quantity, key, *_ in shipments:
        if key:
            gone[key] = (gone.pop(key, ZERO) if quantity > ZERO else gone.get(key, ZERO)) + quantity
    return {key: quantity for key, quantity in reversed(gone.items()) if quantity > ZERO}
