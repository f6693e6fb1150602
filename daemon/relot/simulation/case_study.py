"""A synthetic order book with the counts and monthly totals of the paper's case study."""

import random
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, OrderLine, StockCounted

FIRST_DAY = date(2027, 1, 1)

# Table V: orders and euros due in each month.
MONTHS = [
    (675, 3_144_264),
    (832, 1_776_158),
    (161, 665_338),
    (252, 1_388_964),
    (98, 323_179),
    (92, 469_778),
    (41, 160_858),
    (14, 73_873),
    (24, 118_655),
    (24, 133_572),
    (32, 236_458),
    (29, 157_250),
]
_URGENT, _LINES, _SUBLOTS, _PRODUCTS, _ORDERED_PRODUCTS = 186, 9_347, 18_138, 6_378, 2_871

# These make first come, first served complete about 72% of the orders, as in the paper.
_SHORT_BEST_SELLERS = 0.8
_SHORT_OTHERS = 0.15
_SHORT_COVER = 0.58, 1.15
_AMPLE_COVER = 1.1, 3.0

TONES = [f"{letter}{number}" for letter in "ABCDEFGH" for number in range(1, 5)]
CALIBERS = ["04", "05", "06"]
_BOXES = [Decimal(m2) for m2 in ("1.00", "1.08", "1.20", "1.35", "1.44", "1.50")]
_TRADES = "Cerámicas", "Reformas", "Suelos", "Baños", "Obras", "Almacenes", "Pavimentos"
_PLACES = "del Norte", "del Sur", "Levante", "Poniente", "Centro", "Costa", "Sierra", "del Valle"


@dataclass(slots=True, eq=False)
class _Product:
    code: str
    box: Decimal  # square metres
    price: float


def case_study(seed: int, scale: float = 1.0) -> Book:
    """Above a scale of 1 the plant gets further product ranges, each as busy as the first."""
    return case_study_and_boxes(seed, scale)[0]


def case_study_and_boxes(seed: int, scale: float) -> tuple[Book, dict[str, Decimal]]:
    """The book's quantities are whole boxes, though it does not say so."""
    rng = random.Random(seed)
    ranges = max(1, round(scale))
    book, boxes = Book([], []), dict[str, Decimal]()
    for number in range(ranges):
        size = scale / ranges
        first = number * _PRODUCTS
        products = [
            _Product(f"P{first + n:05}", rng.choice(_BOXES), rng.uniform(8, 28))
            for n in range(max(2, round(_PRODUCTS * size)))
        ]
        ordered = rng.sample(products, max(1, round(_ORDERED_PRODUCTS * size)))
        orders = _orders(rng, ordered, size, first_number=len(book.orders))
        book.orders.extend(orders)
        book.stock.extend(_stock(rng, products, orders, round(_SUBLOTS * size)))
        boxes |= {product.code: product.box for product in products}
    return book, boxes


def _orders(
    rng: random.Random, products: list[_Product], size: float, first_number: int
) -> list[ExportedOrder]:
    due_dates = _due_dates(rng, size)
    rng.shuffle(due_dates)
    wanted = _wanted_products(rng, products, len(due_dates), round(_LINES * size))
    boxes = [[1 + int(rng.lognormvariate(2.9, 1.1)) for _ in lines] for lines in wanted]
    list_prices = [
        [float(count * product.box) * product.price for product, count in zip(*pair, strict=True)]
        for pair in zip(wanted, boxes, strict=True)
    ]
    listed: dict[int, float] = {}
    for due_date, prices in zip(due_dates, list_prices, strict=True):
        listed[due_date.month] = listed.get(due_date.month, 0) + sum(prices)

    orders = []
    for number, due_date in enumerate(due_dates):
        to_table_v = MONTHS[due_date.month - 1][1] * size / listed[due_date.month]
        lines = [
            OrderLine(
                line=str(n + 1),
                product=product.code,
                quantity=boxes[number][n] * product.box,
                amount=Decimal(f"{list_prices[number][n] * to_table_v:.2f}"),
            )
            for n, product in enumerate(wanted[number])
        ]
        name, customer = (
            f"O{first_number + number:05}",
            f"{rng.choice(_TRADES)} {rng.choice(_PLACES)}",
        )
        orders.append(ExportedOrder(order=name, due_date=due_date, customer=customer, lines=lines))
    return orders


def _due_dates(rng: random.Random, size: float) -> list[date]:
    spans = [(_URGENT, FIRST_DAY, 16), (MONTHS[0][0] - _URGENT, FIRST_DAY + timedelta(16), 15)]
    spans += [(count, FIRST_DAY.replace(month=n), 28) for n, (count, _) in enumerate(MONTHS[1:], 2)]
    return [
        start + timedelta(rng.randrange(days))
        for count, start, days in spans
        for _ in range(max(1, round(count * size)))
    ]


def _wanted_products(
    rng: random.Random, products: list[_Product], orders: int, lines: int
) -> list[list[_Product]]:
    """Every product is ordered once, a few of them often, and a few orders are long."""
    popularity = [(rank + 8) ** -0.9 for rank in range(len(products))]
    picks = products + rng.choices(products, popularity, k=max(lines, orders) - len(products))
    rng.shuffle(picks)
    wanted = [[picks.pop()] for _ in range(orders)]
    appetite = [rng.lognormvariate(0, 1) for _ in wanted]
    for product, order in zip(picks, rng.choices(wanted, appetite, k=len(picks)), strict=True):
        order.append(product)
    return wanted


def _stock(
    rng: random.Random, products: list[_Product], orders: list[ExportedOrder], sublots: int
) -> list[StockCounted]:
    demand: dict[str, list[Decimal]] = {}
    for order in orders:
        for line in order.lines:
            demand.setdefault(line.product, []).append(line.quantity)
    shades = [(tone, caliber) for tone in TONES for caliber in CALIBERS]
    splits = Counter(products)
    turnover = [1 + len(demand.get(product.code, ())) ** 0.7 for product in products]
    splits.update(rng.choices(products, turnover, k=max(0, sublots - len(products))))

    short = _short_products(rng, demand)
    stock = []
    for product in products:
        lines = demand.get(product.code, [product.box * rng.randint(5, 60)])
        boxes = float(sum(lines) / product.box)
        shares = [rng.gammavariate(0.7, 1) for _ in range(splits[product])]
        if product.code in short:
            sizes = [share / sum(shares) * boxes * rng.uniform(*_SHORT_COVER) for share in shares]
        else:  # one long run covers the orders, and the rest are remnants
            sizes = [boxes * rng.uniform(*_AMPLE_COVER), *(share * 12 for share in shares[1:])]
        for (tone, caliber), size in zip(rng.sample(shades, len(sizes)), sizes, strict=True):
            quantity = (1 + int(size)) * product.box
            stock.append(
                StockCounted(product=product.code, tone=tone, caliber=caliber, quantity=quantity)
            )
    return stock


def _short_products(rng: random.Random, demand: dict[str, list[Decimal]]) -> set[str]:
    """Evenly spread over the popularity ranks, or a few best sellers would decide the book."""
    short = set()
    due = rng.random()
    for code in sorted(demand, key=lambda code: len(demand[code])):
        due += _SHORT_BEST_SELLERS if len(demand[code]) > 4 else _SHORT_OTHERS
        if due >= 1:
            due -= 1
            short.add(code)
    return short
