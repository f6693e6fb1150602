"""One re-solve's dealings with the solver: its deadline, its errors, and exact checking."""

import logging
import math
from collections.abc import Sequence
from time import perf_counter

from relot.optimizer.backends.interface import Answer, Backend, Effort, Model, SolverError
from relot.optimizer.formulate import Formulation
from relot.optimizer.problem import TIE, Allocation, Problem, Solution
from relot.optimizer.variables import SCALE

log = logging.getLogger(__name__)

# Building a larger model, and a solver's reading of it, would overrun the time, as neither stops.
_VARIABLES_A_SECOND = 50_000


class Attempt:
    def __init__(self, backend: Backend, seconds: float) -> None:
        self.seconds = seconds
        self._started = perf_counter()
        self._solvers: set[str] = set()
        self.error: str | None = None
        self.variables = 0
        self._backend = backend

    @property
    def solver(self) -> str:
        """HiGHS if any model fell back to it."""
        used = set(self._solvers) or {self._backend.name}
        return "highs" if "highs" in used else used.pop()

    @property
    def seconds_used(self) -> float:
        return perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.seconds - self.seconds_used)

    def has_time_for(self, problem: Problem) -> bool:
        return problem.size() < self.seconds_left * _VARIABLES_A_SECOND

    def maximise(self, problem: Problem, start: Allocation, effort: Effort) -> Solution:
        """Branch and bound from `start`, which is the answer unless something better turns up."""
        if len(start) == len(problem.lines):
            return Solution(start, problem.value(start), proven=True)
        if not self.has_time_for(problem):
            return Solution(start, problem.value(problem.lines), proven=False)
        found, answer = self.run(Formulation(problem), start, effort)
        if found is None or problem.value(found) <= problem.value(start) + TIE:
            best = start
        else:
            best = found
        bound = problem.value(problem.lines)
        if answer is None or answer.status == "infeasible":
            return Solution(best, bound, proven=False)
        bound = max(problem.value(best), min(bound, answer.bound / SCALE))
        return Solution(best, bound, proven=found is not None and answer.status == "optimal")

    def run(
        self, formulation: Formulation, start: Allocation, effort: Effort
    ) -> tuple[Allocation | None, Answer | None]:
        """The solver's allocation, if it holds in exact arithmetic."""
        problem, values = formulation.problem, formulation.values(start)
        until = perf_counter() + effort.seconds
        while True:
            answer = self.ask(
                formulation.model, values, effort._replace(seconds=until - perf_counter())
            )
            if answer is None or answer.values is None:
                return None, answer
            found = formulation.allocation(answer.values)
            left = problem.left_by(found)
            if not (overbooked := left.overbooked(left)):
                return found if problem.allows(found) else None, answer
            for sublot in overbooked:
                formulation.forbid(found, sublot)

    def ask(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer | None:
        """None if time has run out or the solver failed."""
        seconds = min(effort.seconds, self.seconds_left)
        if seconds <= 0:
            return None
        self.variables = max(self.variables, len(model.cost))
        try:
            answer = self._backend.solve(model, start, effort._replace(seconds=seconds))
        except SolverError as error:
            if self.error is None:
                log.error("The solver failed, so the best plan so far stands: %s", error)
            self.error = str(error)
            return None
        self._solvers.add(answer.solver)
        return answer._replace(bound=math.inf) if math.isnan(answer.bound) else answer
