"""Orders: their terms, their deliveries and what has shipped."""

from relot.domain.orders.order import Delivery, Line, Order

__all__ = ["Delivery", "Line", "Order"]
