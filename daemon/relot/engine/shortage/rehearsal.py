"""Trying something on the real portfolio, with the real decider, and putting everything back."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal

from relot.domain.lots import LotPlan
from relot.domain.orders import Delivery, Order
from relot.domain.packing import Placement
from relot.domain.stock import NO_HOLDS, Holds, Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.decide.decider import Decider


class Rehearsal:
    def __init__(self, decider: Decider) -> None:
        self.portfolio = decider.portfolio
        self.before: dict[Delivery, Placement] = {}  # of the deliveries that it has changed
        self._decider = decider.copy()
        self._reverts = ExitStack()
        self._served: set[Delivery] = set()
        self._stock: dict[SublotKey, tuple[Decimal, Holds]] = {}

    def classify(self, key: SublotKey, quantity: Decimal) -> None:
        sublot = self._sublot(key)
        self.portfolio.restock(sublot, sublot.on_hand + quantity, sublot.holds)

    def release(self, key: SublotKey) -> None:
        sublot = self._sublot(key)
        self.portfolio.restock(sublot, sublot.on_hand, NO_HOLDS)

    def plan(self, name: str, product: str, plan: LotPlan) -> None:
        portfolio = self.portfolio
        portfolio.plan_lot(name, product, plan, None)
        self._reverts.callback(portfolio.forget_lot, name, portfolio.lots[name, product])

    def unlock(self, delivery: Delivery) -> None:
        self.portfolio.unlock(delivery)
        self._reverts.callback(self.portfolio.lock, delivery, {})

    def replace(self, delivery: Delivery, stand_in: Order) -> None:
        """Let an order that the portfolio does not know wait in the delivery's place."""
        portfolio = self.portfolio
        portfolio.set_aside(delivery, True)
        self._reverts.callback(portfolio.set_aside, delivery, False)
        portfolio.take_in(stand_in)
        portfolio.describe(stand_in, None, None)
        self._reverts.callback(portfolio.forget, stand_in)
        self._reverts.callback(portfolio.close, stand_in, "cancelled")

    def decide(self) -> None:
        try:
            self._decider.decide()
        finally:
            for delivery in self.portfolio.changes.before.keys() - self.before.keys():
                self.before[delivery] = {line: line.home for line in delivery.lines if line.home}
                if self.portfolio.changes.before[delivery]:
                    self._served.add(delivery)
            self.portfolio.settle()

    def undo(self) -> None:
        portfolio = self.portfolio
        for delivery in self.before:
            portfolio.release(delivery, "reallocated")
        portfolio.conclude()
        self._reverts.close()
        for key, (on_hand, holds) in self._stock.items():
            portfolio.restock(portfolio.sublot(key), on_hand, holds)
        for delivery, placement in self.before.items():
            if placement:
                portfolio.place(delivery, placement, None)
            if delivery in self._served:
                portfolio.reserve(delivery)
        portfolio.conclude()
        portfolio.settle()

    def _sublot(self, key: SublotKey) -> Sublot:
        known = self.portfolio.sublots.get(key)
        self._stock.setdefault(key, (known.on_hand, known.holds) if known else (ZERO, NO_HOLDS))
        return self.portfolio.sublot(key)


@contextmanager
def rehearsing(decider: Decider) -> Iterator[Rehearsal]:
    """It changes the real portfolio, so use it only between decisions, under the engine's lock."""
    rehearsal = Rehearsal(decider)
    try:
        yield rehearsal
    finally:
        rehearsal.undo()
