"""Allocation rules that plants use without relot, to compare it with."""

from collections.abc import Iterable

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.need import needs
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

    def leaves_room(line: Line, sublot: Sublot, mates: list[Line]) -> bool:
        ledger.take({line: sublot})
        fits = place(mates, options, ledger.room) is not None
        ledger.give_back({line: sublot})
        return fits

    def choice(line: Line, mates: list[Line]) -> list[Sublot]:
        """A clerk looks for a caliber that the decor comes in too, before taking the floor."""
        if not mates:
            return options(line)
        room = ledger.room
        fitting = [sublot for sublot in options(line) if room.fits(line, sublot)]
        fitting.sort(key=lambda sublot: fit.tightness(sublot, room.spare(sublot)))
        return next(([s] for s in fitting if leaves_room(line, s, mates)), fitting)

    ledger, complete = Ledger(EMPTY), []
    for delivery in queue:
        placement: Placement = {}
        tied = needs([line for line in delivery.lines if line.ties])
        later = {line: need[n:] for need in tied for n, line in enumerate(need, 1)}
        for line in delivery.lines if delivery.in_horizon else ():
            own = {line: choice(line, later.get(line, []))}
            ledger.take(placed := place([line], own.__getitem__, ledger.room, pack_tightly) or {})
            placement |= placed
        if len(placement) == len(delivery.lines):
            complete.append(delivery)
        elif whole_orders:
            ledger.give_back(placement)
    return complete
