"""A lot, from its plan to the last of its classification."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import ROUND_DOWN, Decimal
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from relot.domain import limits
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO, Date

# A lot that is this many days past its date, or past its last pallet, is no longer counted on.
PATIENCE_DAYS = 7

_SMALLEST = Decimal(10) ** -limits.DECIMAL_PLACES


class LotPlan(Struct, frozen=True, omit_defaults=True):
    quantity: Decimal
    announced: Date
    date: Date
    grade: str
    split: tuple[Decimal, ...] = ()


class Booking(Struct, frozen=True, omit_defaults=True, gc=False):
    """How far the ERP has got with a lot, which may be behind its pallets' events or ahead."""

    rest: Decimal  # still to come, by the latest export
    booked: Decimal  # of the pallets that events tell of. What `rest` falls by is added
    changed_on: date
    since: datetime | None = None  # every pallet until then is taken to be booked


class PastLot(Struct, frozen=True, omit_defaults=True, gc=False):
    # The largest sublot's share of the planned quantity, that of the largest two, and so on.
    shares: tuple[float, ...]
    days_late: int | None = None  # None if it had no plan


class Pallets(NamedTuple):
    """What has come of one of a lot's sublots, as far as the split says that it would."""

    tone: str
    caliber: str
    quantity: Decimal


class Lot(Struct, omit_defaults=True, gc=False):
    """One product of a lot. It is known from its plan or its first pallet, whichever is first."""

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
    booking: Booking | None = None
    sizes: dict[str, dict[str, Decimal]] = {}  # of its sublots, by grade, then tone and caliber
    lesson: PastLot | None = None  # what relot has learnt from it
    is_doubted: bool = False  # it has been reported for having no grade
    # What the plan counts on. It is stored, so that a restart changes nothing.
    expected: tuple[Decimal, ...] = ()
    joins: tuple[Pallets | None, ...] = ()  # for each of `expected`, once a pallet has come
    comes: date | None = None

    @property
    def remaining(self) -> Decimal:
        if not self.plan or self.closed:
            return ZERO
        # A correction may overtake its pallet. Or that is from before the first export.
        given = self.classified if self.exported or self.booking else max(self.classified, ZERO)
        return max(self.plan.quantity - given, ZERO)

    def classified_by(self, time: datetime | None) -> Decimal:
        later = (quantity for came, quantity in self.pallets if time and came > time)
        return self.classified - sum(later, ZERO)

    def last_pallet_by(self, time: datetime | None) -> date | None:
        if self.classified_by(time) == self.classified:
            return self.classified_on
        days = (at.date() for at, quantity in self.pallets if time and at <= time and quantity > 0)
        return max(days, default=date.min)

    def take_rest(self, rest: Decimal, time: datetime | None, today: date) -> None:
        """An export says what is still to come. One that says more than the last is a new plan."""
        if not (last := self.booking) or rest > last.rest:
            self.booking = Booking(rest, self.classified_by(time), today, time)
        elif rest < last.rest:
            self.booking = Booking(rest, last.booked + last.rest - rest, today, last.since)
        self.exported = time
        self._follow_booking()

    def add_pallet(self, quantity: Decimal, time: datetime | None) -> None:
        self.classified += quantity
        if not time:
            return
        self.pallets = [*self.pallets, (time, quantity)][-limits.PALLETS_PER_LOT :]
        if (booking := self.booking) and booking.since and time <= booking.since:
            self.booking = replace(booking, booked=booking.booked + quantity)
        if self.plan and self.exported and time <= self.exported:
            if booking:
                self._follow_booking()
            else:  # stored by a release that kept no bookings
                self.plan = replace(self.plan, quantity=self.plan.quantity + quantity)

    def add_sizes(self, parts: Mapping[SublotKey, Decimal]) -> None:
        for (_, tone, caliber, grade), quantity in parts.items():
            shade = f"{tone}\t{caliber}"
            is_known = shade in self.sizes.get(grade, ())
            if quantity and (is_known or sum(map(len, self.sizes.values())) < limits.SHARES):
                sizes = self.sizes.setdefault(grade, {})
                sizes[shade] = sizes.get(shade, ZERO) + quantity

    def pallets_by_share(self, shares: Sequence[Decimal]) -> tuple[Pallets | None, ...]:
        """The largest share is taken to be of the largest sublot so far, and so on down."""
        sizes = self.sizes.get(self.plan.grade, {}) if self.plan else {}
        came = sorted((-size, shade) for shade, size in sizes.items() if size > ZERO)
        given = sum((size for own in self.sizes.values() for size in own.values()), ZERO)
        largest_first = sorted(range(len(shares)), key=lambda number: -shares[number])
        found = {}
        for number, (_, shade) in zip(largest_first, came, strict=False):
            tone, _tab, caliber = shade.partition("\t")
            due = share_of(max(given, self.classified, ZERO), shares[number])
            found[number] = Pallets(tone, caliber, min(sizes[shade], due))
        return tuple(map(found.get, range(len(shares)))) if found else ()

    def _follow_booking(self) -> None:
        """The plan is the rest and the booked pallets, so the others come off the rest."""
        if self.plan and self.booking:
            booked = min(self.booking.booked, self.classified_by(self.exported))
            self.plan = replace(self.plan, quantity=self.booking.rest + booked)

    def is_given_up(self, today: date) -> bool:
        last = max(self.plan.date, self.classified_on or date.min) if self.plan else self.heard_on
        return (today - last).days > PATIENCE_DAYS


def share_of(quantity: Decimal, share: Decimal) -> Decimal:
    return Decimal(f"{(quantity * share).quantize(_SMALLEST, ROUND_DOWN).normalize():f}")


def expected_key(name: str, product: str, grade: str, number: int) -> SublotKey:
    """Nobody knows the tone yet. The control character keeps the key apart from any real one."""
    return SublotKey(product, f"\x1f{name}", str(number), grade)
