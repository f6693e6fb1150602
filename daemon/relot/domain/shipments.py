"""What has left for one line, and the sublot that this ties the rest of the line to."""

from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from relot.domain.stock import SublotKey
from relot.domain.values import ZERO


class Shipment(NamedTuple):
    time: datetime | None
    quantity: Decimal  # below zero for a reversal
    key: SublotKey | None  # None for what relot knows of only from an export
    up_to: Decimal | None = None  # the line's total, if all that was said is "all the rest"

    def is_after(self, time: datetime | None) -> bool:
        return bool(time and self.time and self.time > time)


Shipments = tuple[Shipment, ...]  # in the sequence in which they happened


def with_shipment(shipments: Shipments, new: Shipment) -> Shipments:
    later = (number for number, each in enumerate(shipments) if each.is_after(new.time))
    place = next(later, len(shipments))
    return (*shipments[:place], new, *shipments[place:])


def unseen(shipments: Shipments) -> Decimal:
    return sum((each.quantity for each in shipments if not each.key), ZERO)


def with_total(
    shipments: Shipments, total: Decimal, time: datetime | None, is_all: bool
) -> Shipments:
    """An export says how much had shipped by then. What no event has told of is unseen."""
    more = total - shipped_by(shipments, time)
    if more > ZERO:
        return with_shipment(shipments, Shipment(time, more, None, total if is_all else None))
    return _less_unseen(shipments[::-1], -more, lambda _: True)[::-1]


def topped_up(shipments: Shipments, total: Decimal, time: datetime | None) -> Shipments:
    """An export gives a finished line's total. Every load that relot has seen is part of it."""
    seen = tuple(each for each in shipments if each.key)
    more = total - shipped_by(seen, None)
    return with_shipment(seen, Shipment(time, more, None, total)) if more > ZERO else seen


def accounted_for(shipments: Shipments, new: Shipment) -> Shipments:
    """The new one is among the unseen of a later export, or of one that left nothing to ship.

    An ERP may post a delivery before the lorry has gone.
    """

    def includes(each: Shipment) -> bool:
        return each.is_after(new.time) or (bool(each.up_to) and new.quantity > ZERO)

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


def relabelled(
    shipments: Shipments, key: SublotKey, to: SublotKey, time: datetime | None
) -> Shipments:
    return tuple(
        each._replace(key=to) if each.key == key and not each.is_after(time) else each
        for each in shipments
    )


def corrections(shipments: Shipments, time: datetime | None) -> list[Shipment]:
    """A shipment of this time has arrived late. "All the rest" after it was that much less."""
    found, total = [], ZERO
    for (_, up_to), group in groupby(shipments, attrgetter("time", "up_to")):
        same = list(group)
        quantity = sum(each.quantity for each in same)
        if up_to is not None and same[0].key and same[0].is_after(time):
            rest = max(up_to - max(total, ZERO), ZERO)
            if rest != quantity:
                found.append(same[0]._replace(quantity=rest - quantity))
            quantity = rest
        total += quantity
    return found


def sources(shipments: Iterable[Shipment]) -> dict[SublotKey, Decimal]:
    """What has left each sublot and has not come back, the last that goods left from first."""
    gone: dict[SublotKey, Decimal] = {}
    for _, quantity, key, _ in shipments:
        if key:
            gone[key] = (gone.pop(key, ZERO) if quantity > ZERO else gone.get(key, ZERO)) + quantity
    return {key: quantity for key, quantity in reversed(gone.items()) if quantity > ZERO}


def latest_source(shipments: Shipments) -> SublotKey | None:
    return next(iter(sources(shipments)), None) if shipped_by(shipments, None) > ZERO else None
