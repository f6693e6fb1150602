"""Most of a book needs no solver. What is left falls apart into independent components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from relot.domain.orders import Line, Order
from relot.domain.packing import Options, Placement, Room, pack
from relot.optimizer.problem import Allocation, Problem, Quota

Settle = Callable[[Sequence[Line], Options, Room], Placement | None]


@dataclass(slots=True)
class Reduction:
    problem: Problem  # without the orders that can never be served
    settled: Placement  # where lines of uncontested products go, whoever else is served
    unopposed: list[Order]  # orders with no other lines
    components: list[Problem]

    def expand(self, parts: list[Allocation]) -> Allocation:
        """The whole allocation, given one for each component."""
        served: Allocation = {order: {} for order in self.unopposed}
        for part in parts:
            served |= part
        return {
            order: {
                line: placed.get(line) or self.settled[line] for line in self.problem.lines[order]
            }
            for order, placed in served.items()
        }


def reduce(problem: Problem, settle: Settle = pack) -> Reduction:
    problem = _without_hopeless_orders(problem)
    settled: Placement = {}
    contested: list[list[Order]] = []
    for lines in problem.by_product().values():
        placement = settle(lines, problem.options.__getitem__, problem.room.__getitem__)
        if placement is None:
            contested.append([line.order for line in lines])
        else:
            settled |= placement

    left = {
        order: [line for line in lines if line not in settled]
        for order, lines in problem.lines.items()
    }
    quotas = [_narrow(quota, left) for quota in problem.quotas]
    quotas = [quota for quota in quotas if quota.least > 0 and quota.orders]
    group = _groups(contested + [quota.orders for quota in quotas])
    components: dict[Order, Problem] = {}
    for order, lines in left.items():
        if lines:
            if group[order] not in components:
                components[group[order]] = replace(problem, lines={}, quotas=[])
            components[group[order]].lines[order] = lines
    for quota in quotas:
        components[group[quota.orders[0]]].quotas.append(quota)
    unopposed = [order for order, lines in left.items() if not lines]
    return Reduction(problem, settled, unopposed, sorted(components.values(), key=Problem.size))


def _without_hopeless_orders(problem: Problem) -> Problem:
    room = problem.room
    options = {}
    possible = {}
    for order, lines in problem.lines.items():
        for line in lines:
            options[line] = [s for s in problem.options[line] if room[s] >= line.quantity]
            if not options[line]:
                break
        else:
            possible[order] = lines
    return replace(problem, lines=possible, options=options)


def _narrow(quota: Quota, left: dict[Order, list[Line]]) -> Quota:
    unopposed = sum(left.get(order) == [] for order in quota.orders)
    return Quota([order for order in quota.orders if left.get(order)], quota.least - unopposed)


def _groups(links: list[list[Order]]) -> dict[Order, Order]:
    """Maps each order to one that stands for all those that are linked with it."""
    links_of: dict[Order, list[int]] = {}
    for number, orders in enumerate(links):
        for order in orders:
            links_of.setdefault(order, []).append(number)
    group: dict[Order, Order] = {}
    followed: set[int] = set()
    for first in links_of:
        pending = [first]
        while pending:
            if (order := pending.pop()) not in group:
                group[order] = first
                for number in set(links_of[order]) - followed:
                    followed.add(number)
                    pending += links[number]
    return group
