"""The events of relot's own offers. They outrank nothing that the ERP or the warehouse says."""

from msgspec.structs import replace

from relot.domain.cloudevents import Event
from relot.domain.inputs import Basis, LotPlanned, OrderCommitted, OrderUnlocked
from relot.domain.orders import Order
from relot.domain.portfolio import Portfolio
from relot.engine import offered
from relot.engine.intake import lots, orders, picking

_Offered = LotPlanned | OrderCommitted | OrderUnlocked
_CHANGE_THE_TERMS = (
    "relot.order.committed",
    "relot.order.cancelled",
    "relot.order.shipped",
    "relot.shipment.reversed",
    "relot.import.completed",
)


def is_offered(event: Event) -> bool:
    data = event.data
    return isinstance(data, _Offered) and bool(data.basis or _former_basis(event))


def take(portfolio: Portfolio, event: Event) -> bool:
    """False if it is stale. It counts as having no version and no time, so it uses up neither."""
    data = event.data
    assert isinstance(data, _Offered)
    if not (_stands(portfolio, data, data.basis) if data.basis else _stood(portfolio, event)):
        return False
    if isinstance(data, LotPlanned):
        return lots.plan(portfolio, data, None)
    if isinstance(data, OrderUnlocked):
        return picking.unlock(portfolio, data, None)
    return orders.take_terms(portfolio, replace(data, version=None), None, is_offer=True)


def _stands(portfolio: Portfolio, data: _Offered, basis: Basis) -> bool:
    if isinstance(data, OrderUnlocked):
        holder = orders.known_order(portfolio, data)
        if basis.picking != offered.picking_of(holder):
            return False
    return offered.terms_of(portfolio.orders.get(basis.order)) in basis.terms


def _former_basis(event: Event) -> tuple[int, str] | None:
    return offered.former_basis(event.id) if event.source == offered.SOURCE else None


def _stood(portfolio: Portfolio, event: Event) -> bool:
    """With no basis, the histories must show that nothing has changed since its decision."""
    data, former = event.data, _former_basis(event)
    assert former
    decision, order = former[0], portfolio.orders.get(former[1])

    def has_met(order: Order, *types: str) -> bool:
        return any(note.decision > decision and note.event_type in types for note in order.history)

    if isinstance(data, OrderUnlocked):
        holder = orders.known_order(portfolio, data)
        if has_met(holder, "relot.order.locked"):
            return False
    if order is None:  # the offer was for a what-if's new order
        return True
    if isinstance(data, OrderCommitted) and orders.is_stale(order, data.version, None):
        return False
    return order.status == "open" and not has_met(order, *_CHANGE_THE_TERMS)
