"""The sequence of a decision's steps. A live site and a rehearsal both run exactly this."""

from copy import copy
from typing import NamedTuple

from relot.domain.outputs import Trigger
from relot.domain.portfolio import Portfolio
from relot.engine.decide import reallocate
from relot.engine.decide.fill import Waitlist, send_home
from relot.engine.decide.repair import repair
from relot.engine.decide.watch import Contest, UrgentWatch
from relot.optimizer.problem import Problem, Result
from relot.optimizer.solve import Optimizer, Urgency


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
            return self._resolved(full, self._reallocate_all())
        self._fill()
        if contest := self._watch.trouble():
            return self._resolved("urgent", self._rescue(contest))
        return None

    def _fill(self) -> None:
        self._waitlist.fill(self.portfolio.changes.before)
        while send_home(self.portfolio):
            self._waitlist.fill(())

    def _rescue(self, contest: Contest) -> Result:
        urgency: Urgency = self.portfolio.rules.urgent_policy
        if urgency == "paper" and self._watch.any_hopeless:
            urgency = "ignored"
        result = self._reallocate(reallocate.neighbourhood(self.portfolio, contest), urgency, False)
        self._fill()
        changed = [delivery for delivery in self.portfolio.changes.before if delivery.urgent]
        self._watch.review(contest.at_risk + changed)
        return result

    def _reallocate_all(self) -> Result:
        portfolio = self.portfolio
        problem = reallocate.whole_book(portfolio)
        result = self._reallocate(problem, portfolio.rules.urgent_policy, True)
        deliveries = portfolio.deliveries()
        self._waitlist.fill(deliveries)
        self._fill()
        self._watch.review(self._watch.at_risk + [d for d in problem.lines if d.at_risk])
        result.bound += sum(portfolio.weight(d) for d in deliveries if d.locked)
        result.objective = portfolio.objective()
        return result

    def _reallocate(self, problem: Problem, urgency: Urgency, full: bool) -> Result:
        start = reallocate.current_allocation(problem)
        result = self.optimizer.solve(problem, start, urgency, full=full)
        reallocate.adopt(self.portfolio, reallocate.plan_for(problem, result.allocation))
        return result

    def _resolved(self, trigger: Trigger, result: Result) -> Resolve:
        all_served = not self.portfolio.tally.of("at_risk")
        is_known = all_served or result.urgent_proven or self._watch.any_hopeless
        return Resolve(trigger, result, all_served if is_known else None)
