"""Stage 2: the best value of [1] for one component."""

from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.problem import Allocation, Problem, Solution


def search(
    problem: Problem, start: Allocation, attempt: Attempt, seconds: float, threads: int
) -> Solution:
    return attempt.maximise(problem, start, Effort(seconds, attempt.gap))
