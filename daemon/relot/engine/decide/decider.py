"""The sequence of a decision's steps. A live site and a rehearsal both run exactly this."""

from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

from relot.domain.orders import Delivery
from relot.domain.outputs import Trigger
from relot.domain.portfolio import Portfolio
from relot.domain.rules import UrgentPolicy
from relot.engine.decide import reallocate
from relot.engine.decide.fill import Waitlist, send_home, take_real_stock
from relot.engine.decide.repair import repair
from relot.engine.decide.watch import Contest, UrgentWatch
from relot.optimizer.problem import Problem, Result
from relot.optimizer.solve import Optimizer


class Resolve(NamedTuple):
    trigger: Trigger
    result: Result
    urgent_feasible: bool | None  # None if that is not known


class Decider:
    def __init__(self, portfolio: Portfolio, optimizer: Optimizer) -> None:
        self.portfolio = portfolio
        self.optimizer = optimizer
        self._waitlist = Waitlist(portfolio)
        self._watch = UrgentWatch(portfolio)

        waiting = [delivery for delivery in portfolio.deliveries() if delivery.waiting]
        self._waitlist.file(waiting)
        self._watch.review(delivery for delivery in waiting if delivery.urgent)

    def copy(self) -> "Decider":
        """One that works on the same portfolio, and leaves this one's memory alone."""
        other = copy(self)
        other._waitlist, other._watch = self._waitlist.copy(), self._watch.copy()
        return other

    def decide(self, full: Trigger | None = None) -> Resolve | None:
        """Bring the reservations in line with whatever has changed in the portfolio."""
        repair(self.portfolio)
        if full:
            trigger, result = full, self._reallocate_all()
        else:
            self._fill(self.portfolio.changes.before)
            if not (contest := self._watch.trouble()):
                self.portfolio.conclude()
                return None
            trigger, result = "urgent", self._rescue(contest)
        self.portfolio.conclude()
        none_at_risk = not self.portfolio.tally.of("at_risk")
        is_proven = result.urgent_proven and self.portfolio.rules.urgent_policy != "weighed"
        is_known = none_at_risk or is_proven or self._watch.any_hopeless
        return Resolve(trigger, result, none_at_risk if is_known else None)

    def _fill(self, changed: Iterable[Delivery]) -> None:
        portfolio = self.portfolio
        while True:
            freed = self._waitlist.fill(changed)
            has_moved = bool(portfolio.coming) and take_real_stock(portfolio, freed)
            if not (send_home(portfolio) or has_moved):
                return
            changed = ()

    def _rescue(self, contest: Contest) -> Result:
        urgency = self.portfolio.rules.urgent_policy
        if urgency == "paper" and self._watch.any_hopeless:
            urgency = "weighed"  # constraint [2] is known to fail elsewhere in the book
        result = self._reallocate(reallocate.neighbourhood(self.portfolio, contest), urgency, False)
        self._fill(self.portfolio.changes.before)
        changed = [delivery for delivery in self.portfolio.changes.before if delivery.urgent]
        self._watch.review(contest.at_risk + changed)
        return result

    def _reallocate_all(self) -> Result:
        portfolio = self.portfolio
        problem = reallocate.whole_book(portfolio)
        result = self._reallocate(problem, portfolio.rules.urgent_policy, True)
        deliveries = portfolio.deliveries()
        self._fill(deliveries)
        self._watch.review(self._watch.at_risk + [d for d in problem.lines if d.at_risk])
        locked = sum(portfolio.weight(delivery) for delivery in deliveries if delivery.locked)
        result.bound += locked
        result.objective = locked + problem.value(each for each in problem.lines if each.covered)
        return result

    def _reallocate(self, problem: Problem, urgency: UrgentPolicy, full: bool) -> Result:
        start = reallocate.current_allocation(problem)
        result = self.optimizer.solve(problem, start, urgency, full=full)
        reallocate.adopt(self.portfolio, reallocate.plan_for(problem, result.allocation))
        return result
