"""The sequence of a decision's steps. A live site and a rehearsal both run exactly this."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

from relot.domain.orders import Delivery
from relot.domain.outputs import Trigger
from relot.domain.placing.plan import Plan
from relot.domain.portfolio import Portfolio
from relot.engine.decide import reallocate
from relot.engine.decide.adopt import adopt_what_gains
from relot.engine.decide.fill import Waitlist, send_home, take_real_stock
from relot.engine.decide.repair import repair
from relot.engine.decide.tighten import tighten
from relot.engine.decide.watch import Contest, UrgentWatch
from relot.optimizer.problem import Problem, Result
from relot.optimizer.solve import Optimizer

_REHEARSAL_SHARE = 0.25
# Events wait for the day's first rescue, and the full re-solve that follows makes up the rest.
_MIDNIGHT_GAP = 0.05


class Resolve(NamedTuple):
    trigger: Trigger
    result: Result
    urgent_feasible: bool | None  # None if that is not known


class Proposal(NamedTuple):
    """What a full re-solve made of a copy. It refers to no object of that copy."""

    plan: Plan
    result: Result
    seconds: float

    @classmethod
    def failure(cls, solver: str, error: str) -> "Proposal":
        return cls((), Result({}, 0.0, 0.0, "error", error, solver, 0, urgent_proven=False), 0.0)


class Decider:
    def __init__(self, portfolio: Portfolio, optimizer: Optimizer) -> None:
        self.portfolio = portfolio
        self.optimizer = optimizer
        self._waitlist = Waitlist(portfolio)
        self._watch = UrgentWatch(portfolio)
        self.has_urgent_maximum = False  # whether the plan is proven to reach it

        waiting = [delivery for delivery in portfolio.orders.deliveries() if delivery.waiting]
        self._waitlist.file(waiting)
        self._watch.review(delivery for delivery in waiting if delivery.urgent)

    def copy(self) -> "Decider":
        """For a rehearsal. It works on the same portfolio, and leaves this one's memory alone."""
        other = copy(self)
        # A rehearsal only needs to know who is served. A solve finds that early, and then polishes.
        limit = self.optimizer.rescue_time_limit * _REHEARSAL_SHARE
        other.optimizer = replace(self.optimizer, rescue_time_limit=limit)
        other._waitlist, other._watch = self._waitlist.copy(), self._watch.copy()
        return other

    def decide(self, full: Trigger | None = None) -> Resolve | None:
        """Bring the reservations in line with whatever has changed in the portfolio."""
        repair(self.portfolio)
        if full:
            return self._conclude(full, self._reallocate_all())
        self._fill(self.portfolio.changes.before)
        began = perf_counter()
        if contest := self._watch.trouble():
            return self._conclude("urgent", self._rescue(contest, began, self.optimizer))
        self.portfolio.placing.conclude()
        return None

    def begin_day(self, shifted: list[Delivery]) -> Resolve | None:
        """What cannot wait for the day's full re-solve: the shifted ones may fit, or be at risk."""
        repair(self.portfolio)
        self._fill([*shifted, *self.portfolio.changes.before])
        began = perf_counter()
        contest = self._watch.trouble(shifted) if self.has_urgent_maximum else self._all_contests()
        if contest:
            optimizer = self.optimizer
            if self.portfolio.placing.policy.if_not:  # or the gap could cost urgent ones
                optimizer = replace(optimizer, gap=max(optimizer.gap, _MIDNIGHT_GAP))
            return self._conclude("urgent", self._rescue(contest, began, optimizer))
        self.portfolio.placing.conclude()
        return None

    def propose(self, earlier: Plan = ()) -> Proposal:
        """A full re-solve for another portfolio, of which this one is a copy to throw away."""
        started = perf_counter()
        lines = (line for delivery in self.portfolio.orders.deliveries() for line in delivery.lines)
        start = {line: line.sublot for line in lines if line.sublot}
        self._adopt(earlier)
        result = replace(self._reallocate_all(), allocation={})
        return Proposal(
            reallocate.plan_since(self.portfolio, start), result, perf_counter() - started
        )

    def adopt(self, trigger: Trigger, proposal: Proposal, is_current: bool) -> Resolve:
        """`is_current` says that nothing was decided since the copy was made."""
        portfolio, result = self.portfolio, replace(proposal.result)
        self._adopt(proposal.plan)
        tighten(portfolio)
        self._fill(portfolio.changes.before)
        self._watch.review([d for d in portfolio.changes.before if d.urgent] + self._watch.at_risk)
        # Adopting never lowers the urgent claims, so a maximum that was held still is.
        if is_current and result.urgent_proven:
            self.has_urgent_maximum = True
        elif not (is_current or self.has_urgent_maximum) and (contest := self._all_contests()):
            self._rescue(contest, perf_counter(), self.optimizer)
        result.urgent_proven = self.has_urgent_maximum
        if not result.bound:  # no solver ran, so all that is known is what the book holds
            result.objective = portfolio.orders.objective()
            result.bound = sum(map(portfolio.placing.weight, portfolio.orders.deliveries()))
        return self._conclude(trigger, result)

    def is_disturbed(self) -> bool:
        """Whether anybody holds or awaits the stock that has changed."""
        changes = self.portfolio.changes
        return (
            bool(changes.overbooked)
            or self._waitlist.awaits(changes.freed)
            or self._watch.awaits(changes.eased)
        )

    def _adopt(self, plan: Plan) -> None:
        portfolio = self.portfolio
        placed = {(step.order, step.due_date): bool(step.places) for step in plan}
        urgent = [delivery for delivery in portfolio.orders.deliveries() if delivery.urgent]
        all_fit = all(each.covered for each in urgent) or all(
            placed.get((each.order.id, each.due_date), each.covered) for each in urgent
        )
        adopt_what_gains(portfolio, plan, portfolio.placing.policy.binds(all_fit))

    def _conclude(self, trigger: Trigger, result: Result) -> Resolve:
        self.portfolio.placing.conclude()
        none_at_risk = not self.portfolio.tally.of("at_risk")
        is_proven = result.urgent_proven and self.portfolio.placing.policy.if_all_fit
        is_known = none_at_risk or is_proven or self._watch.any_hopeless
        return Resolve(trigger, result, none_at_risk if is_known else None)

    def _fill(self, changed: Iterable[Delivery]) -> None:
        portfolio = self.portfolio
        while True:
            freed = self._waitlist.fill(changed)
            has_moved = bool(portfolio.stock.coming) and take_real_stock(portfolio, freed)
            if not (send_home(portfolio) or has_moved):
                return
            changed = ()

    def _rescue(self, contest: Contest, began: float, optimizer: Optimizer) -> Result:
        policy = self.portfolio.placing.policy.given(self._watch.any_hopeless)
        problem = reallocate.neighbourhood(self.portfolio, contest)
        # Reviewing and explaining the outcome will take about as long again as preparing has.
        spent, start = 2 * (perf_counter() - began), reallocate.current_allocation(problem)
        result = optimizer.solve(problem, start, policy, full=False, spent=spent)
        self._follow(problem, result)
        self._fill(self.portfolio.changes.before)
        changed = [delivery for delivery in self.portfolio.changes.before if delivery.urgent]
        self._watch.review(contest.at_risk + changed)
        self.has_urgent_maximum &= result.urgent_proven
        return result

    def _all_contests(self) -> Contest | None:
        """The urgent maximum is held once they are solved, unless `_rescue` finds otherwise."""
        self.has_urgent_maximum = True
        at_risk = [delivery for delivery in self.portfolio.orders.deliveries() if delivery.at_risk]
        return self._watch.contest_among(self._watch.at_risk + at_risk)

    def _reallocate_all(self) -> Result:
        portfolio = self.portfolio
        problem = reallocate.whole_book(portfolio)
        start = reallocate.current_allocation(problem)
        result = self.optimizer.solve(problem, start, portfolio.placing.policy, full=True)
        self._follow(problem, result)
        deliveries = portfolio.orders.deliveries()
        tighten(portfolio)
        self._fill([*deliveries, *portfolio.changes.before])  # those that have closed too
        self._watch.review(self._watch.at_risk + [d for d in problem.lines if d.at_risk])
        locked = sum(
            portfolio.placing.weight(delivery) for delivery in deliveries if delivery.locked
        )
        self.has_urgent_maximum = result.urgent_proven
        result.bound += locked
        result.objective = locked + problem.value(each for each in problem.lines if each.covered)
        return result

    def _follow(self, problem: Problem, result: Result) -> None:
        reallocate.carry_out(self.portfolio, reallocate.plan_for(problem, result.allocation))
