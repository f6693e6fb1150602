"""The best allocation and the best bound so far, shared by the threads of a search."""

import threading
from time import perf_counter

from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.greedy import Greedy
from relot.optimizer.problem import TIE, Allocation, Problem


class Incumbent:
    """`allocation` is replaced and never changed, so a thread may keep reading an old one."""

    def __init__(
        self, problem: Problem, start: Allocation, attempt: Attempt, effort: Effort
    ) -> None:
        self.problem = problem
        self.allocation = start
        self.value = problem.value(start)
        self.bound = problem.value(problem.lines)
        self.deadline = perf_counter() + effort.seconds
        self.gap = effort.gap
        self._attempt = attempt
        self._lock = threading.Lock()

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    @property
    def is_proven(self) -> bool:
        return self.bound - self.value <= self.gap * self.value + 1e-7

    @property
    def is_settled(self) -> bool:
        """There is no point, or no time, to go on."""
        return self.is_proven or self.seconds_left <= 0 or self._attempt.error is not None

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def offer(self, allocation: Allocation) -> None:
        """Take it, with whatever else then fits, if it is feasible and better."""
        problem = self.problem
        if not problem.meets_quotas(allocation) or problem.misfits(allocation):
            return
        filled = Greedy(problem, allocation).add_heaviest_first(problem.lines).allocation
        value = problem.value(filled)
        with self._lock:
            if value > self.value + TIE:
                self.allocation, self.value = filled, value
