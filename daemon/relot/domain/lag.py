"""Where an ERP's figure for one sublot is behind the events, or ahead of them.

Shipments that the ERP has not booked are not here, but on their lines.
"""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from relot.domain.values import ZERO


class Lag(Struct, frozen=True, omit_defaults=True, gc=False):
    figure: Decimal | None = None  # of the latest export, while relot has another
    # Behind: what events have added or taken since, with their days, the oldest first.
    unbooked: tuple[tuple[date, Decimal], ...] = ()
    # Ahead: how the figure has moved with no event to explain it, and the last day that it did.
    fell: Decimal = ZERO
    rose: Decimal = ZERO
    moved_on: date | None = None
    held: Decimal = ZERO  # what was on hold here before an export showed less

    @property
    def behind(self) -> Decimal:
        return sum((quantity for _, quantity in self.unbooked), ZERO)


IN_STEP = Lag()
