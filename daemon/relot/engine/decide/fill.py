"""Step 2 of a decision: reserve waiting orders that fit in free stock, moving nobody."""

from collections.abc import Iterable
from operator import attrgetter

from relot.domain.orders import Line, Order
from relot.domain.packing import Placement, pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot

free_stock = attrgetter("free")


class Waitlist:
    """Each waiting order is filed under one line that does not fit.

    It is looked at again only when that line's product gains free stock.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._blocked: dict[str, dict[Order, Line]] = {}
        self._filed_under: dict[Order, str] = {}

    def file(self, orders: Iterable[Order]) -> None:
        """Take up waiting orders without serving any, as after a restore."""
        for order in orders:
            outcome = place_in_free_stock(self._portfolio, order)
            self._file(order, outcome if isinstance(outcome, Line) else order.lines[0])

    def fill(self, changed: Iterable[Order]) -> None:
        portfolio = self._portfolio
        hopeful: dict[Order, None] = {}
        for order in changed:
            self._unfile(order)
            if order.waiting:
                hopeful[order] = None
        for product in portfolio.changes.freed:
            for order, line in self._blocked.get(product, {}).items():
                if tightest_fit(portfolio, line):
                    hopeful[order] = None
        portfolio.changes.freed.clear()
        for order in sorted(hopeful, key=portfolio.rank) if len(hopeful) > 1 else hopeful:
            self._unfile(order)
            outcome = place_in_free_stock(portfolio, order)
            if isinstance(outcome, Line):
                self._file(order, outcome)
            else:
                portfolio.serve(order, outcome, "filled")

    def _file(self, order: Order, line: Line) -> None:
        self._filed_under[order] = line.product
        self._blocked.setdefault(line.product, {})[order] = line

    def _unfile(self, order: Order) -> None:
        if (product := self._filed_under.pop(order, None)) is not None:
            del self._blocked[product][order]
            if not self._blocked[product]:
                del self._blocked[product]


def place_in_free_stock(portfolio: Portfolio, order: Order) -> Placement | Line:
    """Sublots for the lines that hold nothing, or else a line that does not fit."""
    placement: Placement = {}
    for lines in order.lines_by_product().values():
        if order.served:
            lines = [line for line in lines if line.sublot is None]
        if len(lines) == 1:  # by far the usual case
            if (sublot := tightest_fit(portfolio, lines[0])) is None:
                return lines[0]
            placement[lines[0]] = sublot
        elif (packed := pack(lines, portfolio.options, free_stock)) is not None:
            placement |= packed
        else:
            return max(lines, key=lambda line: line.quantity)
    return placement


def tightest_fit(portfolio: Portfolio, line: Line) -> Sublot | None:
    """The line's home if that has room, or else the sublot with the least free stock that fits."""
    quantity, best = line.quantity, None
    for sublot in portfolio.shelves.get(line.product, ()):
        if sublot.free >= quantity and line.accepts(sublot.key):
            if sublot is line.home:
                return sublot
            if best is None or (sublot.free, sublot.key) < (best.free, best.key):
                best = sublot
    return best


def send_home(portfolio: Portfolio) -> bool:
    """Undo moves that the finished plan does not need. True if there was one."""
    undone = False
    for order in portfolio.changes.held_before:
        for line in order.lines if order.served else ():
            home = line.home
            moved = home is not line.sublot
            if home and moved and home.free >= line.quantity and line.accepts(home.key):
                portfolio.unreserve(line)
                portfolio.reserve(line, home)
                undone = True
    return undone
