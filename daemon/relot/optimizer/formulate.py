"""A problem as a MILP. Numbers in brackets are the paper's equations (docs/concepts/model.md)."""

from collections.abc import Container, Sequence
from decimal import Decimal
from functools import lru_cache

from relot.domain.orders import Delivery, Line
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.optimizer.backends.interface import Model
from relot.optimizer.problem import TIE, Allocation, Problem, claims

# Weights of a cent's difference must stand clear of the solvers' absolute tolerances.
SCALE = 1e4


class Formulation:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = Model()
        self.served = {delivery: self.model.add_variable() for delivery in problem.lines}  # Y
        self.reserved: dict[Line, dict[Sublot, int]] = {}  # U
        self._drawn: dict[Sublot, int] = {}  # the share of its pallets that a lot's rest counts on
        for delivery, lines in problem.lines.items():
            self.model.cost[self.served[delivery]] = problem.weight[delivery] * SCALE  # [1]
            for line in lines:
                self._reserve_whole(line, self.served[delivery])
        meet_quotas(self.model, problem, self.served)
        self._respect_stock()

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

    def let_lines_split(
        self, up_to: float, but_not_for: Container[str] = (), deliveries_too: bool = False
    ) -> None:
        """Relax [7] for lines that would take at most this share of a sublot."""
        share = Decimal(up_to)
        for line, columns in self.reserved.items():
            if len(columns) > 1 and line.product not in but_not_for:
                for sublot, column in columns.items():
                    self.model.integral[column] = line.quantity > share * self.problem.most(sublot)
        for column in self.served.values():
            self.model.integral[column] = not deliveries_too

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

    def values(self, allocation: Allocation) -> list[float]:
        values = [0.0] * len(self.model.cost)
        for delivery, placement in allocation.items():
            values[self.served[delivery]] = 1.0
            for line, sublot in placement.items():
                values[self.reserved[line][sublot]] = 1.0
        if self._drawn:
            left = self.problem.left_by(allocation)
            for rest, column in self._drawn.items():
                values[column] = float(max(-left[rest], ZERO) / rest.pallets)
        return values

    def allocation(self, values: Sequence[float]) -> Allocation:
        def chosen(columns: dict[Sublot, int]) -> Sublot:
            return max(columns, key=lambda sublot: values[columns[sublot]])

        return {
            delivery: {line: chosen(self.reserved[line]) for line in self.problem.lines[delivery]}
            for delivery, column in self.served.items()
            if values[column] > 0.5
        }

    def _reserve_whole(self, line: Line, served: int) -> None:
        """[3], [4] and [6] in one equation: the line's U add up to its delivery's Y."""
        sublots = self.problem.options[line]
        if len(sublots) == 1:
            self.reserved[line] = {sublots[0]: served}
            return
        columns = self.reserved[line] = {sublot: self.model.add_variable() for sublot in sublots}
        self.model.add_row(dict.fromkeys(columns.values(), 1.0) | {served: -1.0}, 0, 0)

    def _respect_stock(self) -> None:
        """[5] and [8], for the sublots that could be overbooked."""
        loads: dict[Sublot, dict[int, Decimal]] = {}
        for line, columns in self.reserved.items():
            for sublot, column in columns.items():
                load = loads.setdefault(sublot, {})
                load[column] = load[column] + line.quantity if column in load else line.quantity
        for real in dict.fromkeys(sublot.kin[0] for sublot in list(loads) if sublot.kin):
            # A variable moves goods from the room of the real sublot to that of each rest.
            for rest in real.kin[1:]:
                column = self._drawn[rest] = self.model.add_variable()
                self.model.integral[column] = False
                loads.setdefault(rest, {})[column] = -rest.pallets
                loads.setdefault(real, {})[column] = rest.pallets
        for sublot, load in loads.items():
            room = self.problem.room[sublot]
            if sublot.kin or sum(load.values()) > room:
                # Solvers' tolerances are absolute, so every row is brought to about a thousand.
                shift = 3 - (sublot.whole if sublot.kin else room).adjusted()
                terms = {column: _shifted(quantity, shift) for column, quantity in load.items()}
                self.model.add_row(terms, high=_shifted(room, shift))


@lru_cache(4_096)
def _shifted(quantity: Decimal, places: int) -> float:
    return float(quantity.scaleb(places))


def meet_quotas(model: Model, problem: Problem, served: dict[Delivery, int]) -> None:
    """[2], for as many urgent deliveries as the stock allows."""
    for deliveries, least in problem.quotas:
        terms = {served[delivery]: float(delivery.claim) for delivery in deliveries}
        if least == claims(deliveries):
            for column in terms:
                model.lower[column] = 1.0
        else:
            model.add_row(terms, low=float(least) - TIE)


def settled_at_home(delivery: Delivery, undecided: list[Line]) -> int:
    """How many of the delivery's other lines keep their sublot, provided that it is served."""
    return sum(line.home is not None for line in delivery.lines) - sum(
        line.home is not None for line in undecided
    )
