"""Polls: the imports by which `relot sync` keeps a site in step with an ERP.

The site stores the name of the book that it last got. A poll may then bring only the changes
since that book, and sync needs no memory of its own to know what the site has.
"""

from relot.domain import inputs
from relot.domain.book import Polled
from relot.domain.errors import Rejected
from relot.domain.portfolio import Portfolio

# Holds and locks are not among them, as no export has those.
_CHANGE_THE_BOOK = (
    inputs.ImportCompleted,
    inputs.LotClassified,
    inputs.LotClosed,
    inputs.LotPlanned,
    inputs.OrderCancelled,
    inputs.OrderCommitted,
    inputs.OrderShipped,
    inputs.ProductDefined,
    inputs.ShipmentReversed,
    inputs.StockAdjusted,
    inputs.StockCounted,
    inputs.StockRelabelled,
)


def is_poll(data: inputs.Input) -> bool:
    return type(data) is inputs.ImportCompleted and data.poll is not None


def is_routine(portfolio: Portfolio, data: inputs.Input) -> bool:
    """Any poll but a site's first. It takes over no reservation, and causes no full re-solve."""
    return is_poll(data) and portfolio.erp.polled is not None


def check_follows(portfolio: Portfolio, poll: inputs.Poll | None) -> None:
    if poll and poll.since and Polled(poll.since) != portfolio.erp.polled:
        raise Rejected("data.poll.since", "the site does not hold that book. Send the whole book")


def note_applied(portfolio: Portfolio, data: inputs.Input) -> None:
    if isinstance(data, inputs.ImportCompleted) and data.poll:
        # An order that has gone missing needs the next poll, even if that finds nothing new.
        is_awaited = any(order.vanished and order.locked for order in portfolio.orders.values())
        portfolio.erp.note_poll(Polled(data.poll.book, altered=is_awaited))
    elif isinstance(data, _CHANGE_THE_BOOK):
        portfolio.erp.note_altered()
