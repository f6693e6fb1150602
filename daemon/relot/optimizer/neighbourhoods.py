"""Large-neighbourhood search: re-solve a few related products at a time, and keep the rest."""

import random
from dataclasses import replace
from time import perf_counter

from relot.domain.orders import Order
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.greedy import Greedy
from relot.optimizer.incumbent import Incumbent
from relot.optimizer.problem import TIE, Allocation, Problem, Quota
from relot.optimizer.reduce import reduce

_STEP_SECONDS = 0.1  # neighbourhoods grow or shrink until one takes about this long
_VIA_SERVED = 0.4  # how often a neighbourhood widens through a served order, not a waiting one


class NeighbourhoodSearch:
    """`promise` is each order's Y in the linear relaxation. It guides what is tried."""

    def __init__(
        self, best: Incumbent, attempt: Attempt, promise: dict[Order, float], rng: random.Random
    ) -> None:
        self._best = best
        self._problem = best.problem
        self._demand = best.problem.by_product()
        self._attempt = attempt
        self._promise = promise
        self._rng = rng
        self._size = 300.0  # variables

    def run(self) -> None:
        while not self._best.is_settled:
            started = perf_counter()
            self._step(self._best.allocation)
            grown = self._size * (1.1 if perf_counter() - started < _STEP_SECONDS else 0.87)
            self._size = min(max(grown, 50), 1e6)

    def _step(self, current: Allocation) -> None:
        around = _Surroundings(self._problem, current)
        part = self._subproblem(around, self._choose_products(around))
        reduction = reduce(part)
        solved = []
        for component in reduction.components:
            effort = Effort(min(3 * _STEP_SECONDS, self._best.seconds_left), 1e-4, quick=True)
            solved.append(self._attempt.maximise(component, component.share(current), effort))
        found = reduction.expand([solution.allocation for solution in solved])
        if part.value(found) <= part.value(part.share(current)) + TIE:
            return
        # Another thread may have moved on. The change is laid over its plan, and then checked.
        latest = self._best.allocation
        merged = {
            order: placement for order, placement in latest.items() if order not in part.lines
        }
        for order, placement in found.items():
            merged[order] = (latest.get(order) or current.get(order, {})) | placement
        self._best.offer(merged)

    def _choose_products(self, around: "_Surroundings") -> dict[str, None]:
        products: dict[str, None] = {}
        size = 0
        while size < self._size and (more := self._widen(around, products)):
            products |= dict.fromkeys(more)
            lines = (line for product in more for line in self._demand[product])
            size += sum(
                len(self._problem.options[line]) for line in lines if line.order in around.current
            )
        return products

    def _widen(self, around: "_Surroundings", products: dict[str, None]) -> list[str]:
        """What blocks one more waiting order, or a product that a doubtful served one holds."""
        rng, current = self._rng, around.current
        near = [line.order for product in products for line in self._demand[product]]
        if rng.random() < _VIA_SERVED:
            held = [
                line
                for order in near
                for line in current.get(order, ())
                if line.product not in products
            ]
            if held:
                doubt = [
                    (1.05 - self._promise[line.order]) / len(current[line.order]) for line in held
                ]
                return [rng.choices(held, doubt)[0].product]
        for orders in near, self._problem.lines:
            waiting = (order for order in orders if order not in current)
            missing = [(o, [p for p in around.blockers(o) if p not in products]) for o in waiting]
            if missing := [(order, blockers) for order, blockers in missing if blockers]:
                odds = [(self._promise[o] + 0.1) / len(blockers) ** 2 for o, blockers in missing]
                return rng.choices(missing, odds)[0][1]
        return []

    def _subproblem(self, around: "_Surroundings", products: dict[str, None]) -> Problem:
        problem, current = self._problem, around.current
        lines = {}
        room = dict(around.free)
        for order in dict.fromkeys(line.order for p in products for line in self._demand[p]):
            if order in current:
                lines[order] = [line for line in problem.lines[order] if line.product in products]
                for line in lines[order]:
                    room[current[order][line]] += line.quantity
            elif all(product in products for product in around.blockers(order)):
                lines[order] = problem.lines[order]
        quotas = [
            Quota(
                [order for order in orders if order in lines],
                least - sum(order in current and order not in lines for order in orders),
            )
            for orders, least in problem.quotas
        ]
        return replace(problem, lines=lines, room=room, quotas=quotas)


class _Surroundings:
    """What one allocation leaves free, and what then blocks each waiting order."""

    def __init__(self, problem: Problem, current: Allocation) -> None:
        self.current = current
        self.free = Greedy(problem, current).free
        self._problem = problem
        self._blockers: dict[Order, list[str]] = {}

    def blockers(self, order: Order) -> list[str]:
        if order not in self._blockers:
            lines, options = self._problem.lines[order], self._problem.options
            short = [ln for ln in lines if all(self.free[s] < ln.quantity for s in options[ln])]
            self._blockers[order] = list(dict.fromkeys(line.product for line in short or lines))
        return self._blockers[order]
