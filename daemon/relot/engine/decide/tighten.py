"""After a full re-solve: give the deliveries that are due first the tightest sublots.

What ships decides which sublots are left. A line that goes out of a large sublot, while a remnant
is kept for an order that is weeks away, may cost a large order that has not been placed yet.
Only places move here, and no reservation. Tied lines stay, as they cannot move alone.
"""

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.packing import pack_tightly
from relot.domain.placing.room import FREE, Ledger, Placement
from relot.domain.portfolio import Portfolio

_SOONEST = 6  # lines of a product that are tried one by one, if not all can go by their dates


def tighten(portfolio: Portfolio) -> None:
    if not portfolio.tally.of("expected"):
        return
    for lines in portfolio.placing.demand.values():
        movable = [ln for ln in lines if ln.sublot and not ln.ties and _is_unreserved(ln.delivery)]
        movable.sort(
            key=lambda line: (
                line.delivery.due_date,
                -line.quantity,
                line.delivery.arrival,
                line.id,
            )
        )
        for line, sublot in _soonest_first(portfolio, movable).items():
            if sublot is not line.sublot:
                portfolio.placing.place(line.delivery, {line: sublot}, None)
                portfolio.placing.prefer(line, sublot)


def _is_unreserved(delivery: Delivery) -> bool:
    return not (delivery.served or delivery.pinned)


def _soonest_first(portfolio: Portfolio, lines: list[Line]) -> Placement:
    if not lines:
        return {}
    room, shelf = FREE.without(lines), portfolio.stock.shelf(lines[0])
    for count in len(lines), *range(min(_SOONEST, len(lines) - 1), 0, -1):
        left, placement = Ledger(room), {}
        for line in lines[:count]:
            if (sublot := fit.tightest(line, shelf, left.__getitem__)) is None:
                break
            placement[line] = sublot
            left[sublot] -= line.quantity
        else:
            if (
                rest := pack_tightly(lines[count:], portfolio.stock.options, left.__getitem__)
            ) is not None:
                return placement | rest
    return {}
