"""The records of the present format. Each is a JSON object, read by field name.

A new field needs only a default. Any other change needs a new FORMAT and a migration.
"""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from relot.domain.orders import Alarm, Delivery, Line, Note, Order, Status
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

FORMAT = 2


class Record(Struct, omit_defaults=True, gc=False):
    format: int


class SiteRecord(Record):
    today: date
    rules: Rules
    decisions: int
    sequence: int
    arrivals: int
    recent_count: int


class SublotRecord(Record):
    on_hand: Decimal
    held: bool = False


class LineRecord(Struct, omit_defaults=True, gc=False):
    id: str
    product: str
    ordered: Decimal
    amount: Decimal
    tone: str = ""
    caliber: str = ""
    grade: str = ""
    shipped: Decimal = ZERO
    shipped_from: SublotKey | None = None
    sublot: SublotKey | None = None


class DeliveryRecord(Struct, omit_defaults=True, gc=False):
    due_date: date
    locked: bool = False
    served: bool = False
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
    version: int | None = None


def order_record(order: Order) -> OrderRecord:
    lines = [
        LineRecord(
            id=line.id,
            product=line.product,
            ordered=line.ordered,
            amount=line.amount,
            tone=line.tone,
            caliber=line.caliber,
            grade=line.grade,
            shipped=line.shipped,
            shipped_from=line.shipped_from,
            sublot=line.sublot.key if line.sublot else None,
        )
        for line in order.lines
    ]
    return OrderRecord(
        format=FORMAT,
        due_date=order.due_date,
        arrival=order.arrival,
        priority=order.priority,
        lines=lines,
        deliveries=[
            DeliveryRecord(due_date=d.due_date, locked=d.locked, served=d.served, alarm=d.alarm)
            for d in order.deliveries
        ],
        history=order.history,
        status=order.status,
        closed_on=order.closed_on,
        customer=order.customer,
        version=order.version,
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
        version=record.version,
    )
    order.lines = [
        Line(
            id=line.id,
            product=line.product,
            ordered=line.ordered,
            amount=line.amount,
            tone=line.tone,
            caliber=line.caliber,
            grade=line.grade,
            shipped=line.shipped,
            shipped_from=line.shipped_from,
            home=portfolio.sublots[line.sublot] if line.sublot else None,
        )
        for line in record.lines
    ]
    order.deliveries = [
        Delivery(order, due_date=d.due_date, locked=d.locked, served=d.served, alarm=d.alarm)
        for d in record.deliveries
    ]
    return order
