"""A model's variables, and the way between their values and an allocation."""

from collections.abc import Callable, Sequence

from relot.domain.orders import Line
from relot.domain.stock import Sublot
from relot.optimizer.backends.interface import Model
from relot.optimizer.problem import Allocation, Problem

# Weights of a cent's difference must stand clear of the solvers' absolute tolerances.
SCALE = 1e4


class Variables:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = Model()
        self.served = {delivery: self.model.add_variable() for delivery in problem.lines}  # Y
        self.reserved: dict[Line, dict[Sublot, int]] = {}  # U
        # A rule with variables of its own says here what they are in an allocation.
        self.derived: list[Callable[[Allocation], dict[int, float]]] = []

    def values(self, allocation: Allocation) -> list[float]:
        values = [0.0] * len(self.model.cost)
        for delivery, placement in allocation.items():
            values[self.served[delivery]] = 1.0
            for line, sublot in placement.items() if self.reserved else ():
                values[self.reserved[line][sublot]] = 1.0
        for derive in self.derived:
            for column, value in derive(allocation).items():
                values[column] = value
        return values

    def allocation(self, values: Sequence[float]) -> Allocation:
        """A model that does not choose the sublots leaves each line on its first option."""

        def chosen(line: Line) -> Sublot:
            if columns := self.reserved.get(line):
                return max(columns, key=lambda sublot: values[columns[sublot]])
            return self.problem.options[line][0]

        return {
            delivery: {line: chosen(line) for line in self.problem.lines[delivery]}
            for delivery, column in self.served.items()
            if values[column] > 0.5
        }
