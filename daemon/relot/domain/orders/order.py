"""Orders, their deliveries and their lines. Only the portfolio changes them."""

from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

from msgspec import Struct

from relot.domain.boxes import whole_boxes
from relot.domain.orders.shipments import Shipments, kept, shipped_by, sources
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO

if TYPE_CHECKING:
    from relot.domain.placing.tie import Tie

# "dormant": relot has heard of the order, but of no line that needs stock.
Status = Literal["open", "dormant", "cancelled", "shipped"]
Standing = Literal[
    "served", "expected", "at_risk", "waiting", "beyond_horizon", "credit_hold", "needs_date"
]
# What an order's events can be late about. "lock" is the latest lock or unlock, "export" is when
# its open quantities were taken, and "absence" is when a complete export lacked it.
Subject = Literal["terms", "cancellation", "lock", "unlock", "credit", "export", "absence"]
# What an export of open quantities gave, while an order's quantities are still those.
Exported = Literal["open", "open and delivered"]
Outcome = Literal[
    "served", "kept", "moved", "displaced", "waiting", "cancelled", "shipped", "dormant", "expected"
]
# "postponed": it was reported unservable, and is now neither at risk nor served. If it is at risk
# again, it is reported again.
Alarm = Literal["off", "raised", "postponed"]


class Note(Struct, frozen=True, gc=False, omit_defaults=True):
    """What one decision meant for an order."""

    time: str
    decision: int
    event_type: str
    event_id: str | None
    outcome: Outcome
    made_room_for: str | None = None


class Reserved(NamedTuple):
    """A line as the warehouse was told of it."""

    line: str
    key: SublotKey
    ordered: Decimal

    @property
    def name(self) -> tuple[str, str]:
        """With its product, as an edit may give the line's number to another."""
        return self.line, self.key.product


class Former(NamedTuple):
    until: datetime
    lines: tuple[Reserved, ...]


class Line(Struct, eq=False):
    id: str
    product: str
    ordered: Decimal
    amount: Decimal
    tone: str = ""
    caliber: str = ""
    grade: str = ""
    stocked: bool = True
    due_date: date | None = None  # if it is not the order's
    same_tone: str = ""
    same_caliber: str = ""
    shipped: Decimal = ZERO  # below zero while a reversal is ahead of its shipment
    shipments: Shipments = ()
    shipped_from: SublotKey | None = None
    picked: datetime | None = None  # of the latest lock that named it
    in_erp: SublotKey | None = None  # the ERP's own reservation, as of the latest export
    split_in_erp: tuple[SublotKey, ...] = ()  # instead, if it is on several sublots
    delivered_from: SublotKey | None = None  # by the ERP's word, for what no event has told of
    booked: Decimal | None = None  # what the latest export gave as delivered
    shortened: Decimal = ZERO  # by exports of open quantities. It may have shipped
    sublot: Sublot | None = None  # its place in the plan, which may be an expected sublot
    # Where the line was when the decision began. Anywhere else counts as a move.
    home: Sublot | None = None
    # The portfolio sets these as it takes the line in.
    delivery: "Delivery" = cast("Delivery", None)
    box: Decimal | None = None
    quantity: Decimal = ZERO  # still to ship, in whole boxes
    ties: tuple["Tie", ...] = ()

    def __repr__(self) -> str:
        return f"<Line {self.id}: {self.quantity} of {self.product}>"

    @property
    def reserved(self) -> Sublot | None:
        return self.sublot if self.sublot and self.delivery.served else None

    @property
    def all_in_erp(self) -> tuple[SublotKey, ...]:
        return (self.in_erp,) if self.in_erp else self.split_in_erp

    def reserved_at(self, time: datetime | None) -> SublotKey | None:
        """What the warehouse had been told by then, and so what a late event means."""
        former = self.delivery.order.former_at(time) if self.delivery else ()
        own = (each.key for each in former if each.name == (self.id, self.product))
        return next(own, sublot.key if (sublot := self.reserved) else None)

    def shipped_by(self, time: datetime | None) -> Decimal:
        return shipped_by(self.shipments, time)

    def rest(self, shipped: Decimal, of: Decimal | None = None) -> Decimal:
        """What it needs once that much has shipped, of what was ordered or of another total."""
        total = self.ordered if of is None else of
        return whole_boxes(total - shipped if shipped > ZERO else total, self.box)

    def laid(self, has_vanished: bool) -> list[tuple[SublotKey, datetime | None, int]]:
        """The sublots of which its customer has tiles, with each load's time and number."""
        if self.shipped <= ZERO:
            is_gone = has_vanished and self.shortened
            return [(self.delivered_from, None, 0)] if is_gone and self.delivered_from else []
        there = sources(self.shipments)
        keys = ((each.key or self.delivered_from, each) for each in kept(self.shipments))
        return [
            (key, each.time, each.number)
            for key, each in keys
            if key and (key in there or not each.key)
        ]

    def sum_up(self) -> None:
        """Work out what has shipped, and so which sublot the rest must come from."""
        self.shipped = shipped_by(self.shipments, None)
        own = next(iter(sources(self.shipments)), self.delivered_from)
        self.shipped_from = own if self.shipped > ZERO else None

    def follows(self, key: SublotKey, to: SublotKey) -> bool:
        """Whether a part-shipped line follows this relabel. A downgrade it does not."""
        return to.grade in (key.grade, self.grade)


class Delivery(Struct, eq=False):
    """The lines of an order that are due on one date. It is served whole, or not at all."""

    order: "Order"
    due_date: date
    locked: bool = False
    covered: bool = False  # the plan has a place for each line
    served: bool = False  # and those places are reserved. It changes only as a decision ends
    told: tuple[date, list[str]] | None = None  # in its last relot.order.expected
    alarm: Alarm = "off"

    # The portfolio derives these from the order and the day.
    lines: list[Line] = []  # those with something left to ship
    amount: Decimal = ZERO
    claim: Decimal = ZERO  # what it counts for in the urgent maximum, and multiplies its weight
    days: int = 0
    urgent: bool = False
    in_horizon: bool = False  # open, and due within the planning horizon
    suspended: bool = False  # by a credit hold, or for want of a new date
    standing: Standing = "waiting"

    def __repr__(self) -> str:
        return f"<Delivery of {self.order.id} on {self.due_date}: {self.standing}>"

    @property
    def pinned(self) -> bool:
        """No re-solve may touch it."""
        return self.locked or not self.in_horizon

    @property
    def waiting(self) -> bool:
        return self.in_horizon and not self.covered

    @property
    def at_risk(self) -> bool:
        return self.urgent and not self.covered

    @property
    def arrival(self) -> tuple[int, date]:
        """Sorts deliveries in one fixed sequence, which a restart does not change."""
        return self.order.arrival, self.due_date

    def next_alarm(self) -> Alarm:
        if self.served or not self.lines:
            return "off"
        if self.at_risk:
            return "raised"
        return "off" if self.alarm == "off" else "postponed"

    def awaits(self, today: date) -> tuple[date, list[str]]:
        """When all its goods should exist, and the lots that they come from."""
        parts = [line.sublot for line in self.lines if line.sublot and line.sublot.comes]
        return max((p.comes for p in parts if p.comes), default=today), sorted(
            {p.lot for p in parts}
        )


class Order(Struct, eq=False):
    id: str
    due_date: date
    arrival: int
    customer: str | None = None
    project: str | None = None
    priority: Decimal = Decimal(1)
    version: int | None = None
    status: Status = "open"
    closed_on: date | None = None
    credit_hold: bool = False
    times: dict[Subject, datetime] = {}  # of the latest event on each
    former: tuple[Former, ...] = ()  # what it held before its last few changes
    exported: Exported | None = None
    vanished: bool = False  # a complete export lacked it, and did not say why
    held_by_export: bool = False  # the latest export showed a credit hold
    doubted_amount: Decimal | None = None  # the odd amount that was reported, to do so only once
    lines: list[Line] = []
    deliveries: list[Delivery] = []  # the open ones, by date
    history: list[Note] = []

    @property
    def amount(self) -> Decimal:
        return sum((line.amount for line in self.lines), ZERO)

    @property
    def has_terms(self) -> bool:
        """False if relot has only heard of it, from a shipment or a hold, say."""
        return any(line.ordered for line in self.lines)

    @property
    def served(self) -> bool:
        return bool(self.deliveries) and all(delivery.served for delivery in self.deliveries)

    @property
    def locked(self) -> bool:
        return any(delivery.locked for delivery in self.deliveries)

    def reserved(self) -> tuple[Reserved, ...]:
        lines = (line for each in self.deliveries if each.served for line in each.lines)
        return tuple(Reserved(ln.id, ln.sublot.key, ln.ordered) for ln in lines if ln.sublot)

    def former_at(self, time: datetime | None) -> tuple[Reserved, ...]:
        """What it held then. Empty if that has not changed since."""
        return next((lines for until, lines in self.former if time and time < until), ())

    def had_shipped(self, time: datetime | None) -> bool:
        """All of it, by then."""
        return not any(line.rest(line.shipped_by(time)) for line in self.lines if line.stocked)

    def has_later(self, subject: Subject, time: datetime | None) -> bool:
        """Whether an event on this subject from after that time has been applied."""
        return time is not None and time < self.times.get(subject, time)
