"""The parameters of the model."""

from dataclasses import dataclass
from typing import Literal

UrgentPolicy = Literal["first", "paper", "weighed"]


@dataclass(frozen=True, slots=True)
class Rules:
    p1: float = 0.5
    planning_days: int = 365
    delivery_days: int = 15
    epsilon: float = 0.001
    urgent_policy: UrgentPolicy = "first"
    default_grade: str = ""
    amount_cap: float | None = None
    overdue_days: int | None = None
    overdue_weight: float = 1.0
    reserve_days: int | None = None
    least_gain: float = 0.0
    lot_margin_days: int = 0
    grades: str = ""

    def ranked_grades(self) -> list[str]:
        """The best first. The desk may offer any of them for a later one."""
        return [grade.strip() for grade in self.grades.split(",")] if self.grades.strip() else []

    def weight(self, amount: float, days: int, lowest: float, highest: float) -> float:
        """An order's term in objective [1], before its priority."""
        value = (amount - lowest + self.epsilon) / (highest - lowest) if highest > lowest else 1.0
        earliness = (self.planning_days - days + self.epsilon) / self.planning_days
        return self.p1 * value + (1 - self.p1) * earliness
