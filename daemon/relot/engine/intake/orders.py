"""What order events do to the portfolio. Each returns False if its event is stale."""

from datetime import UTC, datetime
from decimal import Decimal
from operator import attrgetter

from relot.domain.errors import Rejected
from relot.domain.inputs import (
    OrderCancelled,
    OrderCommitted,
    OrderHeld,
    OrderInput,
    OrderLine,
    OrderReleased,
)
from relot.domain.orders.order import Delivery, Line, Order, Status, Subject
from relot.domain.orders.orders import Head
from relot.domain.placing import fit
from relot.domain.placing.room import FREE, beside
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO
from relot.engine.intake.doubts import doubt_quantities
from relot.engine.intake.groups import check_project
from relot.engine.intake.renumbering import match_lines
from relot.engine.intake.stock import Time
from relot.engine.offered import versions_used_up

_NEVER = datetime.max.replace(tzinfo=UTC)  # no commit is known to be after it
_USUAL_PRIORITY = Decimal(1)
_facts_of = attrgetter(
    *("id", "tone", "caliber", "grade", "ordered", "amount", "stocked", "due_date"),
    *("same_tone", "same_caliber", "shipments", "delivered_from"),
)


def take_terms(
    portfolio: Portfolio, terms: OrderCommitted, time: Time, is_offer: bool = False
) -> bool:
    known = portfolio.orders.get(terms.order)
    if not (known and is_stale(known, terms.version, time)):
        check_project(portfolio, terms)
    order = portfolio.orders.order(terms.order)
    if is_stale(order, terms.version, time):
        return False
    if not may_open(order, terms.version, time):
        # It may be the very order that a cancellation without a version overtook.
        if is_overtaken := terms.version is not None:
            portfolio.orders.describe(order, None, terms.version)
        return is_overtaken
    lines: dict[Line, Line | None] = {new_line(portfolio, terms, ln): None for ln in terms.lines}
    if order.lines:
        lines = _with_known_lines(order, list(lines))
        doubt_quantities(portfolio, order, lines, time)
        if not is_offer:  # whose quantities are still the export's
            portfolio.orders.stamp(order, "export", None)
    amend(portfolio, order, terms, lines, time)
    return True


def amend(
    portfolio: Portfolio,
    order: Order,
    terms: OrderCommitted,
    lines: dict[Line, Line | None],
    time: Time,
) -> None:
    """`lines` are the new ones with their shipments, each with the one that it replaces."""
    portfolio.orders.describe(order, terms.customer, terms.version)
    advance(portfolio, order, "terms", time)
    if order.status == "open" and _is_restated(order, terms, lines):
        portfolio.orders.restate(order, lines)
        return
    if order.times:
        portfolio.orders.stamp(order, "cancellation", None)
        portfolio.orders.stamp(order, "absence", None)
    portfolio.orders.amend(order, _head(terms), lines)
    for delivery in order.deliveries:
        if delivery.covered:
            _keep_sublots(portfolio, delivery)


def cancel(portfolio: Portfolio, cancelled: OrderCancelled, time: Time) -> bool:
    order = portfolio.orders.order(cancelled.order)
    if is_stale(order, cancelled.version, time):
        return False
    portfolio.orders.describe(order, order.customer, cancelled.version)
    close(portfolio, order, "cancelled", time)
    portfolio.orders.stamp(order, "absence", None)
    portfolio.orders.note_absence(order, False)
    return True


def close(portfolio: Portfolio, order: Order, status: Status, time: Time) -> None:
    advance(portfolio, order, "terms", time)
    if status == "cancelled":
        portfolio.orders.stamp(order, "cancellation", time or _NEVER)
    if order.status in ("open", "dormant"):
        portfolio.orders.close(order, status)


def hold_credit(portfolio: Portfolio, data: OrderHeld | OrderReleased, time: Time) -> bool:
    """It is remembered even if the order has not arrived yet."""
    order = portfolio.orders.order(data.order)
    if not takes_turn(portfolio, order, "credit", time):
        return False
    portfolio.orders.hold_credit(order, isinstance(data, OrderHeld))
    return True


def known_order(portfolio: Portfolio, data: OrderInput) -> Order:
    if order := portfolio.orders.get(data.order):
        return order
    raise Rejected("data.order", f"order {data.order!r} is not known at this site")


def takes_turn(portfolio: Portfolio, order: Order, subject: Subject, time: Time) -> bool:
    """False if a later event on this subject has been applied."""
    if order.has_later(subject, time):
        return False
    advance(portfolio, order, subject, time)
    return True


def is_stale(order: Order, version: int | None, time: Time) -> bool:
    if version is None:
        return order.has_later("terms", time)
    return order.version is not None and version <= order.version - versions_used_up(order)


def new_line(portfolio: Portfolio, terms: OrderCommitted, line: OrderLine) -> Line:
    return Line(
        str(line.line),
        line.product,
        line.quantity,
        line.amount,
        line.tone or "",
        line.caliber or "",
        line.grade or portfolio.rules.default_grade,
        line.stocked,
        None if line.due_date == terms.due_date else line.due_date,
        line.same_tone or "",
        line.same_caliber or "",
    )


def unordered_line(portfolio: Portfolio, name: str, product: str) -> Line:
    """For goods that have left, on a line whose terms relot does not have."""
    return Line(name, product, ZERO, ZERO, grade=portfolio.rules.default_grade)


def advance(portfolio: Portfolio, order: Order, subject: Subject, time: Time) -> None:
    """Note the event's time, unless a later one on this subject has been applied."""
    if time and not order.has_later(subject, time):
        portfolio.orders.stamp(order, subject, time)


def may_open(order: Order, version: int | None, time: Time) -> bool:
    """A closed order reopens only for terms that are known to be newer."""
    if order.status in ("open", "dormant"):
        return True
    if version is not None and (order.version is not None or order.has_terms):
        return True
    if order.status == "shipped" and "cancellation" not in order.times:
        return time is not None
    return time is not None and time >= order.times.get("cancellation", _NEVER)


def _head(terms: OrderCommitted) -> Head:
    return Head(terms.due_date, terms.priority or _USUAL_PRIORITY, terms.project)


def _is_restated(order: Order, terms: OrderCommitted, lines: dict[Line, Line | None]) -> bool:
    """ERPs send an order again when anything on it changes, also what relot has no use for."""
    is_same = Head.of(order) == _head(terms)
    return (
        is_same
        and all(old and _facts_of(old) == _facts_of(line) for line, old in lines.items())
        and not any(old.ordered or old.amount for old in set(order.lines) - set(lines.values()))
    )


def _with_known_lines(order: Order, lines: list[Line]) -> dict[Line, Line | None]:
    if order.exported and {ln.id for ln in lines}.isdisjoint(ln.id for ln in order.lines):
        # Its export had no numbers.
        pairs = match_lines(order.lines, lines, lambda old: old.ordered or old.shipped)
    else:
        known = {(line.id, line.product): line for line in order.lines}
        pairs = {line: known.get((line.id, line.product)) for line in lines}
    for line, old in pairs.items():
        if old:
            line.shipped, line.shipments = old.shipped, old.shipments
            line.booked, line.delivered_from = old.booked, old.delivered_from
    return pairs


def _keep_sublots(portfolio: Portfolio, delivery: Delivery) -> None:
    """A line keeps its sublot while it fits there. For a locked one, unlocked ones make room."""
    before = portfolio.changes.before[delivery]

    def grew(line: Line) -> bool:
        return line.id not in before or line.quantity > before[line.id][1]

    lost_a_sublot = False
    for line in sorted(delivery.lines, key=grew):
        room = beside(attrgetter("locked")) if delivery.locked else FREE
        if line.home and fit.fits(line, line.home, room.left):
            portfolio.placing.place(delivery, {line: line.home}, None)
        elif line.home:
            lost_a_sublot = True
    if lost_a_sublot and delivery.locked:
        portfolio.placing.break_lock(delivery)
