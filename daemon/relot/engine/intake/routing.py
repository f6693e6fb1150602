"""Which rule takes which event."""

from collections.abc import Callable
from typing import Any

from relot.domain import inputs
from relot.domain.portfolio import Portfolio
from relot.engine.intake import holds, lots, orders, picking, products, relabelling, shipping, stock

# Each raises Rejected before it changes anything, and returns False if its event is stale.
INTAKE: dict[type[inputs.Input], Callable[[Portfolio, Any, stock.Time], bool]] = {
    inputs.ProductDefined: products.define,
    inputs.LotClassified: stock.classify,
    inputs.LotPlanned: lots.plan,
    inputs.LotClosed: lots.close,
    inputs.StockCounted: stock.count,
    inputs.StockAdjusted: stock.adjust,
    inputs.StockHeld: holds.hold,
    inputs.StockReleased: holds.hold,
    inputs.StockRelabelled: relabelling.relabel,
    inputs.OrderCommitted: orders.take_terms,
    inputs.OrderCancelled: orders.cancel,
    inputs.OrderHeld: orders.hold_credit,
    inputs.OrderReleased: orders.hold_credit,
    inputs.OrderLocked: picking.lock,
    inputs.OrderUnlocked: picking.unlock,
    inputs.OrderShipped: shipping.ship,
    inputs.ShipmentReversed: shipping.reverse,
}
