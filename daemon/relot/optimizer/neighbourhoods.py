"""Large-neighbourhood search: re-solve a few related products at a time, and keep the rest."""

import random
from dataclasses import replace
from time import perf_counter

from relot.domain.orders import Delivery
from relot.domain.placing.claim import claims
from relot.domain.placing.fit import spare
from relot.domain.placing.need import with_mates
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends.interface import Effort
from relot.optimizer.incumbent import Incumbent
from relot.optimizer.problem import TIE, Allocation, Problem, Quota
from relot.optimizer.reduce import reduce

_STEP_SECONDS = 0.1  # neighbourhoods grow or shrink until one takes about this long
_VIA_SERVED = 0.4  # how often a neighbourhood widens through a served delivery, not a waiting one


class NeighbourhoodSearch:
    """`promise` is each delivery's Y in the linear relaxation. It guides what is tried."""

    def __init__(
        self, best: Incumbent, attempt: Attempt, promise: dict[Delivery, float], rng: random.Random
    ) -> None:
        self._best = best
        self._problem = best.problem
        self._demand = best.problem.by_product()
        self._attempt = attempt
        self._promise = promise
        self._rng = rng
        self._size = 300.0  # variables

    def run(self) -> None:
        took = 0.0
        while not self._best.is_settled and took < 2 * self._attempt.seconds_left:
            started = perf_counter()
            self._step(self._best.allocation)
            took = perf_counter() - started
            grown = self._size * (1.1 if took < _STEP_SECONDS else 0.87)
            self._size = min(max(grown, 50), 1e6)

    def _step(self, current: Allocation) -> None:
        around = _Surroundings(self._problem, current)
        part = self._subproblem(around, self._choose_products(around))
        if not self._attempt.has_time_for(part):  # one product alone may be too large
            return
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
            delivery: placement
            for delivery, placement in latest.items()
            if delivery not in part.lines
        }
        for delivery, placement in found.items():
            merged[delivery] = (latest.get(delivery) or current.get(delivery, {})) | placement
        self._best.offer(merged)

    def _choose_products(self, around: "_Surroundings") -> dict[str, None]:
        products: dict[str, None] = {}
        size = 0
        while size < self._size and (more := self._widen(around, products)):
            products |= dict.fromkeys(more)
            lines = (line for product in more for line in self._demand[product])
            size += sum(
                len(self._problem.options[line])
                for line in lines
                if line.delivery in around.current
            )
        return products

    def _widen(self, around: "_Surroundings", products: dict[str, None]) -> list[str]:
        """What blocks one more waiting delivery, or a product that a doubtful served one holds."""
        rng, current = self._rng, around.current
        near = [line.delivery for product in products for line in self._demand[product]]
        if rng.random() < _VIA_SERVED:
            held = [
                line
                for delivery in near
                for line in current.get(delivery, ())
                if line.product not in products
            ]
            if held:
                doubt = [
                    (1.05 - self._promise[line.delivery]) / len(current[line.delivery])
                    for line in held
                ]
                return [rng.choices(held, doubt)[0].product]
        for deliveries in near, self._problem.lines:
            waiting = (delivery for delivery in deliveries if delivery not in current)
            missing = [(d, [p for p in around.blockers(d) if p not in products]) for d in waiting]
            if missing := [(delivery, blockers) for delivery, blockers in missing if blockers]:
                odds = [(self._promise[d] + 0.1) / len(blockers) ** 2 for d, blockers in missing]
                return rng.choices(missing, odds)[0][1]
        return []

    def _subproblem(self, around: "_Surroundings", products: dict[str, None]) -> Problem:
        problem, current = self._problem, around.current
        wanted = [line for product in products for line in self._demand[product]]
        moving = set(with_mates(wanted))  # a tie can change its code only as a whole
        lines = {}
        room = dict(around.free)
        for delivery in dict.fromkeys(line.delivery for line in wanted):
            if delivery in current:
                lines[delivery] = [line for line in problem.lines[delivery] if line in moving]
                for line in lines[delivery]:
                    room[current[delivery][line]] += line.quantity
            elif all(product in products for product in around.blockers(delivery)):
                lines[delivery] = problem.lines[delivery]
        quotas = [
            Quota(
                [delivery for delivery in deliveries if delivery in lines],
                least - claims(d for d in deliveries if d in current and d not in lines),
            )
            for deliveries, least in problem.quotas
        ]
        return replace(problem.around(current, lines), room=room, quotas=quotas)


class _Surroundings:
    """What one allocation leaves free, and what then blocks each waiting delivery."""

    def __init__(self, problem: Problem, current: Allocation) -> None:
        self.current = current
        self.free = {**problem.room, **problem.left_by(current)}
        self._spare = self.free | {s: spare(s, self.free.__getitem__) for s in self.free if s.kin}
        self._problem = problem
        self._blockers: dict[Delivery, list[str]] = {}

    def blockers(self, delivery: Delivery) -> list[str]:
        if delivery not in self._blockers:
            lines, options = self._problem.lines[delivery], self._problem.options
            short = [ln for ln in lines if all(self._spare[s] < ln.quantity for s in options[ln])]
            self._blockers[delivery] = list(dict.fromkeys(line.product for line in short or lines))
        return self._blockers[delivery]
