"""Orders and their lines."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO

Status = Literal["open", "cancelled", "shipped"]
Outcome = Literal["served", "kept", "moved", "displaced", "waiting", "cancelled", "shipped"]


class Note(NamedTuple):
    """What one decision meant for an order."""

    time: str
    decision: int
    event_type: str
    event_id: str | None
    outcome: Outcome
    made_room_for: str | None


@dataclass(eq=False, slots=True)
class Line:
    order: "Order" = field(repr=False)
    id: str
    product: str
    tone: str
    caliber: str
    grade: str
    ordered: Decimal
    amount: Decimal
    shipped: Decimal = ZERO
    shipped_from: SublotKey | None = None
    quantity: Decimal = field(init=False)  # still to ship
    sublot: Sublot | None = None
    # Where the line was when the decision began. Anywhere else counts as a move.
    home: Sublot | None = None

    def __post_init__(self) -> None:
        self.quantity = max(self.ordered - self.shipped, ZERO)

    def accepts(self, key: SublotKey) -> bool:
        """Whether a sublot of this line's product may serve it."""
        if self.shipped_from is not None:
            return key == self.shipped_from
        return (
            key.grade == self.grade
            and (not self.tone or key.tone == self.tone)
            and (not self.caliber or key.caliber == self.caliber)
        )


@dataclass(eq=False, slots=True)
class Order:
    id: str
    due_date: date
    arrival: int
    customer: str | None = None
    priority: Decimal = Decimal(1)
    version: int | None = None
    status: Status = "open"
    closed_on: date | None = None
    locked: bool = False
    served: bool = False
    reported_unservable: bool = False
    postponed: bool = False  # since it was reported, so that it is news if it turns urgent again
    lines: list[Line] = field(default_factory=list)  # those with something left to ship
    shipped_lines: list[Line] = field(default_factory=list)
    history: list[Note] = field(default_factory=list, repr=False)

    # The portfolio derives these from the lines and the day.
    amount: Decimal = ZERO
    days: int = 0
    urgent: bool = False
    planned: bool = False  # open, and due within the planning horizon

    @property
    def pinned(self) -> bool:
        """No re-solve may touch it."""
        return self.locked or not self.planned

    @property
    def waiting(self) -> bool:
        return self.planned and not self.served

    @property
    def stranded(self) -> bool:
        return self.urgent and not self.served

    @property
    def newly_stranded(self) -> bool:
        return self.stranded and (self.postponed or not self.reported_unservable)

    def all_lines(self) -> list[Line]:
        return self.lines + self.shipped_lines

    def lines_by_product(self) -> dict[str, list[Line]]:
        lines: dict[str, list[Line]] = {}
        for line in self.lines:
            lines.setdefault(line.product, []).append(line)
        return lines
