"""What order events do to the portfolio. Each returns False if its event is stale."""

from decimal import Decimal

from relot.domain import fit
from relot.domain.errors import Rejected
from relot.domain.inputs import OrderCancelled, OrderCommitted, OrderInput, OrderLine
from relot.domain.orders import Delivery, Line, Order
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.engine.intake.stock import sublot_key


def take_terms(portfolio: Portfolio, terms: OrderCommitted) -> bool:
    order = portfolio.order(terms.order)
    if _is_stale(order, terms.version) or (order.status != "open" and terms.version is None):
        return False
    # This may be the very order that a cancellation without a version overtook.
    overtaken = order.status != "open" and order.version is None and not order.lines
    portfolio.relabel(order, None if overtaken else terms.customer, terms.version)
    lines = [_line(portfolio, line) for line in terms.lines]
    if order.status == "open" and _is_restated(order, terms, lines):
        portfolio.restate(order)
    elif not overtaken:
        portfolio.amend(order, terms.due_date, terms.priority or Decimal(1), lines)
        for delivery in order.deliveries:
            if delivery.served:
                _keep_sublots(portfolio, delivery)
    return True


def cancel(portfolio: Portfolio, cancelled: OrderCancelled) -> bool:
    order = portfolio.order(cancelled.order)
    if _is_stale(order, cancelled.version):
        return False
    portfolio.relabel(order, order.customer, cancelled.version)
    if order.status == "open":
        portfolio.close(order, "cancelled")
    return True


def lock(portfolio: Portfolio, data: OrderInput, locked: bool) -> bool:
    order = known_order(portfolio, data)
    for delivery in order.deliveries:
        if locked and not delivery.served:
            portfolio.break_lock(delivery)  # the warehouse is picking stock that is not its own
        elif locked != delivery.locked:
            portfolio.lock(delivery, locked)
    return order.status == "open"


def known_order(portfolio: Portfolio, data: OrderInput) -> Order:
    if order := portfolio.orders.get(data.order):
        return order
    raise Rejected("data.order", f"order {data.order!r} is not known at this site")


def _is_stale(order: Order, version: int | None) -> bool:
    return version is not None and order.version is not None and version <= order.version


def _line(portfolio: Portfolio, line: OrderLine) -> Line:
    key = sublot_key(portfolio, line.product, line)
    return Line(str(line.line), *key, line.quantity, line.amount)


def _is_restated(order: Order, terms: OrderCommitted, lines: list[Line]) -> bool:
    """ERPs send an order again when anything on it changes, also what relot has no use for."""

    def wanted(lines: list[Line]) -> set[tuple[object, ...]]:
        return {
            (line.id, line.product, line.tone, line.caliber, line.grade, line.ordered, line.amount)
            for line in lines
            if line.ordered
        }

    is_same = (order.due_date, order.priority) == (terms.due_date, terms.priority or 1)
    return is_same and bool(order.lines) and wanted(order.lines) == wanted(lines)


def _keep_sublots(portfolio: Portfolio, delivery: Delivery) -> None:
    """A line keeps its sublot while it fits there. For a locked one, unlocked ones make room."""
    before = portfolio.changes.before[delivery]

    def grew(line: Line) -> bool:
        return line.id not in before or line.quantity > before[line.id][1]

    def beside_locks(sublot: Sublot) -> Decimal:
        return sublot.usable - sum(ln.quantity for ln in sublot.holders if ln.delivery.locked)

    lost_a_sublot = False
    for line in sorted(delivery.lines, key=grew):
        if line.home and fit.fits(line, line.home, beside_locks if delivery.locked else fit.free):
            portfolio.serve(delivery, {line: line.home}, None)
        elif line.home:
            lost_a_sublot = True
    if lost_a_sublot and delivery.locked:
        portfolio.break_lock(delivery)
