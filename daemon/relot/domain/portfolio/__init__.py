"""One site's orders and stock. They change only through the verbs here, which keep the record.

It is one object in four layers: the stock, the reservations on it, the lots and the orders.
"""

from relot.domain.portfolio.orders import Portfolio

__all__ = ["Portfolio"]
