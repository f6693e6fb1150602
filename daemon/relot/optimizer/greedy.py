"""Building an allocation delivery by delivery, with no solver."""

from collections.abc import Iterable

from relot.domain.orders import Delivery, Line
from relot.domain.packing import Placement, pack
from relot.optimizer.problem import Allocation, Problem


class Greedy:
    def __init__(self, problem: Problem, allocation: Allocation) -> None:
        self.allocation: Allocation = {}
        self._problem = problem
        self.free = dict(problem.room)
        for delivery, placement in allocation.items():
            self._serve(delivery, placement)

    def add(self, deliveries: Iterable[Delivery]) -> "Greedy":
        """Serve each of these that fits in what is free, in this sequence."""
        for delivery in deliveries:
            if delivery not in self.allocation and (placement := self._place(delivery)) is not None:
                self._serve(delivery, placement)
        return self

    def add_heaviest_first(self, deliveries: Iterable[Delivery]) -> "Greedy":
        return self.add(sorted(deliveries, key=self._problem.weight.__getitem__, reverse=True))

    def _place(self, delivery: Delivery) -> Placement | None:
        products: dict[str, list[Line]] = {}
        for line in self._problem.lines[delivery]:
            products.setdefault(line.product, []).append(line)
        placement: Placement = {}
        for lines in products.values():
            packed = pack(lines, self._problem.options.__getitem__, self.free.__getitem__)
            if packed is None:
                return None
            placement |= packed
        return placement

    def _serve(self, delivery: Delivery, placement: Placement) -> None:
        self.allocation[delivery] = placement
        for line, sublot in placement.items():
            self.free[sublot] -= line.quantity
