"""Running totals of a portfolio, which metrics can read without walking it."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

from relot.domain.orders import Delivery
from relot.domain.values import ZERO


@dataclass(slots=True)
class Tally:
    """The open deliveries by (urgent, served), and the stock."""

    orders: dict[tuple[bool, bool], int] = field(default_factory=dict)
    amount: dict[tuple[bool, bool], Decimal] = field(default_factory=dict)
    on_hand: Decimal = ZERO
    held: Decimal = ZERO
    reserved: Decimal = ZERO

    @property
    def free(self) -> Decimal:
        return self.on_hand - self.held - self.reserved

    def count(self, delivery: Delivery, sign: int) -> None:
        group = delivery.urgent, delivery.served
        self.orders[group] = self.orders.get(group, 0) + sign
        self.amount[group] = self.amount.get(group, ZERO) + sign * delivery.amount

    def copy(self) -> "Tally":
        return replace(self, orders=dict(self.orders), amount=dict(self.amount))
