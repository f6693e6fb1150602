"""The `data` of every event that relot publishes."""

from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from relot.domain.values import Date

Trigger = Literal["urgent", "day", "rules", "import", "request"]
SolveStatus = Literal["optimal", "time_limit", "error"]
Reason = Literal[
    "filled",
    "edited",
    "shipped",
    "cancelled",
    "repaired",
    "reallocated",
    "picked",
    "relabelled",
    "reversed",
    "suspended",
]
DiscrepancyKind = Literal[
    "counted",
    "below_zero",
    "over_shipped",
    "not_ordered",
    "not_shipped",
    "wrong_pick",
    "odd_time",
    "odd_amount",
    "not_exported",
    "no_effect",
    "lot_overdue",
    "unsure_hold",
    "unsure_quantity",
    "wrong_goods",
    "erp_behind",
    "unsure_count",
    "missing_order",
    "unread_row",
    "kept_by_erp",
    "lot_replaced",
    "lot_unusable",
]
ShortCause = Literal["no_stock", "fragmented", "on_hold", "tone_missing", "taken", "unmatched"]


class Cause(Struct, frozen=True, gc=False):
    """The event behind a decision. A new day and new rules have a type but no event."""

    type: str
    source: str | None = None
    id: str | None = None


class Holding(Struct, gc=False):
    """A quantity of one sublot."""

    product: str
    tone: str | None
    caliber: str | None
    grade: str | None
    quantity: Decimal


class ReservationChange(Holding):
    site: str
    order: str
    line: str
    reason: Reason
    decision: int
    cause: Cause
    made_room_for: str | None


class ReservationAssigned(ReservationChange):
    """The line now holds exactly this. `previous` is what it held before the decision."""

    previous: Holding | None


class ReservationReleased(ReservationChange):
    """The line now holds nothing."""


class Reservation(Holding):
    order: str
    line: str


class ReservationsListed(Struct):
    """One part of a list of all the site's reservations. The parts follow each other directly."""

    site: str
    part: int
    parts: int
    reservations: list[Reservation]
    decision: int
    cause: Cause


class Holder(Struct):
    """An order that holds stock which a short line could use."""

    order: str
    quantity: Decimal
    due_date: date
    locked: bool
    urgent: bool


class LinePart(Struct):
    line: str
    product: str
    quantity: Decimal


class Cover(Struct):
    """The lines that one tone or caliber covers, and what it lacks for the others."""

    code: str | None
    covers: list[LinePart]
    lacks: list[LinePart]
    missing: Decimal


class Match(Struct):
    """A delivery's lines that must match. The mends complete `code`, the first of `codes`."""

    kind: Literal["tone", "caliber"]
    name: str
    lines: int
    code: str | None
    fixed_by: str | None  # the order whose shipment fixed it
    codes: list[Cover]


class ShortLine(Struct):
    """Why a line is short. Classifying `mend` would do, with its hold released if need be."""

    line: str
    product: str
    quantity: Decimal
    cause: ShortCause
    missing: Decimal
    mend: Holding
    release_hold: bool
    taken_by: list[Holder]
    sure: bool = True  # false if relot could not check that other orders would leave enough
    matches: list[Match] = []  # each is given once, with the first of its short lines
    mate: Holder | None = None  # if the line is that delivery's, and has to move with this one's
    barred: bool = False  # it requires another code than its group has, so no stock would do


class OrderUnservable(Struct):
    """An urgent order is left unserved. Sent once, until the order has recovered."""

    site: str
    order: str
    due_date: date
    lines: list[ShortLine]
    decision: int
    cause: Cause


class OrderExpected(Struct):
    """An urgent order holds nothing now, but the lots that it waits for come by `date`."""

    site: str
    order: str
    due_date: Date
    date: Date
    lots: list[str]
    decision: int
    cause: Cause


class OrderRecovered(Struct):
    """An order that was reported unservable is served again."""

    site: str
    order: str
    due_date: date
    decision: int
    cause: Cause


class OrderLockBroken(Struct):
    """A locked order cannot keep its sublots. It is unlocked, and picking should stop."""

    site: str
    order: str
    decision: int
    cause: Cause


class Discrepancy(Struct):
    """`stock` is the sublot that it is about, with the difference as its quantity."""

    kind: DiscrepancyKind
    message: str
    order: str | None = None
    line: str | None = None
    stock: Holding | None = None


class DiscrepancyFound(Discrepancy, kw_only=True):
    """An event was applied, but it disagrees with what relot knew, or looks like a mistake."""

    site: str
    decision: int
    cause: Cause


class ReallocationCompleted(Struct):
    """One for each re-solve. `objective`, `bound` and `gap` cover the orders that it weighed."""

    site: str
    decision: int
    cause: Cause
    trigger: Trigger
    solver: str
    status: SolveStatus
    error: str | None
    objective: float
    bound: float
    gap: float
    seconds: float
    variables: int
    urgent_proven: bool
    urgent_feasible: bool | None
    gained: list[str]
    lost: list[str]
    moves: int


class Where(Struct, frozen=True, gc=False, omit_defaults=True):
    """A line of a file or a request, or a Kafka record."""

    input: str | None = None
    line: int | None = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None


class EventRejected(Struct):
    """An input that changed nothing: what it was, where it stood, and why."""

    site: str | None
    field: str | None
    cause: str
    where: Where
    input: str
    truncated: bool


Output = (
    ReservationAssigned
    | ReservationReleased
    | ReservationsListed
    | OrderUnservable
    | OrderExpected
    | OrderRecovered
    | OrderLockBroken
    | DiscrepancyFound
    | ReallocationCompleted
    | EventRejected
)

OUTPUT_TYPES: dict[str, type[Output]] = {
    "relot.reservation.assigned": ReservationAssigned,
    "relot.reservation.released": ReservationReleased,
    "relot.reservations.listed": ReservationsListed,
    "relot.order.unservable": OrderUnservable,
    "relot.order.expected": OrderExpected,
    "relot.order.recovered": OrderRecovered,
    "relot.order.lock_broken": OrderLockBroken,
    "relot.discrepancy.found": DiscrepancyFound,
    "relot.reallocation.completed": ReallocationCompleted,
    "relot.event.rejected": EventRejected,
}
