"""All of a site's reservations at once, for a consumer that has to get back in step."""

from relot.domain.outputs import Cause, Reservation, ReservationsListed
from relot.domain.portfolio import Portfolio

_PER_PART = 300  # even with the longest codes, a part stays under 1 MB


def reservations(portfolio: Portfolio) -> list[Reservation]:
    return [
        Reservation(*line.sublot.key.published(), line.quantity, order.id, line.id)
        for order in portfolio.orders.values()
        for line in order.lines
        if line.sublot and line.delivery.served
    ]


def listing(
    portfolio: Portfolio, site: str, decision: int, cause: Cause
) -> list[ReservationsListed]:
    """A site with no reservations gets one empty part."""
    whole = reservations(portfolio)
    parts = [whole[start : start + _PER_PART] for start in range(0, len(whole) or 1, _PER_PART)]
    return [
        ReservationsListed(site, number, len(parts), part, decision, cause)
        for number, part in enumerate(parts, 1)
    ]
