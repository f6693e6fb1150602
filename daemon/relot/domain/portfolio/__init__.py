"""One site's orders and stock. They change only through the verbs here, which keep the record.

It is one object in layers: the stock, the reservations on it, the lots, the orders, their shipping,
and the whole.
"""

from relot.domain.portfolio.whole import Portfolio

__all__ = ["Portfolio"]
