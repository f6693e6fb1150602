"""Step 3's trigger: which unserved urgent orders are worth a re-solve now?

Each stranded order watches the products that prove why it cannot be served. Only more room on
one of those can undo the proof, so nothing else repeats its re-solve.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from relot.domain.orders import Line, Order
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot


@dataclass(slots=True)
class Contest:
    """Stranded orders, and the products on which they and other urgent orders cannot all fit."""

    stranded: list[Order]
    products: list[str]


class UrgentWatch:
    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._watching: dict[Order, list[str]] = {}
        self._watchers: dict[str, dict[Order, None]] = {}
        self._hopeless: set[Order] = set()

    @property
    def stranded(self) -> list[Order]:
        return list(self._watching)

    @property
    def any_hopeless(self) -> bool:
        """Some urgent order would be short even alone, so constraint [2] is infeasible."""
        return bool(self._hopeless)

    def trouble(self) -> Contest | None:
        """The contest to re-solve, if the decision under way bears on any."""
        changes = self._portfolio.changes
        due = [
            order
            for order in changes.held_before
            if (order.stranded or order in self._watching) and order not in changes.restated
        ]
        for product in changes.eased:
            due += self._watchers.get(product, ())
        if not due:
            return None
        contests = self.review(due)
        if self._portfolio.rules.urgent_policy == "paper" and not self._hopeless:
            contests = self.review(self.stranded)  # [2] is all or nothing, and may now hold
        if not contests:
            return None
        return Contest(
            [order for contest in contests for order in contest.stranded],
            [product for contest in contests for product in contest.products],
        )

    def review(self, orders: Iterable[Order]) -> list[Contest]:
        """Work out afresh what each of these orders has to watch."""
        survey = _Survey(self._portfolio)
        contests: list[Contest] = []
        reviewed: set[Order] = set()
        for order in list(orders):
            if order in reviewed:
                continue
            reviewed.add(order)
            if not order.stranded:
                self._unwatch(order)
            elif product := survey.hopeless_product(order):
                self._watch(order, [product])
                self._hopeless.add(order)
            else:
                contest = survey.contest_of(order)
                for stranded in contest.stranded:
                    self._watch(stranded, contest.products)
                reviewed.update(contest.stranded)
                contests.append(contest)
        return contests

    def _watch(self, order: Order, products: list[str]) -> None:
        self._unwatch(order)
        self._watching[order] = products
        for product in products:
            self._watchers.setdefault(product, {})[order] = None

    def _unwatch(self, order: Order) -> None:
        self._hopeless.discard(order)
        for product in self._watching.pop(order, ()):
            del self._watchers[product][order]
            if not self._watchers[product]:
                del self._watchers[product]


class _Survey:
    """The portfolio as urgent orders see it, with every other order that may give way gone."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._room = cache(Sublot.room)
        self._hopeless: dict[Order, str | None] = {}

    def hopeless_product(self, order: Order) -> str | None:
        """A product on which the order would be short even if it were alone."""
        if order not in self._hopeless:
            short = (line.product for line in order.lines if not self._has_room(line))
            self._hopeless[order] = None if order.served else next(short, None)
        return self._hopeless[order]

    def contest_of(self, first: Order) -> Contest:
        rivals, known = [first], {first}
        contested: dict[str, bool] = {}
        for order in rivals:  # grows as contested products bring in further urgent orders
            for line in order.lines:
                if line.product in contested:
                    continue
                lines = self._urgent_lines(line.product)
                contested[line.product] = not self._all_fit(lines)
                for rival in lines if contested[line.product] else ():
                    if rival.order not in known:
                        known.add(rival.order)
                        rivals.append(rival.order)
        products = [product for product, is_contested in contested.items() if is_contested]
        return Contest([order for order in rivals if not order.served], products)

    def _has_room(self, line: Line) -> bool:
        return any(self._room(sublot) >= line.quantity for sublot in self._portfolio.options(line))

    def _urgent_lines(self, product: str) -> list[Line]:
        return [
            line
            for line in self._portfolio.demand[product]
            if line.order.urgent and not line.order.locked and not self.hopeless_product(line.order)
        ]

    def _all_fit(self, lines: list[Line]) -> bool:
        if all(line.sublot for line in lines):
            return True
        return pack(lines, self._portfolio.options, self._room) is not None
