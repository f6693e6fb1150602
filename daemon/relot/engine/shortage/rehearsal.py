"""Trying something on the real portfolio, with the real decider, and putting everything back."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from relot.domain.orders import Delivery, Order
from relot.domain.placing.room import Placement
from relot.domain.savepoint import Savepoint
from relot.domain.stock import NO_HOLDS, SublotKey
from relot.domain.stock.lot import LotPlan
from relot.engine.decide.decider import Decider


class Rehearsal:
    def __init__(self, decider: Decider) -> None:
        self.portfolio = decider.portfolio
        self.before: dict[Delivery, Placement] = {}  # of the deliveries that it has changed
        self._decider = decider.copy()
        self._savepoint = Savepoint(self.portfolio)

    def classify(self, key: SublotKey, quantity: Decimal) -> None:
        sublot = self.portfolio.stock.sublot(key)
        self.portfolio.stock.restock(sublot, sublot.on_hand + quantity, sublot.holds)

    def release(self, key: SublotKey) -> None:
        sublot = self.portfolio.stock.sublot(key)
        self.portfolio.stock.restock(sublot, sublot.on_hand, NO_HOLDS)

    def plan(self, name: str, product: str, plan: LotPlan) -> None:
        self.portfolio.lots.plan(name, product, plan, None)

    def unlock(self, order: Order) -> None:
        for delivery in order.deliveries:
            if delivery.locked:
                self.portfolio.placing.unlock(delivery)

    def replace(self, delivery: Delivery, stand_in: Order) -> None:
        """Let an order that the portfolio does not know wait in the delivery's place."""
        self.portfolio.placing.set_aside(delivery)
        self.portfolio.orders.take_in(stand_in)
        self.portfolio.orders.describe(stand_in, None, None)

    def decide(self) -> None:
        self._decider.decide()
        for delivery in self.portfolio.changes.before:
            if delivery not in self.before:
                self.before[delivery] = {line: line.home for line in delivery.lines if line.home}
        self.portfolio.settle()

    def undo(self) -> None:
        self._savepoint.go_back()


@contextmanager
def rehearsing(decider: Decider) -> Iterator[Rehearsal]:
    """It changes the real portfolio, so use it only between decisions, under the engine's lock."""
    rehearsal = Rehearsal(decider)
    try:
        yield rehearsal
    finally:
        rehearsal.undo()
