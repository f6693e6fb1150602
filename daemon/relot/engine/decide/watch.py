"""Step 3's trigger: which unserved urgent deliveries are worth a re-solve now?

Each delivery at risk watches the products that prove why it cannot be served. Only more room on
one of those can undo the proof, so nothing else repeats its re-solve.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from relot.domain.orders import Delivery, Line
from relot.domain.placing.claim import beside_the_pinned
from relot.domain.placing.need import by_product, needs, products_of, ties_among
from relot.domain.placing.place import could_fit, place
from relot.domain.placing.tie import Tie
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
            if delivery.at_risk != (delivery in self._watching)
            or (delivery.at_risk and delivery.order not in changes.restated)
        ]
        for product in changes.eased:
            due += self._watchers.get(product, ())
        return self.contest_among(due) if due else None

    def contest_among(self, deliveries: list[Delivery]) -> Contest | None:
        contests = self.review(deliveries)
        if self._portfolio.placing.policy.is_all_or_none and not self._hopeless:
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
            elif products := survey.hopeless_on(delivery):
                self._watch(delivery, products)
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


def urgent_rivals(
    portfolio: Portfolio, need: list[Line], counts: Callable[[Delivery], bool] = lambda _: True
) -> list[Line]:
    """The urgent lines that want the need's stock, or that of a line tied to one of them."""
    products, rivals = list(by_product(need)), list[Line]()
    known, followed = set(products), set[Tie]()

    def competes(line: Line) -> bool:
        return line.delivery.urgent and not line.delivery.locked and counts(line.delivery)

    for product in products:  # grows
        rivals += (own := list(filter(competes, portfolio.placing.demand[product])))
        for tie in [tie for tie in ties_among(own) if tie not in followed]:
            followed.add(tie)
            products += sorted({line.product for line in tie.lines if competes(line)} - known)
            known.update(products)
    return rivals


class _Survey:
    """The portfolio as urgent deliveries see it, without the others that may give way."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._portfolio = portfolio
        self._room = beside_the_pinned()
        self._hopeless: dict[Delivery, list[str]] = {}

    def hopeless_on(self, delivery: Delivery) -> list[str]:
        """The products of a need on which the delivery would be short even if it were alone."""
        if delivery not in self._hopeless:
            options, own = self._portfolio.stock.options, [] if delivery.covered else delivery.lines
            short = (need for need in needs(own) if not could_fit(need, options, self._room))
            self._hopeless[delivery] = products_of(next(short, ()))
        return self._hopeless[delivery]

    def contest_of(self, first: Delivery) -> Contest:
        rivals, known = [first], {first}
        contested: dict[str, bool] = {}
        for delivery in rivals:  # grows as contested products bring in further urgent deliveries
            for line in delivery.lines:
                if line.product in contested:
                    continue
                lines = urgent_rivals(self._portfolio, [line], lambda d: not self.hopeless_on(d))
                is_contested = not self._all_fit(lines)
                contested |= dict.fromkeys([line.product, *by_product(lines)], is_contested)
                for rival in lines if is_contested else ():
                    if rival.delivery not in known:
                        known.add(rival.delivery)
                        rivals.append(rival.delivery)
        products = [product for product, is_contested in contested.items() if is_contested]
        return Contest([delivery for delivery in rivals if not delivery.covered], products)

    def lost_on(self, delivery: Delivery) -> list[str]:
        """Its ties' products and, where urgency gives no precedence, all that others have taken."""
        portfolio = self._portfolio
        lines = [line for line in delivery.lines if line.ties]
        if not portfolio.placing.policy.if_all_fit:
            lines += [line for line in delivery.lines if not free_place(portfolio, line)]
        return products_of(lines)

    def _all_fit(self, lines: list[Line]) -> bool:
        if all(line.sublot for line in lines):
            return True
        return place(lines, self._portfolio.stock.options, self._room) is not None
