"""Stage 1: the most urgent deliveries that the stock allows, each counted by its priority.

Every other delivery can give way, so this is a small model of the urgent deliveries alone.
"""

from dataclasses import replace
from typing import NamedTuple

from relot.domain.placing.claim import claims
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.greedy import Greedy
from relot.optimizer.problem import Allocation, Problem, Quota
from relot.optimizer.reduce import reduce


class UrgentMaximum(NamedTuple):
    witness: Allocation
    quotas: list[Quota]
    serves_all: bool
    proven: bool


def most_urgent(problem: Problem, start: Allocation, attempt: Attempt) -> UrgentMaximum:
    urgent = [delivery for delivery in problem.lines if delivery.urgent]
    reduction = reduce(
        replace(problem.only(urgent), weight={each: float(each.claim) for each in urgent})
    )
    quotas = [Quota.all_of([delivery]) for delivery in reduction.unopposed]
    parts = []
    proven = True
    for component in reduction.components:
        best = (
            Greedy(component, component.share(start)).add_heaviest_first(component.lines).allocation
        )
        best, _, is_maximum = attempt.maximise(component, best, Effort(attempt.seconds_left))
        proven &= is_maximum
        parts.append(best)
        quotas.append(Quota(list(component.lines), claims(best)))
    witness = reduction.expand(parts)
    return UrgentMaximum(witness, quotas, len(witness) == len(urgent), proven)
