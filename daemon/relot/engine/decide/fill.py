"""Step 2 of a decision: reserve waiting deliveries that fit in free stock, moving nobody."""

from collections.abc import Collection, Iterable
from operator import attrgetter

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.need import needs, products_of, ties_among, with_mates
from relot.domain.placing.packing import pack_tightly
from relot.domain.placing.place import place, place_need
from relot.domain.placing.room import FREE, Ledger, Placement
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot

_MATES = 50  # the most that a line looks out for


class Waitlist:
    """Each waiting delivery is filed under a need that does not fit, with its largest line.

    It is looked at again only when one of that need's products gains free stock.
    """

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._blocked: dict[str, dict[Delivery, Line]] = {}
        self._filed_under: dict[Delivery, list[str]] = {}

    def copy(self) -> "Waitlist":
        other = Waitlist(self._portfolio)
        other._blocked = {product: dict(own) for product, own in self._blocked.items()}
        other._filed_under = dict(self._filed_under)
        return other

    def file(self, deliveries: Iterable[Delivery]) -> None:
        """Take up waiting deliveries without serving any, as after a restore."""
        for delivery in deliveries:
            outcome = place_in_free_stock(self._portfolio, delivery)
            self._file(delivery, outcome if isinstance(outcome, list) else delivery.lines[:1])

    def awaits(self, products: Collection[str]) -> bool:
        """Whether free stock of any of these could serve a delivery, or replace an expected one."""
        for product in products:
            if product in self._blocked or product in self._portfolio.stock.coming:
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
        freed = portfolio.placing.take_freed()
        for product in freed:
            for delivery, line in self._blocked.get(product, {}).items():
                if free_place(portfolio, line):
                    hopeful[delivery] = None
        for delivery in (
            sorted(hopeful, key=portfolio.placing.rank) if len(hopeful) > 1 else hopeful
        ):
            self._unfile(delivery)
            outcome = place_in_free_stock(portfolio, delivery)
            if isinstance(outcome, list):
                self._file(delivery, outcome)
            else:
                portfolio.placing.place(delivery, outcome, "filled")
        return freed

    def _file(self, delivery: Delivery, need: list[Line]) -> None:
        largest = max(need, key=attrgetter("quantity"))
        self._filed_under[delivery] = products = products_of(need)
        for product in products:
            self._blocked.setdefault(product, {})[delivery] = largest

    def _unfile(self, delivery: Delivery) -> None:
        for product in self._filed_under.pop(delivery, ()):
            del self._blocked[product][delivery]
            if not self._blocked[product]:
                del self._blocked[product]


def place_in_free_stock(portfolio: Portfolio, delivery: Delivery) -> Placement | list[Line]:
    """Sublots for the lines that hold nothing, or else a need that does not fit."""
    placement: Placement = {}
    lines = [ln for ln in delivery.lines if not ln.sublot] if delivery.covered else delivery.lines
    for need in needs(lines):
        if len(need) == 1 and not need[0].ties:  # by far the usual case
            if (sublot := free_place(portfolio, need[0])) is None:
                return need
            placement[need[0]] = sublot
        elif (placed := _leaving_room_for_mates(portfolio, need)) is not None:
            placement |= placed
        else:
            return need
    return placement


def _leaving_room_for_mates(portfolio: Portfolio, need: list[Line]) -> Placement | None:
    """The first delivery of a group chooses for all, so it takes a code that the others fit too."""
    options, own = portfolio.stock.options, set(need)
    is_first = any(
        FREE.code(tie) is None and not own.issuperset(tie.lines) for tie in ties_among(need)
    )
    if is_first:
        mates = [line for line in with_mates(need) if line not in own and line.delivery.waiting]
        mates = [line for line in mates[:_MATES] if free_place(portfolio, line)]
        if mates and (together := place_need(need + mates, options, FREE)):
            return {line: together[line] for line in need}
    return place_need(need, options, FREE)


def free_place(portfolio: Portfolio, line: Line) -> Sublot | None:
    """The line's home if that has room, or else the tightest fit in free stock."""
    home = line.home
    if not (home and fit.fits(line, home)):
        return fit.tightest(line, portfolio.stock.shelf(line))
    best = home.comes and fit.tightest(line, portfolio.stock.shelf(line))
    return best if best and not best.comes else home


def take_real_stock(portfolio: Portfolio, products: Iterable[str]) -> bool:
    """Move lines from expected sublots to free stock that exists. True if there was one."""

    def real(line: Line) -> list[Sublot]:
        return fit.options(line, portfolio.stock.shelves.get(line.product, ()))

    def way_out(line: Line) -> Placement | None:
        """Tied lines count on one expected sublot together, and leave it together."""
        lines = [each for each in with_mates([line]) if each.sublot and each.sublot.comes]
        return place(lines, real, FREE.without(lines), pack_tightly)

    moved = False
    for product in products:
        lines = [line for part in portfolio.stock.coming.get(product, ()) for line in part.holders]
        for line in portfolio.placing.ranked(filter(way_out, lines)):
            for each, sublot in (way_out(line) or {}).items():
                portfolio.placing.place(each.delivery, {each: sublot}, "filled")
                moved = True
    return moved


def send_home(portfolio: Portfolio) -> bool:
    """Undo moves that the finished plan does not need. True if there was one."""
    undone = False
    stuck: set[Line] = set()  # mates that cannot go home together, while nothing else moves
    for delivery in list(portfolio.changes.before):
        for line in delivery.lines if delivery.covered else ():
            if line.home is line.sublot or not _is_away(line):
                continue
            is_home = _go_home(portfolio, [line])
            if not is_home and line.ties and line not in stuck:
                stuck.update(mates := list(filter(_is_away, with_mates([line]))))
                is_home = _go_home(portfolio, mates)
            if is_home:
                undone = True
                stuck.clear()
    return undone


def _is_away(line: Line) -> bool:
    home = line.home
    return bool(line.sublot and home and home is not line.sublot and not home.comes)


def _go_home(portfolio: Portfolio, lines: list[Line]) -> bool:
    homes = {line: line.home for line in lines if line.home and fit.suits(line, line.home)}
    # One mate that stays in another code settles it, without a look at all the others.
    agreeing = FREE.narrowed({line: [home] for line, home in homes.items()})
    if len(homes) < len(lines) or not all(agreeing.values()):
        return False
    if not Ledger(FREE.without(lines)).take_if_allowed(homes):
        return False
    for line, home in homes.items():
        portfolio.placing.place(line.delivery, {line: home}, None)
    return True
