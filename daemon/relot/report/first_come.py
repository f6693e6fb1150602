"""Allocation rules that plants use without relot, to compare it with."""

from collections.abc import Iterable

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.packing import pack_tightly
from relot.domain.placing.place import place
from relot.domain.placing.room import EMPTY, Ledger, Placement
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot


def first_come_first_served(portfolio: Portfolio, *, whole_orders: bool) -> list[Delivery]:
    """Those that it completes. As the paper describes it, incomplete ones hold stock too."""
    by_arrival = sorted(portfolio.orders.deliveries(), key=lambda delivery: delivery.arrival)
    return _complete(portfolio, by_arrival, whole_orders)


def earliest_due_date(portfolio: Portfolio) -> list[Delivery]:
    by_date = sorted(portfolio.orders.deliveries(), key=lambda each: (each.due_date, each.arrival))
    return _complete(portfolio, by_date, whole_orders=True)


def _complete(
    portfolio: Portfolio, queue: Iterable[Delivery], whole_orders: bool
) -> list[Delivery]:
    """An ERP takes the lines one by one, each from the tightest sublot that fits."""

    def options(line: Line) -> list[Sublot]:
        return fit.suitable(line, portfolio.stock.shelves.get(line.product, ()))

    ledger, complete = Ledger(EMPTY), []
    for delivery in queue:
        placement: Placement = {}
        for line in delivery.lines if delivery.in_horizon else ():
            ledger.take(placed := place([line], options, ledger.room, pack_tightly) or {})
            placement |= placed
        if len(placement) == len(delivery.lines):
            complete.append(delivery)
        elif whole_orders:
            ledger.give_back(placement)
    return complete
