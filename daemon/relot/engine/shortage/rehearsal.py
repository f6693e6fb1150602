"""Trying something on the real portfolio, with the real decider, and putting everything back."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from relot.domain.cloudevents import Event
from relot.domain.orders import Delivery
from relot.domain.placing.room import Placement
from relot.domain.savepoint import Savepoint
from relot.domain.stock import NO_HOLDS, SublotKey
from relot.engine.decide.decider import Decider
from relot.engine.intake import offers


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

    def take(self, event: Event) -> bool:
        """An offer's event. False if it is stale."""
        return offers.take(self.portfolio, event)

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
