"""Where an ERP's figure for one sublot is behind the events, or ahead of them.

Shipments that the ERP has not booked are not here, but on their lines.
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from relot.domain.values import ZERO


class Unbooked(NamedTuple):
    day: date
    change: Decimal  # as relot has applied it
    # As its event had it. The difference was taken for something that the ERP had shown already.
    told: Decimal


class Lag(Struct, frozen=True, omit_defaults=True, gc=False):
    figure: Decimal | None = None  # of the latest export, while relot has another
    # Behind: what events have added or taken since, the oldest first.
    unbooked: tuple[Unbooked, ...] = ()
    # Ahead: how the figure has moved with no event to explain it, and the last day that it did.
    falls: tuple[Decimal, ...] = ()  # one for each export
    rose: Decimal = ZERO
    moved_on: date | None = None
    held: Decimal = ZERO  # what was on hold here before an export showed less

    @property
    def behind(self) -> Decimal:
        return sum((each.change for each in self.unbooked), ZERO)

    @property
    def fell(self) -> Decimal:
        return sum(self.falls, ZERO)

    def without_fall(self, quantity: Decimal) -> "Lag":
        """The one of just that size, or else the oldest."""
        falls = list(self.falls)
        if quantity in falls:
            falls.remove(quantity)
            quantity = ZERO
        for number, fall in enumerate(falls):
            falls[number], quantity = max(fall - quantity, ZERO), max(quantity - fall, ZERO)
        return replace(self, falls=tuple(filter(None, falls)))


IN_STEP = Lag()
