"""Which rule takes which event."""

from collections.abc import Callable
from typing import Any

from relot.domain import inputs
from relot.domain.portfolio import Portfolio
from relot.engine.intake import lots, orders, picking, shipping, stock

# Each raises Rejected before it changes anything, and returns False if its event is stale.
INTAKE: dict[type[inputs.Input], Callable[[Portfolio, Any, stock.Time], bool]] = {
    inputs.LotClassified: stock.classify,
    inputs.LotPlanned: lots.plan,
    inputs.LotClosed: lots.close,
    inputs.StockCounted: stock.count,
    inputs.StockAdjusted: stock.adjust,
    inputs.StockHeld: stock.hold,
    inputs.StockReleased: stock.hold,
    inputs.StockRelabelled: stock.relabel,
    inputs.OrderCommitted: orders.take_terms,
    inputs.OrderCancelled: orders.cancel,
    inputs.OrderHeld: orders.hold_credit,
    inputs.OrderReleased: orders.hold_credit,
    inputs.OrderLocked: picking.lock,
    inputs.OrderUnlocked: picking.unlock,
    inputs.OrderShipped: shipping.ship,
    inputs.ShipmentReversed: shipping.reverse,
}
