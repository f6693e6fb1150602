"""A problem as a MILP, and the variations of it that the search asks for."""

from collections.abc import Container
from decimal import Decimal

from relot.domain.orders import Delivery, Line
from relot.domain.stock import Sublot
from relot.optimizer.problem import TIE, Allocation, Problem
from relot.optimizer.rules import RULES
from relot.optimizer.variables import SCALE, Variables


class Formulation(Variables):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        for rule in RULES:
            rule(self)

    def minimise_moves_instead(self, floor: float) -> None:
        """Keep as many lines at home as any plan that is worth `floor`."""
        model, problem = self.model, self.problem
        weights = {
            column: problem.weight[delivery] * SCALE for delivery, column in self.served.items()
        }
        model.add_row(weights, low=(floor - TIE) * SCALE)
        for delivery, column in self.served.items():
            model.cost[column] = settled_at_home(delivery, problem.lines[delivery])
        for line, columns in self.reserved.items():
            if line.home in columns:
                model.cost[columns[line.home]] += 1

    def relax(self) -> None:
        """The linear relaxation, of every rule's variables."""
        self.model.integral[:] = [False] * len(self.model.integral)

    def let_lines_split(self, up_to: float, but_not_for: Container[str] = ()) -> None:
        """Relax [7] for lines that would take at most this share of a sublot."""
        share = Decimal(up_to)
        for line, columns in self.reserved.items():
            if len(columns) > 1 and line.product not in but_not_for:
                for sublot, column in columns.items():
                    self.model.integral[column] = line.quantity > share * self.problem.most(sublot)

    def forbid(self, allocation: Allocation, sublot: Sublot) -> None:
        """Cut off a set of lines that overbook a sublot by less than the solver's tolerance."""
        kin = sublot.kin or (sublot,)
        columns = {
            self.reserved[line][own]: 1.0
            for placement in allocation.values()
            for line, own in placement.items()
            if own in kin
        }
        self.model.add_row(columns, high=len(columns) - 1)


def settled_at_home(delivery: Delivery, undecided: list[Line]) -> int:
    """How many of the delivery's other lines keep their sublot, provided that it is served."""
    return sum(line.home is not None for line in delivery.lines) - sum(
        line.home is not None for line in undecided
    )
