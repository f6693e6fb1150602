"""A lot, from its plan to the last of its classification."""

from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from relot.domain.stock import SublotKey
from relot.domain.values import ZERO, Date

# A lot that is this many days past its date, or past its last pallet, is no longer counted on.
PATIENCE_DAYS = 7


class LotPlan(Struct, frozen=True, omit_defaults=True):
    quantity: Decimal
    announced: Date
    date: Date
    grade: str
    split: tuple[Decimal, ...] = ()

    def plus(self, quantity: Decimal) -> "LotPlan":
        return replace(self, quantity=self.quantity + quantity)


class Lot(Struct, omit_defaults=True, gc=False):
    """It is known from its plan or from its first pallet, whichever arrives first."""

    product: str
    heard_on: date
    plan: LotPlan | None = None
    time: datetime | None = None  # of the latest plan or closing
    closed: bool = False
    closed_at: datetime | None = None  # the latest closing, even if a later plan has undone it
    classified: Decimal = ZERO
    classified_on: date | None = None
    pallets: list[tuple[datetime, Decimal]] = []  # those of them that came with a time
    exported: datetime | None = None  # when the export was taken, if the plan is from one
    # Of its sublots, by grade and then by tone and caliber, until relot has learnt from them.
    sizes: dict[str, dict[str, Decimal]] = {}
    # What the plan counts on. It is stored, so that a restart changes nothing.
    expected: tuple[Decimal, ...] = ()
    comes: date | None = None

    @property
    def remaining(self) -> Decimal:
        return (
            max(self.plan.quantity - self.classified, ZERO)
            if self.plan and not self.closed
            else ZERO
        )

    def classified_by(self, time: datetime | None) -> Decimal:
        later = (quantity for came, quantity in self.pallets if time and came > time)
        return self.classified - sum(later, ZERO)

    def last_pallet_by(self, time: datetime | None) -> date | None:
        if self.classified_by(time) == self.classified:
            return self.classified_on
        return max((at.date() for at, _ in self.pallets if time and at <= time), default=date.min)

    def is_given_up(self, today: date) -> bool:
        last = max(self.plan.date, self.classified_on or date.min) if self.plan else self.heard_on
        return (today - last).days > PATIENCE_DAYS


def expected_key(name: str, product: str, grade: str, number: int) -> SublotKey:
    """Nobody knows the tone yet. The control character keeps the key apart from any real one."""
    return SublotKey(product, f"\x1f{name}", str(number), grade)
