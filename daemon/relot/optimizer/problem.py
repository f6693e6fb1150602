"""What the optimiser is asked, and what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from relot.domain import fit
from relot.domain.orders import Delivery, Line
from relot.domain.outputs import SolveStatus
from relot.domain.packing import Ledger, Placement
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Allocation = dict[Delivery, Placement]  # the served deliveries

# Objectives closer than this are equal: the difference is rounding.
TIE = 1e-9


class Quota(NamedTuple):
    """The claims of those served, among these urgent deliveries, add up to at least `least`."""

    deliveries: list[Delivery]
    least: Decimal

    @classmethod
    def all_of(cls, deliveries: list[Delivery]) -> "Quota":
        return cls(deliveries, claims(deliveries))


def claims(deliveries: Iterable[Delivery]) -> Decimal:
    return sum((delivery.claim for delivery in deliveries), ZERO)


@dataclass(frozen=True, slots=True)
class Problem:
    """`lines` are those to place for each delivery. Its other lines need no decision here."""

    lines: dict[Delivery, list[Line]]
    options: Mapping[Line, list[Sublot]]
    room: Mapping[Sublot, Decimal]  # as a `fit.Room`, for the options and their kin
    weight: Mapping[Delivery, float]
    quotas: list[Quota] = field(default_factory=list)

    def only(self, deliveries: Iterable[Delivery]) -> "Problem":
        return replace(
            self, lines={delivery: self.lines[delivery] for delivery in deliveries}, quotas=[]
        )

    def share(self, allocation: Allocation) -> Allocation:
        """The part of a wider allocation that this problem is about."""
        return {
            delivery: {line: allocation[delivery][line] for line in lines}
            for delivery, lines in self.lines.items()
            if delivery in allocation
        }

    def most(self, sublot: Sublot) -> Decimal:
        """What it could take if the problem's lines took nothing of its kin."""
        return fit.spare(sublot, self.room.__getitem__) if sublot.kin else self.room[sublot]

    def value(self, deliveries: Iterable[Delivery]) -> float:
        return sum(self.weight[delivery] for delivery in deliveries)

    def size(self) -> int:
        """About the number of variables that it takes."""
        return sum(len(self.options[line]) for lines in self.lines.values() for line in lines)

    def by_product(self) -> dict[str, list[Line]]:
        products: dict[str, list[Line]] = {}
        for lines in self.lines.values():
            for line in lines:
                products.setdefault(line.product, []).append(line)
        return products

    def meets_quotas(self, served: Allocation) -> bool:
        return all(
            claims(d for d in quota.deliveries if d in served) >= quota.least
            for quota in self.quotas
        )

    def overbooked(self, allocation: Allocation) -> list[Sublot]:
        left = self.left_by(allocation)
        return [sublot for sublot in fit.with_kin(left) if left.spare(sublot) < ZERO]

    def left_by(self, allocation: Allocation) -> Ledger:
        left = Ledger(self.room.__getitem__)
        for placement in allocation.values():
            left.take(placement)
        return left

    def allows(self, allocation: Allocation) -> bool:
        """Checks every constraint in exact arithmetic."""
        whole = all(
            placement.get(line) in self.options[line]
            for delivery, placement in allocation.items()
            for line in self.lines[delivery]
        )
        return whole and self.meets_quotas(allocation) and not self.overbooked(allocation)


class Solution(NamedTuple):
    """The best allocation found for a problem, and a bound on the best that there is."""

    allocation: Allocation
    bound: float
    proven: bool


@dataclass(slots=True)
class Result:
    allocation: Allocation
    objective: float
    bound: float
    status: SolveStatus
    error: str | None
    solver: str
    variables: int  # of the largest model that a solver was given
    urgent_proven: bool

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.objective / self.bound) if self.bound > 0 else 0.0
