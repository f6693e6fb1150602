"""The optimiser's front door: three stages, each of which keeps what the one before achieved."""

from dataclasses import dataclass, replace

from relot.domain.placing.claim import Policy
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Backend, Effort
from relot.optimizer.greedy import Greedy
from relot.optimizer.moves import fewest_moves
from relot.optimizer.problem import Allocation, Problem, Result, Solution
from relot.optimizer.reduce import reduce
from relot.optimizer.search import search
from relot.optimizer.urgent import most_urgent

_MOVES_SHARE = 0.05  # of the time limit, kept back for stage 3
_LEAST_SHARE = 0.25


@dataclass(frozen=True, slots=True)
class Optimizer:
    backend: Backend
    time_limit: float = 10.0
    rescue_time_limit: float = 1.0
    gap: float = 1e-4
    threads: int = 2

    def solve(
        self,
        problem: Problem,
        start: Allocation,
        policy: Policy,
        *,
        full: bool,
        spent: float = 0.0,
    ) -> Result:
        """A feasible plan that is no worse than `start`, whatever the solver does.

        `spent` is the part of the time limit that the caller takes for its own work.
        """
        seconds = self.time_limit if full else min(self.time_limit, self.rescue_time_limit)
        attempt = Attempt(self.backend, max(seconds - spent, seconds * _LEAST_SHARE))
        urgent_proven = True
        if policy.if_all_fit:
            urgent = most_urgent(problem, start, attempt)
            urgent_proven = urgent.proven
            if policy.binds(urgent.serves_all):
                problem = replace(problem, quotas=problem.quotas + urgent.quotas)
            if not problem.meets_quotas(start):
                start = Greedy(problem, urgent.witness).add_heaviest_first(start).allocation

        best = self._maximise(problem, start, attempt, self.threads if full else 1)
        allocation = fewest_moves(problem, best.allocation, attempt)
        if not problem.allows(allocation):
            raise AssertionError("the optimiser built a plan that breaks the model")
        proven = urgent_proven and best.proven
        return Result(
            allocation=allocation,
            objective=problem.value(allocation),
            bound=best.bound,
            status="error" if attempt.error else "optimal" if proven else "time_limit",
            error=attempt.error,
            solver=attempt.solver,
            variables=attempt.variables,
            urgent_proven=urgent_proven,
        )

    def _maximise(
        self, problem: Problem, start: Allocation, attempt: Attempt, threads: int
    ) -> Solution:
        reduction = reduce(problem)
        # Stage 3 and the caller go over the whole problem again, as the work up to here has.
        kept_back = min(
            attempt.seconds * _MOVES_SHARE + attempt.seconds_used, attempt.seconds_left / 2
        )
        sizes = [component.size() for component in reduction.components]
        size_left = sum(sizes)
        solutions = []
        for component, size in zip(reduction.components, sizes, strict=True):
            # Small components come first and rarely need their share, which passes to the large.
            seconds = (attempt.seconds_left - kept_back) * max(size / size_left, 0.1)
            size_left -= size
            filled = Greedy(component, component.share(start)).add_heaviest_first(component.lines)
            gap = self.gap
            if not size_left:
                # The gap is of the whole plan, and unopposed deliveries use none of their share.
                gap *= 1 + problem.value(reduction.unopposed) / component.value(component.lines)
            effort = Effort(seconds, gap)
            solutions.append(search(component, filled.allocation, attempt, effort, threads))
        return Solution(
            reduction.expand([solution.allocation for solution in solutions]),
            problem.value(reduction.unopposed) + sum(solution.bound for solution in solutions),
            all(solution.proven for solution in solutions),
        )
