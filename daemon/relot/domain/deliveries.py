"""Sorting an order's lines into deliveries."""

from decimal import Decimal

from relot.domain.orders import Delivery, Order
from relot.domain.values import ZERO


def regroup(order: Order) -> list[Delivery]:
    """The deliveries that the order's lines make now. One that it had goes on, with its lock."""
    delivery = order.deliveries[0] if order.deliveries else Delivery(order, order.due_date)
    delivery.due_date, delivery.amount = order.due_date, order.amount
    for line in order.lines:
        line.delivery = delivery
        line.quantity = _to_ship(line.ordered, line.shipped)
    is_open = order.status == "open"
    delivery.lines = [line for line in order.lines if line.quantity and is_open]
    return [delivery] if delivery.lines else []


def _to_ship(ordered: Decimal, shipped: Decimal) -> Decimal:
    return max(ordered - shipped, ZERO)
