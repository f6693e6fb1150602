"""Step 3's trigger: which unserved urgent deliveries are worth a re-solve now?

Each delivery at risk watches the products that prove why it cannot be served. Only more room on
one of those can undo the proof, so nothing else repeats its re-solve.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache

from relot.domain import fit
from relot.domain.orders import Delivery, Line
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.engine.decide.fill import free_place


@dataclass(slots=True)
class Contest:
    """Deliveries at risk, and the products on which they and other urgent ones cannot all fit."""

    at_risk: list[Delivery]
    products: list[str]


class UrgentWatch:
    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._watching: dict[Delivery, list[str]] = {}
        self._watchers: dict[str, dict[Delivery, None]] = {}
        self._hopeless: set[Delivery] = set()

    def copy(self) -> "UrgentWatch":
        other = UrgentWatch(self._portfolio)
        other._watching, other._hopeless = dict(self._watching), set(self._hopeless)
        other._watchers = {product: dict(own) for product, own in self._watchers.items()}
        return other

    @property
    def at_risk(self) -> list[Delivery]:
        return list(self._watching)

    @property
    def any_hopeless(self) -> bool:
        """Some urgent delivery would be short even alone, so not all can be served."""
        return bool(self._hopeless)

    def awaits(self, products: Collection[str]) -> bool:
        return not self._watchers.keys().isdisjoint(products)

    def trouble(self, shifted: Iterable[Delivery] = ()) -> Contest | None:
        """The contest to re-solve, if the decision under way bears on any."""
        changes = self._portfolio.changes
        due = [
            delivery
            for delivery in (*changes.before, *shifted)
            if (delivery.at_risk or delivery in self._watching)
            and delivery.order not in changes.restated
        ]
        for product in changes.eased:
            due += self._watchers.get(product, ())
        return self.contest_among(due) if due else None

    def contest_among(self, deliveries: list[Delivery]) -> Contest | None:
        contests = self.review(deliveries)
        if self._portfolio.rules.urgent_policy == "paper" and not self._hopeless:
            contests = self.review(self.at_risk)  # it serves all or none first, and all may now fit
        if not contests:
            return None
        return Contest(
            [delivery for contest in contests for delivery in contest.at_risk],
            [product for contest in contests for product in contest.products],
        )

    def review(self, deliveries: Iterable[Delivery]) -> list[Contest]:
        """Work out afresh what each of these deliveries has to watch."""
        survey = _Survey(self._portfolio)
        contests: list[Contest] = []
        reviewed: set[Delivery] = set()
        for delivery in list(deliveries):
            if delivery in reviewed:
                continue
            reviewed.add(delivery)
            if not delivery.at_risk:
                self._unwatch(delivery)
            elif product := survey.hopeless_product(delivery):
                self._watch(delivery, [product])
                self._hopeless.add(delivery)
            else:
                contest = survey.contest_of(delivery)
                for rival in contest.at_risk:
                    self._watch(rival, contest.products + survey.lost_on(rival))
                reviewed.update(contest.at_risk)
                contests.append(contest)
        return contests

    def _watch(self, delivery: Delivery, products: list[str]) -> None:
        self._unwatch(delivery)
        self._watching[delivery] = list(dict.fromkeys(products))
        for product in products:
            self._watchers.setdefault(product, {})[delivery] = None

    def _unwatch(self, delivery: Delivery) -> None:
        self._hopeless.discard(delivery)
        for product in self._watching.pop(delivery, ()):
            del self._watchers[product][delivery]
            if not self._watchers[product]:
                del self._watchers[product]


class _Survey:
    """The portfolio as urgent deliveries see it, without the others that may give way."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._room = cache(fit.room)
        self._hopeless: dict[Delivery, str | None] = {}

    def hopeless_product(self, delivery: Delivery) -> str | None:
        """A product on which the delivery would be short even if it were alone."""
        if delivery not in self._hopeless:
            short = (line.product for line in delivery.lines if not self._has_room(line))
            self._hopeless[delivery] = None if delivery.covered else next(short, None)
        return self._hopeless[delivery]

    def contest_of(self, first: Delivery) -> Contest:
        rivals, known = [first], {first}
        contested: dict[str, bool] = {}
        for delivery in rivals:  # grows as contested products bring in further urgent deliveries
            for line in delivery.lines:
                if line.product in contested:
                    continue
                lines = self._urgent_lines(line.product)
                contested[line.product] = not self._all_fit(lines)
                for rival in lines if contested[line.product] else ():
                    if rival.delivery not in known:
                        known.add(rival.delivery)
                        rivals.append(rival.delivery)
        products = [product for product, is_contested in contested.items() if is_contested]
        return Contest([delivery for delivery in rivals if not delivery.covered], products)

    def lost_on(self, delivery: Delivery) -> list[str]:
        """Where urgency gives no precedence, it may also have lost to deliveries due later."""
        if self._portfolio.rules.urgent_policy != "weighed":
            return []
        return [line.product for line in delivery.lines if not free_place(self._portfolio, line)]

    def _has_room(self, line: Line) -> bool:
        return any(fit.fits(line, sublot, self._room) for sublot in self._portfolio.options(line))

    def _urgent_lines(self, product: str) -> list[Line]:
        return [
            line
            for line in self._portfolio.demand[product]
            if line.delivery.urgent
            and not line.delivery.locked
            and not self.hopeless_product(line.delivery)
        ]

    def _all_fit(self, lines: list[Line]) -> bool:
        if all(line.sublot for line in lines):
            return True
        return pack(lines, self._portfolio.options, self._room) is not None
