"""What order events do to the portfolio. Each returns False if its event is stale."""

from decimal import Decimal

from relot.domain.errors import Rejected
from relot.domain.inputs import OrderCancelled, OrderCommitted, OrderInput, OrderLine
from relot.domain.orders import Line, Order, Status
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.engine.intake.stock import sublot_key


def commit(portfolio: Portfolio, terms: OrderCommitted) -> bool:
    order = portfolio.orders.get(terms.order)
    if order is None:
        order = _arrive(portfolio, terms.order)
    elif _is_stale(order, terms.version):
        return False
    elif order.status == "open" and _is_restated(portfolio, order, terms):
        portfolio.touch(order)
        portfolio.changes.restated.add(order)
        _relabel(order, terms)
        return True
    elif order.status == "open":
        _withdraw(portfolio, order)
    elif terms.version is None:
        return False
    elif order.version is None and not order.lines and not order.shipped_lines:
        # This is the very order that a cancellation without a version overtook.
        portfolio.touch(order)
        order.version = terms.version
        return True

    portfolio.touch(order, "edited" if order.served else None)
    _relabel(order, terms)
    order.due_date, order.priority = terms.due_date, terms.priority or Decimal(1)
    order.status, order.closed_on = "open", None
    _replace_lines(portfolio, order, terms.lines)
    portfolio.enter(order)
    if not order.lines:
        close(portfolio, order, "shipped")
    elif order.served:
        _keep_sublots(portfolio, order)
    return True


def cancel(portfolio: Portfolio, cancelled: OrderCancelled) -> bool:
    order = portfolio.orders.get(cancelled.order)
    if order is None:
        order = _arrive(portfolio, cancelled.order)
        portfolio.enter(order)
    elif _is_stale(order, cancelled.version):
        return False
    portfolio.touch(order)
    if cancelled.version is not None:
        order.version = cancelled.version
    if order.status == "open":
        portfolio.ease(order)
        close(portfolio, order, "cancelled")
    return True


def lock(portfolio: Portfolio, data: OrderInput, locked: bool) -> bool:
    order = known_order(portfolio, data)
    if order.status != "open":
        return False
    if locked and not order.served:
        portfolio.break_lock(order)  # the warehouse is picking stock that is not this order's
    elif locked != order.locked:
        portfolio.touch(order)
        if not locked:
            portfolio.ease(order)
        order.locked = locked
    return True


def known_order(portfolio: Portfolio, data: OrderInput) -> Order:
    if order := portfolio.orders.get(data.order):
        return order
    raise Rejected("data.order", f"order {data.order!r} is not known at this site")


def close(portfolio: Portfolio, order: Order, status: Status) -> None:
    portfolio.release(order, "cancelled" if status == "cancelled" else "shipped")
    portfolio.leave(order)
    order.status, order.closed_on = status, portfolio.today
    order.locked = False


def _arrive(portfolio: Portfolio, name: str) -> Order:
    portfolio.arrivals += 1
    order = portfolio.orders[name] = Order(name, portfolio.today, portfolio.arrivals)
    return order


def _is_stale(order: Order, version: int | None) -> bool:
    return version is not None and order.version is not None and version <= order.version


def _is_restated(portfolio: Portfolio, order: Order, terms: OrderCommitted) -> bool:
    """ERPs send an order again when anything on it changes, also what relot has no use for."""
    if (order.due_date, order.priority) != (terms.due_date, terms.priority or 1):
        return False
    known = {
        (line.id, line.product, line.tone, line.caliber, line.grade, line.ordered, line.amount)
        for line in order.all_lines()
        if line.ordered
    }
    return known == {_line_terms(portfolio, line) for line in terms.lines}


def _line_terms(
    portfolio: Portfolio, line: OrderLine
) -> tuple[str, str, str, str, str, Decimal, Decimal]:
    return str(line.line), *sublot_key(portfolio, line.product, line), line.quantity, line.amount


def _relabel(order: Order, terms: OrderCommitted) -> None:
    order.customer = terms.customer
    if terms.version is not None:
        order.version = terms.version


def _withdraw(portfolio: Portfolio, order: Order) -> None:
    portfolio.touch(order)
    portfolio.ease(order)
    for line in order.lines:
        portfolio.unreserve(line)
    portfolio.leave(order)


def _replace_lines(portfolio: Portfolio, order: Order, wanted: list[OrderLine]) -> None:
    earlier = {(line.id, line.product): line for line in order.all_lines()}
    lines = []
    for terms in wanted:
        line = Line(order, *_line_terms(portfolio, terms))
        if old := earlier.pop((line.id, line.product), None):
            line.shipped, line.shipped_from, line.home = old.shipped, old.shipped_from, old.home
            line.quantity = max(line.ordered - line.shipped, ZERO)
        lines.append(line)
    for old in earlier.values():
        if old.shipped:  # kept, so that a later version cannot bring back what has shipped
            old.ordered = old.quantity = old.amount = ZERO
            lines.append(old)
    order.lines = [line for line in lines if line.quantity]
    order.shipped_lines = [line for line in lines if not line.quantity]
    for line in order.shipped_lines:
        line.home = None


def _keep_sublots(portfolio: Portfolio, order: Order) -> None:
    """A line keeps its sublot while it fits there. For a locked one, unlocked ones make room."""
    held = portfolio.changes.held_before[order]

    def grew(line: Line) -> bool:
        return line.id not in held or line.quantity > held[line.id][1]

    def room(sublot: Sublot) -> Decimal:
        if not order.locked:
            return sublot.free
        return sublot.usable - sum(line.quantity for line in sublot.holders if line.order.locked)

    lost_a_sublot = False
    for line in sorted(order.lines, key=grew):
        if (home := line.home) is None:
            continue
        if line.accepts(home.key) and line.quantity <= room(home):
            portfolio.reserve(line, home)
        else:
            lost_a_sublot = True
    if lost_a_sublot and order.locked:
        portfolio.break_lock(order)
