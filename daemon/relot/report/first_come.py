"""Allocation rules that plants use without relot, to compare it with."""

from collections.abc import Iterable

from relot.domain.orders import Delivery
from relot.domain.placing import fit
from relot.domain.placing.room import Placement
from relot.domain.portfolio import Portfolio


def first_come_first_served(portfolio: Portfolio, *, whole_orders: bool) -> list[Delivery]:
    """Those that it completes. As the paper describes it, incomplete ones hold stock too."""
    by_arrival = sorted(portfolio.deliveries(), key=lambda delivery: delivery.arrival)
    return _complete(portfolio, by_arrival, whole_orders)


def earliest_due_date(portfolio: Portfolio) -> list[Delivery]:
    by_date = sorted(portfolio.deliveries(), key=lambda each: (each.due_date, each.arrival))
    return _complete(portfolio, by_date, whole_orders=True)


def _complete(
    portfolio: Portfolio, queue: Iterable[Delivery], whole_orders: bool
) -> list[Delivery]:
    free = {sublot: sublot.usable for sublot in fit.with_kin(portfolio.sublots.values())}
    complete = []
    for delivery in queue:
        placement: Placement = {}
        for line in delivery.lines if delivery.in_horizon else ():
            shelf = portfolio.shelves.get(line.product, ())
            if sublot := fit.tightest(line, shelf, free.__getitem__):
                placement[line] = sublot
                free[sublot] -= line.quantity
        if len(placement) == len(delivery.lines):
            complete.append(delivery)
        elif whole_orders:
            for line, sublot in placement.items():
                free[sublot] += line.quantity
    return complete
