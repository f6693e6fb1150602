"""The firing list: which products to make, how much and by when, for the orders that wait."""

from datetime import timedelta
from decimal import ROUND_UP, Decimal

from msgspec import Struct

from relot.domain.orders import Delivery, Line
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO, Date
from relot.engine.shortage.lacks import lacks

_STEP = Decimal("1.05")  # a lot grows by this factor until its sublots hold the lines


class Firing(Struct):
    """A lot to fire. `date` is the last on which it should be planned to be classified."""

    product: str
    grade: str | None
    quantity: Decimal
    date: Date


class FiringRow(Firing):
    orders: int  # that lack nothing else, so this lot saves them
    urgent_orders: int
    amount: Decimal
    also_holds_up: int  # orders that lack other products too


class FiringList(Struct):
    total: int
    lots: list[FiringRow]


def firing_list(portfolio: Portfolio, page: slice = slice(None)) -> FiringList:
    """The lot that saves the most orders comes first, and then the one that saves most money."""
    short: dict[tuple[str, str], dict[Delivery, list[Line]]] = {}
    saved: set[Delivery] = set()
    for delivery in portfolio.orders.deliveries():
        lines = [lack.line for lack in lacks(portfolio, delivery)] if delivery.waiting else []
        if lines and all(map(takes_any_tone, lines)):
            for line in lines:
                short.setdefault((line.product, line.grade), {}).setdefault(delivery, []).append(
                    line
                )
            if len({(line.product, line.grade) for line in lines}) == 1:
                saved.add(delivery)

    rows = []
    for wanting in short.values():
        own = [delivery for delivery in wanting if delivery in saved]
        lot = firing_for(portfolio, [line for lines in wanting.values() for line in lines])
        figures = len(own), sum(d.urgent for d in own), sum((d.amount for d in own), ZERO)
        rows.append(
            FiringRow(
                lot.product, lot.grade, lot.quantity, lot.date, *figures, len(wanting) - len(own)
            )
        )
    rows.sort(key=lambda row: (-row.orders, -row.amount, -row.also_holds_up, row.product))
    return FiringList(len(rows), rows[page])


def takes_any_tone(line: Line) -> bool:
    """Only such a line can count on a new lot, whose tones and calibers nobody can choose."""
    return not (line.tone or line.caliber or line.shipped_from)


def firing_for(portfolio: Portfolio, lines: list[Line]) -> Firing:
    """The lot whose sublots should hold these lines of one product, given how it splits."""
    product = lines[0].product
    # If past lots gave nothing in the planned grade there are no shares, so count on a tenth.
    shares = portfolio.lots.split(product) or (Decimal("0.1"),)
    sizes = sorted((line.quantity for line in lines), reverse=True)
    quantity = _whole(max(sizes[0] / shares[0], sum(sizes, ZERO) / sum(shares)))
    while not _can_take([quantity * share for share in shares], sizes):
        quantity = _whole(quantity * _STEP)
    first = min(line.delivery.due_date for line in lines)
    days_left = (first - portfolio.today).days - portfolio.lots.days_late(product)
    day = portfolio.today + timedelta(max(0, days_left))
    return Firing(product, lines[0].grade or None, quantity, day)


def _whole(quantity: Decimal) -> Decimal:
    return quantity.quantize(Decimal(1), ROUND_UP)


def _can_take(sublots: list[Decimal], sizes: list[Decimal]) -> bool:
    for size in sizes:
        if not (fitting := [left for left in sublots if left >= size]):
            return False
        sublots[sublots.index(min(fitting))] -= size
    return True
