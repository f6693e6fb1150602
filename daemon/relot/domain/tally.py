"""Running totals of a portfolio, which metrics can read without walking it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal

from relot.domain.orders.order import Delivery, Standing
from relot.domain.values import ZERO


@dataclass(slots=True)
class Tally:
    """The open deliveries by (urgent, standing), and the stock."""

    deliveries: dict[tuple[bool, Standing], int] = field(default_factory=dict)
    amounts: dict[tuple[bool, Standing], Decimal] = field(default_factory=dict)
    on_hand: Decimal = ZERO
    held: Decimal = ZERO
    reserved: Decimal = ZERO
    expected: Decimal = ZERO  # of planned lots
    below_zero: Decimal = ZERO  # what has left that relot never knew to be on hand
    doubts: dict[str, int] = field(default_factory=dict)  # that stand, by kind

    @property
    def free(self) -> Decimal:
        return self.on_hand - self.held - self.reserved

    @property
    def orders(self) -> Counter[tuple[bool, bool]]:
        """By (urgent, served)."""
        counts: Counter[tuple[bool, bool]] = Counter()
        for (urgent, standing), count in self.deliveries.items():
            counts[urgent, standing == "served"] += count
        return counts

    def of(self, standing: Standing) -> int:
        return self.deliveries.get((True, standing), 0) + self.deliveries.get((False, standing), 0)

    def count(self, delivery: Delivery, sign: int) -> None:
        group = delivery.urgent, delivery.standing
        self.deliveries[group] = self.deliveries.get(group, 0) + sign
        total = self.amounts.get(group, ZERO)
        self.amounts[group] = total + delivery.amount if sign > 0 else total - delivery.amount

    def copy(self) -> "Tally":
        return replace(
            self, deliveries={**self.deliveries}, amounts={**self.amounts}, doubts={**self.doubts}
        )
