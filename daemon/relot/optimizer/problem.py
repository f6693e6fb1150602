"""What the optimiser is asked, and what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from relot.domain.orders import Delivery, Line
from relot.domain.outputs import SolveStatus
from relot.domain.placing import fit
from relot.domain.placing.claim import claims
from relot.domain.placing.need import by_product, ties_among
from relot.domain.placing.room import Ledger, Placement, Room
from relot.domain.stock import Sublot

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


@dataclass(frozen=True, slots=True)
class Problem:
    """`lines` are those to place for each delivery. Its other lines need no decision here.

    The options agree with all the lines that keep their places, so only its own can clash.
    """

    lines: dict[Delivery, list[Line]]
    options: Mapping[Line, list[Sublot]]
    room: Mapping[Sublot, Decimal]  # as a `fit.Left`, for the options and their kin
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

    def all_lines(self) -> list[Line]:
        return [line for lines in self.lines.values() for line in lines]

    def by_product(self) -> dict[str, list[Line]]:
        return by_product(self.all_lines())

    @property
    def whole_room(self) -> Room:
        return Room(self.room.__getitem__)

    def around(self, allocation: Allocation, lines: dict[Delivery, list[Line]]) -> "Problem":
        """For these lines alone, with options that agree with the allocation's other lines."""
        part = replace(self, lines=lines, quotas=[])
        if not ties_among(own := part.all_lines()):
            return part
        room = Room(self.room.__getitem__, lambda line: allocation.get(line.delivery, {}).get(line))
        return replace(part, options=room.narrowed({line: self.options[line] for line in own}))

    def meets_quotas(self, served: Allocation) -> bool:
        return all(
            claims(d for d in quota.deliveries if d in served) >= quota.least
            for quota in self.quotas
        )

    def left_by(self, allocation: Allocation) -> Ledger:
        left = Ledger(self.whole_room)
        for placement in allocation.values():
            left.take(placement)
        return left

    def misfits(self, allocation: Allocation) -> list[Line]:
        whole = {line: own for placement in allocation.values() for line, own in placement.items()}
        return self.left_by(allocation).misfits(whole)

    def allows(self, allocation: Allocation) -> bool:
        """Checks every constraint in exact arithmetic."""
        whole = all(
            placement.get(line) in self.options[line]
            for delivery, placement in allocation.items()
            for line in self.lines[delivery]
        )
        return whole and self.meets_quotas(allocation) and not self.misfits(allocation)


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
