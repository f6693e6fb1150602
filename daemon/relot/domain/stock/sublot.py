"""A sublot: the tiles of one product that share a tone, a caliber and a grade."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from relot.domain.values import ZERO

if TYPE_CHECKING:
    from relot.domain.orders import Line


class SublotKey(NamedTuple):
    """An absent code is the empty string, so that keys sort."""

    product: str
    tone: str = ""
    caliber: str = ""
    grade: str = ""

    def __str__(self) -> str:
        codes = zip(self._fields[1:], self[1:], strict=True)
        return ", ".join([self.product, *(f"{name} {code}" for name, code in codes if code)])

    def published(self) -> tuple[str, str | None, str | None, str | None]:
        return self.product, self.tone or None, self.caliber or None, self.grade or None


# By name, how much each hold takes out of use. None is the whole sublot, with what comes later.
Holds = Mapping[str, Decimal | None]
NO_HOLDS: Holds = {}


@dataclass(eq=False, slots=True)
class Sublot:
    key: SublotKey
    on_hand: Decimal = ZERO  # below zero if more has left than relot knew of
    holds: Holds = field(default_factory=lambda: NO_HOLDS)
    withheld: Decimal = ZERO  # for a doubt
    usable: Decimal = ZERO  # on hand, and neither on hold nor withheld
    # Less what its own lines take. It is negative between a loss of stock and the repair, and for
    # an expected sublot whose lines count on pallets too. `fit.spare` is what can be promised.
    free: Decimal = ZERO
    # An expected sublot is a part of a planned lot. Lines may count on it, but never reserve it.
    lot: str = ""
    comes: date | None = None
    holders: dict["Line", None] = field(default_factory=dict, repr=False)
    # The rest of a lot joins the real sublot of its pallets so far, and its lines may count on up
    # to `pallets` of that. `kin` is that real sublot, and then all the expected ones that join it.
    joins: tuple[SublotKey, Decimal] | None = None  # those pallets, whatever has become of them
    pallets: Decimal = ZERO
    kin: tuple["Sublot", ...] = field(default=(), repr=False)

    @property
    def whole(self) -> Decimal:
        """The most that its lines could take."""
        return self.usable + min(self.pallets, self.kin[0].usable) if self.kin else self.usable

    @property
    def held(self) -> bool:
        """As a whole, so that more stock would not help."""
        return None in self.holds.values()

    @property
    def on_hold(self) -> Decimal:
        return max(self.on_hand, ZERO) - self.usable

    @property
    def reserved(self) -> Decimal:
        return self.usable - self.free

    @property
    def balance(self) -> Decimal:
        """What doubts and holds of a quantity leave. New stock is of use only above zero."""
        return self.on_hand - self.withheld - sum(filter(None, self.holds.values()), ZERO)
