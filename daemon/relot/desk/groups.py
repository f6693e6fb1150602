"""An order's groups: the code that each has, why, and the lines that share it."""

from decimal import Decimal

from msgspec import Struct

from relot.domain.orders import Line, Order
from relot.domain.orders.groups import Kind, keys_of
from relot.domain.orders.order import Standing
from relot.domain.outputs import Holding
from relot.domain.placing.room import FREE
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.domain.values import Date

_MATES = 50


class Mate(Struct):
    order: str
    line: str
    product: str
    quantity: Decimal
    packing: Packing
    due_date: Date
    state: Standing
    reserved: Holding | None
    apart: bool  # it has begun to ship in another code, and keeps to that


class GroupView(Struct):
    kind: Kind
    name: str
    code: str | None
    fixed_by: str | None  # the order whose shipment fixed it. Without one it may still change
    lot: str | None  # the planned lot that its covered lines count on
    lines: int  # that are open
    mates: list[Mate]  # the first of those, beginning with the order's own


def groups_of(portfolio: Portfolio, order: Order) -> list[GroupView]:
    keys = dict.fromkeys(
        key
        for line in order.lines
        for key in keys_of(order.id, order.project, line.same_tone, line.same_caliber)
    )
    ties = filter(None, map(portfolio.groups.ties.get, keys))
    return [_view(portfolio, order, tie) for tie in ties]


def _view(portfolio: Portfolio, order: Order, tie: Tie) -> GroupView:
    def sequence(line: Line) -> tuple[object, ...]:
        delivery = line.delivery
        return delivery.order is not order, delivery.due_date, delivery.arrival, line.id

    lines = sorted([*tie.lines, *tie.apart], key=sequence)
    code = tie.fixed or FREE.code(tie)
    return GroupView(
        tie.kind,
        tie.name,
        code=code if code and isinstance(code, str) else None,
        fixed_by=tie.laid[0].order if tie.fixed else None,
        lot=next((line.sublot.lot for line in tie.lines if line.sublot), "") or None,
        lines=len(lines),
        mates=[
            Mate(
                line.delivery.order.id,
                line.id,
                line.product,
                line.quantity,
                portfolio.products.packing(line.product),
                line.delivery.due_date,
                line.delivery.standing,
                holding(line),
                line in tie.apart,
            )
            for line in lines[:_MATES]
        ],
    )


def holding(line: Line) -> Holding | None:
    return Holding(*line.reserved.key.published(), line.quantity) if line.reserved else None
