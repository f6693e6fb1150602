"""A relaxation that only selects deliveries, and leaves open which sublot each line takes.

Where many small lines share each product, it is a tenth of the size of the model, and branch and
bound gets a far better bound from it in the same time.
"""

from collections.abc import Iterable, Iterator, Sequence

from relot.domain.orders import Delivery, Line
from relot.optimizer.backends.interface import Model
from relot.optimizer.cuts import Cut
from relot.optimizer.formulate import SCALE, meet_quotas
from relot.optimizer.problem import Allocation, Problem

_ROW_SIZE = 1e3  # solvers' tolerances are absolute


class Selection:
    def __init__(self, problem: Problem) -> None:
        self.model = Model()
        self._served = {delivery: self.model.add_variable() for delivery in problem.lines}  # Y
        for delivery, column in self._served.items():
            self.model.cost[column] = problem.weight[delivery] * SCALE
        meet_quotas(self.model, problem, self._served)
        for lines in problem.by_product().values():
            self.add(_totals(problem, lines))

    def add(self, cuts: Iterable[Cut]) -> None:
        for terms, most in cuts:
            if sum(terms.values()) > most:
                row = {self._served[each]: _ROW_SIZE * term / most for each, term in terms.items()}
                self.model.add_row(row, high=_ROW_SIZE)

    def values(self, allocation: Allocation) -> list[float]:
        return [float(delivery in allocation) for delivery in self._served]

    def chosen(self, values: Sequence[float]) -> list[Delivery]:
        return [delivery for delivery, column in self._served.items() if values[column] > 0.5]


def _totals(problem: Problem, lines: list[Line]) -> Iterator[Cut]:
    """The lines that can only go to some set of sublots take no more than those hold together."""
    options = {line: frozenset(problem.options[line]) for line in lines}
    for sublots in dict.fromkeys(options.values()):
        terms: dict[Delivery, float] = {}
        for line in lines:
            if options[line] <= sublots:
                terms[line.delivery] = terms.get(line.delivery, 0.0) + float(line.quantity)
        yield Cut(terms, float(sum(problem.most(sublot) for sublot in sublots)))
