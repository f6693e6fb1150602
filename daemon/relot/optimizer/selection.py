"""A relaxation that only selects deliveries, and leaves open which sublot each line takes.

Where many small lines share each product, it is a tenth of the size of the model, and branch and
bound gets a far better bound from it in the same time.
"""

from collections.abc import Iterable, Iterator

from relot.domain.orders import Delivery, Line
from relot.optimizer.cuts import Cut
from relot.optimizer.problem import Problem
from relot.optimizer.rules import meet_quotas, weigh_deliveries
from relot.optimizer.variables import Variables

_ROW_SIZE = 1e3  # solvers' tolerances are absolute


class Selection(Variables):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        weigh_deliveries(self)
        meet_quotas(self)
        for lines in problem.by_product().values():
            self.add(_totals(problem, lines))

    def add(self, cuts: Iterable[Cut]) -> None:
        for terms, most in cuts:
            if sum(terms.values()) > most:
                row = {self.served[each]: _ROW_SIZE * term / most for each, term in terms.items()}
                self.model.add_row(row, high=_ROW_SIZE)


def _totals(problem: Problem, lines: list[Line]) -> Iterator[Cut]:
    """The lines that can only go to some set of sublots take no more than those hold together."""
    options = {line: frozenset(problem.options[line]) for line in lines}
    for sublots in dict.fromkeys(options.values()):
        terms: dict[Delivery, float] = {}
        for line in lines:
            if options[line] <= sublots:
                terms[line.delivery] = terms.get(line.delivery, 0.0) + float(line.quantity)
        yield Cut(terms, float(sum(problem.most(sublot) for sublot in sublots)))
