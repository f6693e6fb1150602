"""The portfolio's record of the decision under way. Others only read it."""

from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from relot.domain.orders.order import Delivery, Order, Reserved
from relot.domain.outputs import Discrepancy, DiscrepancyKind, Reason
from relot.domain.stock import Sublot, SublotKey

Holdings = dict[str, tuple[Sublot, Decimal]]  # by line


def holdings(delivery: Delivery) -> Holdings:
    return places(delivery) if delivery.served else {}


def places(delivery: Delivery) -> Holdings:
    return {line.id: (line.sublot, line.quantity) for line in delivery.lines if line.sublot}


class Changes(Struct):
    """Dicts stand in for sets, to keep the sequence."""

    orders: dict[Order, list[Delivery]] = {}  # that were touched, with their touched deliveries
    before: dict[Delivery, Holdings] = {}  # what each of those held when the decision began
    formerly: dict[Order, tuple[Reserved, ...]] = {}  # likewise, where events can be late
    reasons: dict[Delivery, Reason] = {}
    restated: dict[Order, None] = {}  # sent again on the same terms
    restocked: dict[Sublot, None] = {}
    pages: dict[tuple[str, int], None] = {}  # of the products' journals
    doubts: dict[tuple[DiscrepancyKind, str], None] = {}
    products: dict[str, None] = {}
    groups: dict[tuple[str, ...], None] = {}  # of projects, whose shipments have changed
    lags: dict[SublotKey, None] = {}
    lots: dict[tuple[str, str], None] = {}
    learnt: dict[str, None] = {}  # products whose experience of lots has grown
    were_expected: dict[Delivery, None] = {}
    overbooked: dict[Sublot, None] = {}
    freed: dict[str, None] = {}  # products with more free stock
    eased: dict[str, None] = {}  # products with more room for urgent deliveries
    broken_locks: list[Delivery] = []
    discrepancies: list[Discrepancy] = []
    arrival: datetime | None = None  # of a poll, unless the day is pinned
    misdated: datetime | None = None  # the latest time that a misdated event can have had
