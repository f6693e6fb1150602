"""What can happen to a product's goods, and what each such movement does to them."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

NO_TIME = datetime.min.replace(tzinfo=UTC)

Kind = Literal["change", "count", "hold", "release", "relabel"]


class Movement(Struct, omit_defaults=True, gc=False):
    number: int  # in the sequence of arrival at the site
    time: datetime
    key: SublotKey
    kind: Kind = "change"
    quantity: Decimal | None = None  # None is the whole sublot
    hold: str = ""
    to: SublotKey | None = None
    # Only if its event had no time. Then `time` merely says where it goes among the others.
    arrived: date | None = None
    misdated: bool = False  # a loss whose time was after its arrival, and is only a bound
    agreed: bool = False  # a count that found just what relot knew of
    exported: bool = False  # a count that is an ERP's figure
    settles: Decimal = ZERO  # a change that stands for a count ends this much of a doubt
    reported: bool = False  # it found no goods under a hold, and that has been said

    def touches(self, key: SublotKey) -> bool:
        return self.key == key or self.to == key


class Goods(Struct, gc=False):
    """One sublot, at some point of a replay."""

    on_hand: Decimal = ZERO
    holds: dict[str, Decimal | None] = {}
    # What its last count is off by, if that agreed with relot only for want of late movements.
    unsure: Decimal = ZERO
    counted_by: int = 0  # the number of that count
    held_by: dict[str, int] = {}  # and of each hold


def play(shelf: dict[SublotKey, Goods], movements: Iterable[Movement]) -> list[Movement]:
    """Returns those that could not put a quantity to a hold on all, for want of goods."""
    blind = []
    for movement in movements:
        goods, quantity = shelf[movement.key], movement.quantity or ZERO
        if movement.kind == "change":
            goods.on_hand += quantity
            goods.unsure -= movement.settles
        elif movement.kind == "count":
            # An older count that came late explains any difference.
            is_doubted = movement.agreed and goods.counted_by < movement.number
            goods.unsure = goods.on_hand + goods.unsure - quantity if is_doubted else ZERO
            goods.on_hand, goods.counted_by = quantity, movement.number
        elif movement.kind == "hold":
            goods.holds[movement.hold] = movement.quantity
            goods.held_by[movement.hold] = movement.number
        else:
            to = movement.to
            is_sure = _relabel(goods, shelf[to]) if to else _release(goods, movement)
            blind += [] if is_sure else [movement]
    return blind


def _release(goods: Goods, release: Movement) -> bool:
    """False if the goods are not known yet, so that all of them stay held."""
    name = release.hold
    # With no time, it cannot be meant for a hold that relot heard of only afterwards.
    if name not in goods.holds or (release.arrived and goods.held_by.get(name, 0) > release.number):
        return True
    was = goods.holds[name] or goods.on_hand
    if release.quantity is None or ZERO < was <= release.quantity:
        del goods.holds[name]
    elif was > ZERO:
        goods.holds[name] = was - release.quantity
    else:
        return False
    return True


def _relabel(goods: Goods, there: Goods) -> bool:
    """False if the held goods are not known yet, so that those that they join are held too."""
    moved, is_merge = goods.on_hand, there.on_hand > ZERO
    is_sure = moved > ZERO or not is_merge or None not in goods.holds.values()
    for name, quantity in goods.holds.items():
        # Goods that were there already stay in use, so a hold on all becomes one on what is moved.
        if quantity is None and is_merge and moved > ZERO:
            quantity = moved
        other = there.holds.get(name, ZERO)
        there.holds[name] = None if quantity is None or other is None else quantity + other
        there.held_by[name] = max(goods.held_by.get(name, 0), there.held_by.get(name, 0))
    there.on_hand, there.unsure = there.on_hand + moved, there.unsure + goods.unsure
    there.counted_by = max(there.counted_by, goods.counted_by)
    goods.on_hand, goods.holds, goods.unsure = ZERO, {}, ZERO
    return is_sure
