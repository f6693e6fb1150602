"""Most of a book needs no solver. What is left falls apart into independent components."""

from dataclasses import dataclass, replace

from relot.domain.orders import Delivery, Line
from relot.domain.placing.claim import claims
from relot.domain.placing.need import linked, needs, ties_among
from relot.domain.placing.packing import pack
from relot.domain.placing.place import Pack, choices, place_need
from relot.domain.placing.room import Placement
from relot.domain.placing.tie import agree
from relot.optimizer.problem import Allocation, Problem, Quota


@dataclass(slots=True)
class Reduction:
    problem: Problem  # without the deliveries that can never be served
    settled: Placement  # where lines of uncontested needs go, whoever else is served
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


def reduce(problem: Problem, settle: Pack = pack) -> Reduction:
    problem = _without_hopeless_deliveries(without_hopeless_codes(problem))
    settled: Placement = {}
    contested: list[list[Delivery]] = []
    options, room = problem.options.__getitem__, problem.whole_room
    for lines in needs(problem.all_lines()):
        placement = place_need(lines, options, room, settle)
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


def without_hopeless_codes(problem: Problem) -> Problem:
    """A tie can only take a code that has room for those of its lines that must be served."""
    required = ties_among(
        line
        for quota in problem.quotas
        if quota.least >= claims(quota.deliveries)
        for delivery in quota.deliveries
        for line in problem.lines.get(delivery, ())
    )
    if not required:
        return problem
    options = {line: problem.options[line] for line in problem.all_lines()}
    for tie, lines in required.items():
        codes = choices(tie, {line: options[line] for line in lines}, problem.whole_room)
        if codes and "" not in codes:
            own = [line for line in tie.lines if line in options]
            sublots = set().union(*(options[line] for line in own))
            kept = {s for s in sublots if any(agree(tie.code(s), code) for code in codes)}
            options |= {line: [s for s in options[line] if s in kept] for line in own}
    return replace(problem, options=options)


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
