"""The records of the present format. Each is a JSON object, read by field name.

A new field needs only a default. Any other change needs a new FORMAT and a migration.
"""

from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter

from msgspec import Struct

from relot.domain.book import Polled
from relot.domain.orders.order import (
    Alarm,
    Delivery,
    Exported,
    Former,
    Line,
    Note,
    Order,
    Status,
    Subject,
)
from relot.domain.orders.shipments import Shipments
from relot.domain.placing.tie import Laid
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.domain.stock import SublotKey
from relot.domain.stock.doubts import Doubt
from relot.domain.stock.journal import Opening
from relot.domain.stock.lag import Lag
from relot.domain.stock.lot import Lot, PastLot
from relot.domain.stock.movements import Movement
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO

FORMAT = 3


class Record(Struct, omit_defaults=True, gc=False):
    format: int


class SiteRecord(Record):
    today: date
    rules: Rules
    decisions: int
    sequence: int
    arrivals: int
    recent_count: int
    forgotten_until: datetime | None = None
    doubted_sources: list[str] = []
    knows_erp: bool = False
    polled: Polled | None = None
    all_counted: datetime | None = None
    all_planned: datetime | None = None
    has_urgent_maximum: bool = False
    heard: dict[str, datetime] = {}
    movements: int = 0


class SublotRecord(Record):
    on_hand: Decimal
    holds: dict[str, Decimal | None] = {}


class PageRecord(Record):
    """A page of a product's journal. The first has the openings, and the others the movements."""

    openings: list[Opening] = []
    movements: list[Movement] = []


class DoubtRecord(Record):
    doubt: Doubt


class ProductRecord(Record):
    packing: Packing


class GroupRecord(Record):
    laid: tuple[Laid, ...]


class LagRecord(Record):
    lag: Lag


class LotRecord(Record):
    lot: Lot


class ExperienceRecord(Record):
    past: list[PastLot]


class LineRecord(Struct, omit_defaults=True, gc=False):
    """The first fields of a Line, in the same sequence."""

    id: str
    product: str
    ordered: Decimal
    amount: Decimal
    tone: str = ""
    caliber: str = ""
    grade: str = ""
    stocked: bool = True
    due_date: date | None = None
    same_tone: str = ""
    same_caliber: str = ""
    shipped: Decimal = ZERO
    shipments: Shipments = ()
    shipped_from: SublotKey | None = None
    picked: datetime | None = None
    in_erp: SublotKey | None = None
    split_in_erp: tuple[SublotKey, ...] = ()
    delivered_from: SublotKey | None = None
    booked: Decimal | None = None
    shortened: Decimal = ZERO
    sublot: SublotKey | None = None


class DeliveryRecord(Struct, omit_defaults=True, gc=False):
    due_date: date
    locked: bool = False
    served: bool = False
    expected: bool = False
    told: tuple[date, list[str]] | None = None
    alarm: Alarm = "off"


class OrderRecord(Record):
    due_date: date
    arrival: int
    priority: Decimal
    lines: list[LineRecord]
    deliveries: list[DeliveryRecord]
    history: list[Note]
    status: Status = "open"
    closed_on: date | None = None
    customer: str | None = None
    project: str | None = None
    version: int | None = None
    credit_hold: bool = False
    times: dict[Subject, datetime] = {}
    former: tuple[Former, ...] = ()
    exported: Exported | None = None
    vanished: bool = False
    held_by_export: bool = False
    doubted_amount: Decimal | None = None


_line_fields = attrgetter(*LineRecord.__struct_fields__[:-1])


def order_record(order: Order) -> OrderRecord:
    lines = [
        LineRecord(*_line_fields(line), line.sublot.key if line.sublot else None)  # type: ignore[call-arg]
        for line in order.lines
    ]
    return OrderRecord(
        format=FORMAT,
        due_date=order.due_date,
        arrival=order.arrival,
        priority=order.priority,
        lines=lines,
        deliveries=[
            DeliveryRecord(
                due_date=d.due_date,
                locked=d.locked,
                served=d.served,
                alarm=d.alarm,
                expected=d.covered and not d.served,
                told=d.told,
            )
            for d in order.deliveries
        ],
        history=order.history,
        status=order.status,
        closed_on=order.closed_on,
        customer=order.customer,
        project=order.project,
        version=order.version,
        credit_hold=order.credit_hold,
        times=order.times,
        former=order.former,
        exported=order.exported,
        vanished=order.vanished,
        held_by_export=order.held_by_export,
        doubted_amount=order.doubted_amount,
    )


def order_from(name: str, record: OrderRecord, portfolio: Portfolio) -> Order:
    order = Order(
        id=name,
        due_date=record.due_date,
        arrival=record.arrival,
        priority=record.priority,
        history=record.history,
        status=record.status,
        closed_on=record.closed_on,
        customer=record.customer,
        project=record.project,
        version=record.version,
        credit_hold=record.credit_hold,
        times=record.times,
        former=record.former,
        exported=record.exported,
        vanished=record.vanished,
        held_by_export=record.held_by_export,
        doubted_amount=record.doubted_amount,
    )
    order.lines = [
        Line(*_line_fields(line), home=portfolio.stock.supply(line.sublot) if line.sublot else None)  # type: ignore[misc]
        for line in record.lines
    ]
    order.deliveries = [
        Delivery(
            order,
            due_date=d.due_date,
            locked=d.locked,
            served=d.served,
            alarm=d.alarm,
            covered=d.served or d.expected,
            told=d.told,
        )
        for d in record.deliveries
    ]
    return order
