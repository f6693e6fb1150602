"""What a solver is given and what it gives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol


class SolverError(Exception):
    """The solver gave no usable answer."""


class LicenceError(SolverError):
    """Gurobi is missing or unlicensed, or its licence does not cover the model."""


class StillStarting(LicenceError):
    """Gurobi has not got its licence yet, but nothing says that it will not."""


@dataclass(slots=True)
class Model:
    """Maximise over variables between 0 and 1. The rows are in compressed sparse form."""

    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    integral: list[bool] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_start: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)

    def add_variable(self) -> int:
        self.cost.append(0.0)
        self.lower.append(0.0)
        self.integral.append(True)
        return len(self.cost) - 1

    def add_row(
        self, terms: dict[int, float], low: float = -math.inf, high: float = math.inf
    ) -> None:
        self.columns += terms.keys()
        self.coefficients += terms.values()
        self.row_start.append(len(self.columns))
        self.row_lower.append(low)
        self.row_upper.append(high)


class Effort(NamedTuple):
    seconds: float
    gap: float = 0.0
    nodes: int | None = None
    quick: bool = False  # one of many small solves, for which elaborate preparation does not pay


class Answer(NamedTuple):
    """`values` is None if the solver stopped, or proved the model infeasible, without any."""

    status: Literal["optimal", "stopped", "infeasible"]
    values: Sequence[float] | None
    bound: float
    solver: str


class Backend(Protocol):
    name: str

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        """Runs on one thread, and may be called from several at once. Raises SolverError."""
