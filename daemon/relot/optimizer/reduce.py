"""Most of a book needs no solver. What is left falls apart into independent components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from relot.domain.fit import Room
from relot.domain.groups import linked
from relot.domain.orders import Delivery, Line
from relot.domain.packing import Options, Placement, pack
from relot.optimizer.problem import Allocation, Problem, Quota, claims

Settle = Callable[[Sequence[Line], Options, Room], Placement | None]


@dataclass(slots=True)
class Reduction:
    problem: Problem  # without the deliveries that can never be served
    settled: Placement  # where lines of uncontested products go, whoever else is served
    unopposed: list[Delivery]  # deliveries with no other lines
    components: list[Problem]

    def expand(self, parts: list[Allocation]) -> Allocation:
        """The whole allocation, given one for each component."""
        served: Allocation = {delivery: {} for delivery in self.unopposed}
        for part in parts:
            served |= part
        return {
            delivery: {
                line: placed.get(line) or self.settled[line]
                for line in self.problem.lines[delivery]
            }
            for delivery, placed in served.items()
        }


def reduce(problem: Problem, settle: Settle = pack) -> Reduction:
    problem = _without_hopeless_deliveries(problem)
    settled: Placement = {}
    contested: list[list[Delivery]] = []
    for lines in problem.by_product().values():
        placement = settle(lines, problem.options.__getitem__, problem.room.__getitem__)
        if placement is None:
            contested.append([line.delivery for line in lines])
        else:
            settled |= placement

    left = {
        delivery: [line for line in lines if line not in settled]
        for delivery, lines in problem.lines.items()
    }
    quotas = [_narrow(quota, left) for quota in problem.quotas]
    quotas = [quota for quota in quotas if quota.least > 0 and quota.deliveries]
    group = linked(contested + [quota.deliveries for quota in quotas])
    components: dict[Delivery, Problem] = {}
    for delivery, lines in left.items():
        if lines:
            if group[delivery] not in components:
                components[group[delivery]] = replace(problem, lines={}, quotas=[])
            components[group[delivery]].lines[delivery] = lines
    for quota in quotas:
        components[group[quota.deliveries[0]]].quotas.append(quota)
    unopposed = [delivery for delivery, lines in left.items() if not lines]
    return Reduction(problem, settled, unopposed, sorted(components.values(), key=Problem.size))


def _without_hopeless_deliveries(problem: Problem) -> Problem:
    room, most = problem.room, problem.most
    options = {}
    possible = {}
    for delivery, lines in problem.lines.items():
        for line in lines:
            quantity = line.quantity
            options[line] = [
                s for s in problem.options[line] if (most(s) if s.kin else room[s]) >= quantity
            ]
            if not options[line]:
                break
        else:
            possible[delivery] = lines
    return replace(problem, lines=possible, options=options)


def _narrow(quota: Quota, left: dict[Delivery, list[Line]]) -> Quota:
    unopposed = claims(delivery for delivery in quota.deliveries if left.get(delivery) == [])
    return Quota(
        [delivery for delivery in quota.deliveries if left.get(delivery)], quota.least - unopposed
    )
