"""Building an allocation delivery by delivery, with no solver."""

from collections.abc import Iterable

from relot.domain.orders import Delivery
from relot.domain.placing.place import place
from relot.optimizer.problem import Allocation, Problem


class Greedy:
    def __init__(self, problem: Problem, allocation: Allocation) -> None:
        self.allocation = dict(allocation)
        self._problem = problem
        self.left = problem.left_by(allocation)

    def add(self, deliveries: Iterable[Delivery]) -> "Greedy":
        """Serve each of these that fits in what is free, in this sequence."""
        lines, options, room = self._problem.lines, self._problem.options, self.left.room
        for delivery in deliveries:
            if delivery not in self.allocation:
                placement = place(lines[delivery], options.__getitem__, room)
                if placement is not None:
                    self.allocation[delivery] = placement
                    self.left.take(placement)
        return self

    def add_heaviest_first(self, deliveries: Iterable[Delivery]) -> "Greedy":
        return self.add(sorted(deliveries, key=self._problem.weight.__getitem__, reverse=True))
