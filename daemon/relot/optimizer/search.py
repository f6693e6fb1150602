"""Stage 2: the best value of [1] for one component.

Branch and bound proves small components at once. On large ones it brings the bound and large
steps, and neighbourhood search brings the small steps that it is slow to find.
"""

import random
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from time import perf_counter

from relot.domain.orders import Delivery, Line
from relot.domain.placing.fit import Left, with_kin
from relot.domain.placing.need import products_of, ties_among
from relot.domain.placing.packing import Options, pack_tightly
from relot.domain.placing.room import Placement
from relot.domain.placing.tie import Code, agree
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.cuts import violated
from relot.optimizer.formulate import Formulation
from relot.optimizer.greedy import Greedy
from relot.optimizer.incumbent import Incumbent
from relot.optimizer.neighbourhoods import NeighbourhoodSearch
from relot.optimizer.problem import Allocation, Problem, Quota, Solution
from relot.optimizer.reduce import reduce
from relot.optimizer.selection import Selection
from relot.optimizer.variables import SCALE

_SMALL = 600  # variables
_EXACT = 40  # up to here the gap would save no time, so the optimum is proven
# In the relaxation, a line may be split among sublots of which it would take less than this.
_SPLITTABLE = 0.35
_BRANCHING_SHARE = 0.75  # of the time, if another core searches meanwhile
_REPACK_SHARE = 0.04
_CROWDED = 4  # lines for each sublot


def search(
    problem: Problem, start: Allocation, attempt: Attempt, effort: Effort, threads: int
) -> Solution:
    seconds, gap = effort.seconds, effort.gap
    size = problem.size()
    if size <= _SMALL:
        return attempt.maximise(problem, start, Effort(seconds, gap if size > _EXACT else 0))

    sublots = set().union(*(problem.options[ln] for own in problem.lines.values() for ln in own))
    problem = replace(problem, room={sublot: problem.room[sublot] for sublot in with_kin(sublots)})
    best = Incumbent(problem, start, attempt, effort)
    promise = _round_the_lp(best, attempt)

    def improve(seed: int) -> None:
        NeighbourhoodSearch(best, attempt, promise, random.Random(seed)).run()

    with ThreadPoolExecutor(max(1, threads - 1), "relot-search") as pool:
        others = [pool.submit(improve, seed) for seed in range(1, threads)]
        try:
            branching = seconds * (_BRANCHING_SHARE if others else 0.5)
            until = perf_counter() + branching
            if _is_crowded(problem):
                _select(best, attempt, promise, branching)
            _branch(best, attempt, until - perf_counter())
            improve(0)
        finally:
            best.deadline = 0
        for other in others:
            other.result()
    return Solution(best.allocation, max(best.bound, best.value), best.is_proven)


def _round_the_lp(best: Incumbent, attempt: Attempt) -> dict[Delivery, float]:
    """Serve deliveries in the sequence of their Y in the linear relaxation, which is returned."""
    problem = best.problem
    if not attempt.has_time_for(problem):
        return dict.fromkeys(problem.lines, 0.5)
    formulation = Formulation(problem)
    formulation.relax()
    answer = attempt.ask(formulation.model, None, Effort(best.seconds_left))
    if answer is None or answer.values is None or answer.status != "optimal":
        return dict.fromkeys(problem.lines, 0.5)
    best.tighten(answer.bound / SCALE)
    promise = {delivery: round(answer.values[y], 4) for delivery, y in formulation.served.items()}
    required = {d for quota in problem.quotas for d in quota.deliveries if d in best.allocation}
    ranked = sorted(
        problem.lines, key=lambda d: (d not in required, -promise[d], -problem.weight[d])
    )
    favoured = _in_favoured_codes(formulation, answer.values)
    rounded = Greedy(favoured, {}).add(ranked).allocation
    if favoured is not problem and not problem.meets_quotas(rounded):
        # Tied lines are hard to pack afresh, so those that must be served keep their places.
        kept = {d: placement for d, placement in best.allocation.items() if d in required}
        rounded = Greedy(favoured, kept).add(ranked).allocation
    best.offer(rounded)
    return promise


def _in_favoured_codes(formulation: Formulation, values: Sequence[float]) -> Problem:
    """Each tie with the code that has most of it. Its first line alone would take the tightest."""
    problem = formulation.problem
    if not (tied := ties_among(formulation.reserved)):
        return problem
    options = {line: problem.options[line] for line in formulation.reserved}
    for tie, lines in tied.items():
        shares: dict[Code, float] = defaultdict(float)
        for line in lines:
            for sublot, column in formulation.reserved[line].items():
                shares[tie.code(sublot)] += values[column]
        code = max(shares, key=shares.__getitem__)
        options |= {ln: [s for s in options[ln] if agree(tie.code(s), code)] for ln in lines}
    return replace(problem, options=options)


def _is_crowded(problem: Problem) -> bool:
    """Tied lines do not count, as a selection would spread them over all codes."""
    return sum(not line.ties for line in problem.all_lines()) >= _CROWDED * len(problem.room)


def _select(
    best: Incumbent, attempt: Attempt, promise: dict[Delivery, float], seconds: float
) -> None:
    """Branch and bound on the choice of deliveries alone. The chosen ones are then packed."""
    problem, until = best.problem, perf_counter() + seconds
    if best.is_settled or not attempt.has_time_for(problem):
        return
    selection = Selection(problem)
    selection.add(violated(problem, promise))
    effort = Effort(min(until - perf_counter(), best.seconds_left), best.gap)
    answer = attempt.ask(selection.model, selection.values(best.allocation), effort)
    if answer is None or answer.values is None:
        return
    best.tighten(answer.bound / SCALE)
    best.offer(_pack_whole(best, attempt, selection.allocation(answer.values), seconds)[0])


def _branch(best: Incumbent, attempt: Attempt, seconds: float) -> None:
    """Branch and bound in which small lines may split, as packing them is slow and rarely binds.

    That is a relaxation, so its bound holds. Where the lines then cannot be packed whole, their
    products are solved exactly in the next round.
    """
    problem, until = best.problem, perf_counter() + seconds
    exact = _never_split(problem)
    while not best.is_settled and perf_counter() < until and attempt.has_time_for(problem):
        formulation = Formulation(problem)
        formulation.let_lines_split(up_to=_SPLITTABLE, but_not_for=exact)
        effort = Effort(min(until - perf_counter(), best.seconds_left), best.gap)
        answer = attempt.ask(formulation.model, formulation.values(best.allocation), effort)
        if answer is None or answer.values is None:
            return
        best.tighten(answer.bound / SCALE)
        allocation, unpacked = _pack_whole(
            best, attempt, formulation.allocation(answer.values), seconds
        )
        best.offer(allocation)
        if answer.status != "optimal" or unpacked <= exact:
            return
        exact |= unpacked


def _never_split(problem: Problem) -> set[str]:
    """A tie leaves its lines the sublots of one code, so on their products packing does bind.

    If those have most of the lines, splitting the rest saves less than a second round would cost.
    """
    lines = list(problem.all_lines())
    tied = {line.product for line in lines if line.ties}
    are_most = 2 * sum(line.product in tied for line in lines) > len(lines)
    return {line.product for line in lines} if are_most else tied


def _pack_whole(
    best: Incumbent, attempt: Attempt, chosen: Allocation, seconds: float
) -> tuple[Allocation, set[str]]:
    """As many of the chosen deliveries as fit unsplit, and the products that cost some of them."""
    problem = best.problem
    wrong = set(products_of(problem.misfits(chosen)))
    lines = {d: [line for line in chosen[d] if line.product in wrong] for d in chosen}
    required = [
        Quota.all_of([d]) for quota in problem.quotas for d in quota.deliveries if d in chosen
    ]
    reduction = reduce(replace(problem.around(chosen, lines), quotas=required), settle=_pack_hard)
    parts = []
    unpacked: set[str] = set()
    for component in reduction.components:
        urgent_first = sorted(component.lines, key=lambda d: (not d.urgent, -problem.weight[d]))
        part = Greedy(component, {}).add(urgent_first).allocation
        part = attempt.maximise(component, part, Effort(seconds * _REPACK_SHARE)).allocation
        if len(part) < len(component.lines):
            unpacked |= component.by_product().keys()
        parts.append(part)
    packed = reduction.expand(parts)
    return {
        delivery: chosen[delivery] | placement for delivery, placement in packed.items()
    }, unpacked


def _pack_hard(lines: Sequence[Line], options: Options, room: Left) -> Placement | None:
    return pack_tightly(lines, options, room, backtracks=3_000)
