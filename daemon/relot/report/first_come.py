"""Allocation rules that plants use without relot, to compare it with."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain.orders import Order
from relot.domain.packing import Placement
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot


def first_come_first_served(portfolio: Portfolio, *, whole_orders: bool) -> list[Order]:
    """The orders that it completes. As the paper describes it, incomplete ones hold stock too."""
    by_arrival = sorted(portfolio.open_orders(), key=lambda order: order.arrival)
    return _complete(portfolio, by_arrival, whole_orders)


def earliest_due_date(portfolio: Portfolio) -> list[Order]:
    by_date = sorted(portfolio.open_orders(), key=lambda order: (order.due_date, order.arrival))
    return _complete(portfolio, by_date, whole_orders=True)


def _complete(portfolio: Portfolio, orders: Iterable[Order], whole_orders: bool) -> list[Order]:
    free: dict[Sublot, Decimal] = {sublot: sublot.usable for sublot in portfolio.sublots.values()}
    complete = []
    for order in orders:
        placement: Placement = {}
        for line in order.lines if order.planned else ():
            fitting = (
                sublot for sublot in portfolio.options(line) if free[sublot] >= line.quantity
            )
            if sublot := min(fitting, key=lambda sublot: (free[sublot], sublot.key), default=None):
                placement[line] = sublot
                free[sublot] -= line.quantity
        if len(placement) == len(order.lines):
            complete.append(order)
        elif whole_orders:
            for line, sublot in placement.items():
                free[sublot] += line.quantity
    return complete
