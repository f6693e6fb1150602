"""What has left for one line, and the sublot that this ties the rest of the line to."""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from relot.domain.stock import SublotKey
from relot.domain.values import ZERO


class Shipment(NamedTuple):
    time: datetime | None
    quantity: Decimal  # below zero for a reversal
    key: SublotKey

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


def latest_source(shipments: Shipments) -> SublotKey | None:
    """The last sublot that goods left from, of those whose goods have not all come back."""
    gone: dict[SublotKey, Decimal] = {}
    for _, quantity, key in shipments:
        gone[key] = gone.get(key, ZERO) + quantity
    sources = (key for _, quantity, key in reversed(shipments) if min(quantity, gone[key]) > ZERO)
    return next(sources, None)
