"""Stage 3: among equally good plans, the one that leaves the most lines where they were."""

from collections.abc import Sequence
from dataclasses import replace

from relot.domain.orders import Delivery, Line
from relot.domain.placing.fit import Left
from relot.domain.placing.need import needs
from relot.domain.placing.packing import Options, pack_around_homes
from relot.domain.placing.place import place_need
from relot.domain.placing.room import Placement
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.formulate import Formulation, settled_at_home
from relot.optimizer.problem import TIE, Allocation, Problem, Quota
from relot.optimizer.reduce import reduce, without_hopeless_codes

# Above this size, proving that no other set of deliveries ties would cost as much as stage 2.
_SWAP_DELIVERIES_UP_TO = 120
_NODES = 200


def fewest_moves(problem: Problem, allocation: Allocation, attempt: Attempt) -> Allocation:
    if not _homes(problem.lines):
        return allocation
    reduction = reduce(problem, settle=_with_nobody_moved)
    parts = []
    for component in reduction.components:
        part = component.share(allocation)
        if component.size() > _SWAP_DELIVERIES_UP_TO:
            part = _repack(component, part, attempt)
        elif _at_home(component, part) < _homes(component.lines):
            part = _minimise(component, part, attempt)
        parts.append(part)
    return reduction.expand(parts)


def _repack(problem: Problem, allocation: Allocation, attempt: Attempt) -> Allocation:
    """With the served deliveries fixed, each need is a small problem of its own."""
    repacked = {delivery: dict(placement) for delivery, placement in allocation.items()}
    options, room = problem.options.__getitem__, problem.whole_room
    for lines in needs(problem.only(allocation).all_lines()):
        if all(line.home in (None, allocation[line.delivery][line]) for line in lines):
            continue
        placement = place_need(lines, options, room, _with_nobody_moved)
        if placement is None:
            deliveries: dict[Delivery, list[Line]] = {}
            for line in lines:
                deliveries.setdefault(line.delivery, []).append(line)
            need = replace(problem, lines=deliveries, quotas=[Quota.all_of(list(deliveries))])
            best = _minimise(without_hopeless_codes(need), need.share(allocation), attempt)
            placement = {line: best[line.delivery][line] for line in lines}
        for line, sublot in placement.items():
            repacked[line.delivery][line] = sublot
    return repacked


def _minimise(problem: Problem, allocation: Allocation, attempt: Attempt) -> Allocation:
    if not attempt.has_time_for(problem):
        return allocation
    floor = problem.value(allocation)
    formulation = Formulation(problem)
    formulation.minimise_moves_instead(floor)
    found, _ = attempt.run(formulation, allocation, Effort(attempt.seconds_left, nodes=_NODES))
    if found is None or problem.value(found) < floor - TIE:
        return allocation
    return found if _at_home(problem, found) > _at_home(problem, allocation) else allocation


def _with_nobody_moved(lines: Sequence[Line], options: Options, room: Left) -> Placement | None:
    placement = pack_around_homes(lines, options, room)
    if placement is None or any(line.home not in (None, placement[line]) for line in lines):
        return None
    return placement


def _homes(deliveries: dict[Delivery, list[Line]]) -> int:
    return sum(line.home is not None for delivery in deliveries for line in delivery.lines)


def _at_home(problem: Problem, allocation: Allocation) -> int:
    return sum(
        settled_at_home(delivery, problem.lines[delivery])
        + sum(line.home is sublot for line, sublot in placement.items())
        for delivery, placement in allocation.items()
    )
