"""Small random books, tight enough that orders compete and weights often tie."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import strategies as st

from relot.domain.book import Book
from relot.domain.inputs import (
    ExportedOrder,
    LotPlanned,
    OrderLine,
    ProductDefined,
    Shade,
    StockCounted,
)
from tests.support.events import TODAY

TONES = "A", "B", "C"


@st.composite
def small_books(draw, with_reservations=True, with_deliveries=False, with_lots=False):
    """With reservations, the export also holds some lines, and never overbooks."""
    rng = draw(st.randoms(use_true_random=True))
    products = "PQR"[: rng.randint(1, 3)]
    free = {
        (product, tone): Decimal(rng.randint(2, 14)) / 2
        for product in products
        for tone in TONES[: rng.randint(1, 3)]
    }
    stock = [
        StockCounted(product=p, tone=t, quantity=quantity) for (p, t), quantity in free.items()
    ]
    lots = _lots(rng, products) if with_lots else None
    orders = []
    for number in range(rng.randint(2, 4 if with_deliveries else 6)):
        lines = [
            OrderLine(
                line=str(line),
                product=rng.choice(products),
                quantity=Decimal(rng.randint(1, 9)) / 2,
                amount=Decimal(rng.choice([100, 100, 250, "250.01"])),
                tone=rng.choice([None] * 7 + ["A"]),
                due_date=_due_date(rng) if with_deliveries and rng.random() < 0.5 else None,
            )
            for line in range(rng.choice([1, 1, 2, 3]))
        ]
        reserved = {}
        for line in lines if with_reservations and rng.random() < 0.7 else ():
            key = line.product, line.tone or rng.choice(TONES)
            if free.get(key, 0) >= line.quantity:
                free[key] -= line.quantity
                reserved[line.line] = Shade(tone=key[1])
        due_date = _due_date(rng)
        priority = rng.choice(
            [None] * 4 + [Decimal(3), Decimal("1.5"), Decimal("0.25"), Decimal(1000)]
        )
        orders.append(
            ExportedOrder(
                order=f"O{number}",
                due_date=due_date,
                lines=lines,
                priority=priority,
                reserved=reserved,
            )
        )
    return Book(orders, stock, lots=lots)


@st.composite
def matching_books(draw, with_lots=False):
    """With boxes, groups and projects. The export's reservations may mix a group."""
    rng = draw(st.randoms(use_true_random=True))
    boxes = {product: rng.choice([None, Decimal("1.5"), Decimal("0.995")]) for product in "PQ"}
    blank = [None] * (rng.random() < 0.4)
    shades = [(tone, caliber) for tone in ["A", "B", *blank] for caliber in ["05", "06", *blank]]
    stock = [
        StockCounted(
            product=product, tone=tone, caliber=caliber, quantity=Decimal(rng.randint(2, 7))
        )
        for product in boxes
        for tone, caliber in rng.sample(shades, rng.randint(2, 3))
    ]
    free = {(each.product, each.tone, each.caliber): each.quantity for each in stock}
    orders = []
    for number in range(rng.randint(2, 4)):
        lines = [
            OrderLine(
                line=str(line),
                product=rng.choice("PQ"),
                quantity=Decimal(rng.randint(1, 7)) / 2,
                amount=Decimal(rng.choice([100, 100, 250, "250.01"])),
                tone=rng.choice([None] * 9 + ["A"]),
                caliber=rng.choice([None] * 9 + ["05"]),
                due_date=_due_date(rng) if rng.random() < 0.25 else None,
                same_tone=rng.choice([None, None, "x"]),
                same_caliber=rng.choice([None, "x", "x", "y"]),
            )
            for line in range(rng.choice([1, 2, 2, 3]))
        ]
        reserved = {}
        for line in lines if rng.random() < 0.5 else ():
            key = _, tone, caliber = rng.choice([key for key in free if key[0] == line.product])
            if free[key] >= (needed := in_boxes(line.quantity, boxes[line.product])):
                free[key] -= needed
                reserved[line.line] = Shade(tone=tone, caliber=caliber)
        terms = {"due_date": _due_date(rng), "project": rng.choice([None, "T", "T", "V"])}
        orders.append(ExportedOrder(order=f"O{number}", lines=lines, reserved=reserved, **terms))
    products = [ProductDefined(product=product, box=box) for product, box in boxes.items()]
    return Book(orders, stock, lots=_lots(rng, "PQ") if with_lots else None, products=products)


def in_boxes(quantity, box):
    if not box:
        return quantity
    full, rest = divmod(quantity, box)
    return (full + (rest * 100 > box)) * box


def _lots(rng, products):
    return [
        LotPlanned(
            lot=f"K{number}",
            product=rng.choice(products),
            quantity=Decimal(rng.randint(2, 8)),
            date=TODAY + timedelta(rng.choice([0, 7, 8, 30])),
            split=[Decimal(share) for share in rng.choice([["1"], ["0.5", "0.25"]])],
        )
        for number in range(rng.randint(1, 2))
    ]


def _due_date(rng):
    return TODAY + timedelta(rng.choice([-3, 7, 7, 15, 16, 60, 60]))
