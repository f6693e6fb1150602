"""Step 2 of a decision: reserve waiting deliveries that fit in free stock, moving nobody."""

from collections.abc import Collection, Iterable

from relot.domain import fit
from relot.domain.orders import Delivery, Line
from relot.domain.packing import Placement, pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot


class Waitlist:
    """Each waiting delivery is filed under one line that does not fit.

    It is looked at again only when that line's product gains free stock.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._blocked: dict[str, dict[Delivery, Line]] = {}
        self._filed_under: dict[Delivery, str] = {}

    def copy(self) -> "Waitlist":
        other = Waitlist(self._portfolio)
        other._blocked = {product: dict(own) for product, own in self._blocked.items()}
        other._filed_under = dict(self._filed_under)
        return other

    def file(self, deliveries: Iterable[Delivery]) -> None:
        """Take up waiting deliveries without serving any, as after a restore."""
        for delivery in deliveries:
            outcome = place_in_free_stock(self._portfolio, delivery)
            self._file(delivery, outcome if isinstance(outcome, Line) else delivery.lines[0])

    def awaits(self, products: Collection[str]) -> bool:
        """Whether free stock of any of these could serve a delivery, or replace an expected one."""
        for product in products:
            if product in self._blocked or product in self._portfolio.coming:
                return True
        return False

    def fill(self, changed: Iterable[Delivery]) -> list[str]:
        """Returns the products that had gained free stock."""
        portfolio = self._portfolio
        hopeful: dict[Delivery, None] = {}
        for delivery in changed:
            self._unfile(delivery)
            if delivery.waiting:
                hopeful[delivery] = None
        freed = portfolio.take_freed()
        for product in freed:
            for delivery, line in self._blocked.get(product, {}).items():
                if free_place(portfolio, line):
                    hopeful[delivery] = None
        for delivery in sorted(hopeful, key=portfolio.rank) if len(hopeful) > 1 else hopeful:
            self._unfile(delivery)
            outcome = place_in_free_stock(portfolio, delivery)
            if isinstance(outcome, Line):
                self._file(delivery, outcome)
            else:
                portfolio.place(delivery, outcome, "filled")
        return freed

    def _file(self, delivery: Delivery, line: Line) -> None:
        self._filed_under[delivery] = line.product
        self._blocked.setdefault(line.product, {})[delivery] = line

    def _unfile(self, delivery: Delivery) -> None:
        if (product := self._filed_under.pop(delivery, None)) is not None:
            del self._blocked[product][delivery]
            if not self._blocked[product]:
                del self._blocked[product]


def place_in_free_stock(portfolio: Portfolio, delivery: Delivery) -> Placement | Line:
    """Sublots for the lines that hold nothing, or else a line that does not fit."""
    placement: Placement = {}
    for lines in delivery.lines_by_product().values():
        if delivery.covered:
            lines = [line for line in lines if line.sublot is None]
        if len(lines) == 1:  # by far the usual case
            if (sublot := free_place(portfolio, lines[0])) is None:
                return lines[0]
            placement[lines[0]] = sublot
        elif (packed := pack(lines, portfolio.options, fit.free)) is not None:
            placement |= packed
        else:
            return max(lines, key=lambda line: line.quantity)
    return placement


def free_place(portfolio: Portfolio, line: Line) -> Sublot | None:
    """The line's home if that has room, or else the tightest fit in free stock."""
    home = line.home
    if not (home and fit.fits(line, home)):
        return fit.tightest(line, portfolio.shelf(line))
    best = home.comes and fit.tightest(line, portfolio.shelf(line))
    return best if best and not best.comes else home


def take_real_stock(portfolio: Portfolio, products: Iterable[str]) -> bool:
    """Move lines from expected sublots to free stock that exists. True if there was one."""
    moved = False
    for product in products:
        lines = [line for part in portfolio.coming.get(product, ()) for line in part.holders]
        shelf = portfolio.shelves.get(product, ())
        fitting = [line for line in lines if fit.tightest(line, shelf, fit.free_without(line))]
        for line in sorted(fitting, key=lambda line: (portfolio.rank(line.delivery), line.id)):
            if sublot := fit.tightest(line, shelf, fit.free_without(line)):
                portfolio.place(line.delivery, {line: sublot}, "filled")
                moved = True
    return moved


def send_home(portfolio: Portfolio) -> bool:
    """Undo moves that the finished plan does not need. True if there was one."""
    undone = False
    for delivery in portfolio.changes.before:
        for line in delivery.lines if delivery.covered else ():
            home = line.home
            is_away = home and home is not line.sublot and not home.comes
            if home and is_away and fit.fits(line, home, fit.free_without(line)):
                portfolio.place(delivery, {line: home}, None)
                undone = True
    return undone
