"""Building an allocation order by order, with no solver."""

from collections.abc import Iterable

from relot.domain.orders import Line, Order
from relot.domain.packing import Placement, pack
from relot.optimizer.problem import Allocation, Problem


class Greedy:
    def __init__(self, problem: Problem, allocation: Allocation) -> None:
        self.allocation: Allocation = {}
        self._problem = problem
        self.free = dict(problem.room)
        for order, placement in allocation.items():
            self._serve(order, placement)

    def add(self, orders: Iterable[Order]) -> "Greedy":
        """Serve each of these that fits in what is free, in this sequence."""
        for order in orders:
            if order not in self.allocation and (placement := self._place(order)) is not None:
                self._serve(order, placement)
        return self

    def add_heaviest_first(self, orders: Iterable[Order]) -> "Greedy":
        return self.add(sorted(orders, key=self._problem.weight.__getitem__, reverse=True))

    def _place(self, order: Order) -> Placement | None:
        products: dict[str, list[Line]] = {}
        for line in self._problem.lines[order]:
            products.setdefault(line.product, []).append(line)
        placement: Placement = {}
        for lines in products.values():
            packed = pack(lines, self._problem.options.__getitem__, self.free.__getitem__)
            if packed is None:
                return None
            placement |= packed
        return placement

    def _serve(self, order: Order, placement: Placement) -> None:
        self.allocation[order] = placement
        for line, sublot in placement.items():
            self.free[sublot] -= line.quantity
