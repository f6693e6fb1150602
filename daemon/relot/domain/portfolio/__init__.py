"""One site's orders and stock. They change only through the verbs here, which keep the record.

It is one object in layers: the stock, its journals, the reservations, the lots, the orders,
relabels, shipping, and the whole.
"""

from relot.domain.portfolio.whole import Portfolio

__all__ = ["Portfolio"]
