"""What has left for one line, and the sublot that this ties the rest of the line to."""

from collections.abc import Iterable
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
    key: SublotKey
    up_to: Decimal | None = None  # the line's total, if the warehouse said only "all the rest"

    def is_after(self, time: datetime | None) -> bool:
        return bool(time and self.time and self.time > time)


Shipments = tuple[Shipment, ...]  # in the sequence in which they happened


def with_shipment(shipments: Shipments, new: Shipment) -> Shipments:
    later = (number for number, each in enumerate(shipments) if each.is_after(new.time))
    place = next(later, len(shipments))
    return (*shipments[:place], new, *shipments[place:])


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
        if up_to is not None and same[0].is_after(time):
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
        gone[key] = (gone.pop(key, ZERO) if quantity > ZERO else gone.get(key, ZERO)) + quantity
    return {key: quantity for key, quantity in reversed(gone.items()) if quantity > ZERO}


def latest_source(shipments: Shipments) -> SublotKey | None:
    return next(iter(sources(shipments)), None)
