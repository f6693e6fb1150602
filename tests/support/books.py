"""Small random books, tight enough that orders compete and weights often tie."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import strategies as st

from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, LotPlanned, OrderLine, Shade, StockCounted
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
    lots = [
        LotPlanned(
            lot=f"K{number}",
            product=rng.choice(products),
            quantity=Decimal(rng.randint(2, 8)),
            date=TODAY + timedelta(rng.choice([0, 7, 8, 30])),
            split=[Decimal(share) for share in rng.choice([["1"], ["0.5", "0.25"]])],
        )
        for number in range(rng.randint(1, 2) if with_lots else 0)
    ]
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
    return Book(orders, stock, lots=lots or None)


def _due_date(rng):
    return TODAY + timedelta(rng.choice([-3, 7, 7, 15, 16, 60, 60]))
