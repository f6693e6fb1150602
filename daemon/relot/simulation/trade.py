"""The case study as the trade has it: boxes, floors with their decors, and projects."""

import random
from decimal import Decimal

from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, OrderLine, ProductDefined, StockCounted
from relot.simulation.case_study import TONES, case_study_and_boxes

FLOOR, SITE = "floor", "site"  # the names of the groups

_PALLETS = 32, 36, 40, 48, 56  # boxes
_BY_AREA = 0.3  # of the lines are ordered in whole square metres, and not in boxes
_WITH_DECOR = 0.25  # of the orders
_PROJECTS = 0.02  # for each order
_DECOR_BOX, _DECOR_PRICE = Decimal(6), Decimal("4.50")  # pieces, and the price of one
_DECOR_MADE = 0.9  # of a floor's calibers
_DECOR_COVER = 0.8, 2.5


def trade_book(seed: int, scale: float = 1.0) -> Book:
    book, boxes = case_study_and_boxes(seed, scale)
    rng = random.Random(f"trade {seed}")
    for line in (line for order in book.orders for line in order.lines):
        if rng.random() < _BY_AREA:
            line.quantity = Decimal(int(line.quantity))
    _form_projects(rng, book.orders)
    plain = [order for order in book.orders if not order.project]
    floors = rng.sample(plain, round(len(book.orders) * _WITH_DECOR))
    decors = _decor_stock(rng, book.stock, [_add_decor(rng, order) for order in floors])
    book.stock.extend(decors)
    for product, box in (boxes | {each.product: _DECOR_BOX for each in decors}).items():
        book.products.append(ProductDefined(product=product, box=box, pallet=rng.choice(_PALLETS)))
    return book


def _form_projects(rng: random.Random, orders: list[ExportedOrder]) -> None:
    """A few orders of one product become the call-offs of one building."""
    wanting: dict[str, dict[str, tuple[ExportedOrder, OrderLine]]] = {}
    for order in orders:
        for line in order.lines:
            wanting.setdefault(line.product, {})[order.order] = order, line
    popular = [list(own.values()) for own in wanting.values() if len(own) > 1]
    count = min(len(popular), round(len(orders) * _PROJECTS))
    for number, wanted in enumerate(rng.sample(popular, count), 1):
        free = [(order, line) for order, line in wanted if not order.project]
        for order, line in free[: rng.randint(2, 4)]:
            order.project, order.customer = f"J{number:02}", free[0][0].customer
            line.same_tone = line.same_caliber = SITE


def _add_decor(rng: random.Random, order: ExportedOrder) -> tuple[str, OrderLine]:
    """To its largest line. Returns that one's product, and the new line."""
    floor = max(order.lines, key=lambda line: line.quantity)
    pieces = Decimal(rng.randint(4, 40))
    decor = OrderLine(
        line=str(len(order.lines) + 1),
        product=f"{floor.product}-D",
        quantity=pieces,
        amount=pieces * _DECOR_PRICE,
    )
    floor.same_caliber = decor.same_caliber = FLOOR
    order.lines.append(decor)
    return floor.product, decor


def _decor_stock(
    rng: random.Random, stock: list[StockCounted], decors: list[tuple[str, OrderLine]]
) -> list[StockCounted]:
    """A decor is made in most of the calibers that its floor has come out in."""
    calibers: dict[str, dict[str | None, None]] = {}
    for sublot in stock:
        calibers.setdefault(sublot.product, {})[sublot.caliber] = None
    demand: dict[tuple[str, str], float] = {}
    for floor, decor in decors:
        key = floor, decor.product
        demand[key] = demand.get(key, 0) + float(decor.quantity / _DECOR_BOX)
    return [
        StockCounted(
            product=decor,
            tone=rng.choice(TONES),
            caliber=caliber,
            quantity=(1 + int(boxes * rng.uniform(*_DECOR_COVER))) * _DECOR_BOX,
        )
        for (floor, decor), boxes in demand.items()
        for caliber in [c for c in calibers[floor] if rng.random() < _DECOR_MADE] or calibers[floor]
    ]
