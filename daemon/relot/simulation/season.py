"""A synthetic season: months of orders, and the lots that a plant fires to a rough forecast."""

import math
import random
from itertools import accumulate
from typing import NamedTuple


class SeasonLine(NamedTuple):
    product: str
    boxes: int
    amount: int


class SeasonOrder(NamedTuple):
    """Days count from the season's first."""

    name: str
    arrives: int
    due: int
    lines: list[SeasonLine]


class SeasonLot(NamedTuple):
    name: str
    product: str
    announced: int
    planned_for: int
    planned: int
    classified: int
    sublots: list[int]


class Season(NamedTuple):
    days: int
    orders: list[SeasonOrder]
    lots: list[SeasonLot]


_ORDERS_A_DAY = 0.05  # for each product
_LONGEST_LEAD = 75  # days from an order to its date
_MEAN_BOXES = 37


def season(seed: int, *, supply: float = 1.25, products: int = 300, days: int = 90) -> Season:
    """`supply` is what the plant fires for each box that it expects to sell."""
    rng = random.Random(seed)
    popularity = {f"P{n:03}": 1 / (n + 6) ** 0.9 for n in range(products)}
    orders = _orders(rng, popularity, days)
    lines_a_day = sum(len(order.lines) for order in orders if 0 <= order.due < days) / days
    per_popularity = lines_a_day * _MEAN_BOXES * supply / sum(popularity.values())
    lots: list[SeasonLot] = []
    for product, share in popularity.items():
        lots += _lots(rng, product, share * per_popularity, days)
    return Season(days, orders, lots)


def _orders(rng: random.Random, popularity: dict[str, float], days: int) -> list[SeasonOrder]:
    """The book is full on the first day, as orders have been coming in before it."""
    names, odds = list(popularity), list(accumulate(popularity.values()))
    prices = {name: rng.uniform(9, 28) for name in names}
    orders: list[SeasonOrder] = []
    count = round(_ORDERS_A_DAY * len(names) * (days + _LONGEST_LEAD))
    for arrives in sorted(rng.randrange(-_LONGEST_LEAD, days) for _ in range(count)):
        due = arrives + 1 + int(rng.triangular(0, _LONGEST_LEAD, 8))
        wanted = rng.choices(names, cum_weights=odds, k=1 + int(rng.expovariate(1 / 2.8)))
        sizes = {name: math.ceil(rng.lognormvariate(3.1, 1)) for name in wanted}
        lines = [SeasonLine(name, n, round(n * prices[name])) for name, n in sizes.items()]
        if due >= 0:
            orders.append(SeasonOrder(f"O{len(orders):05}", max(0, arrives), due, lines))
    return orders


def _lots(rng: random.Random, product: str, boxes_a_day: float, days: int) -> list[SeasonLot]:
    """Slow sellers are fired seldom. Some glazes hold their tone, and others scatter."""
    cycle = max(10, min(60, round(260 / boxes_a_day)))
    steadiness = rng.uniform(1, 6)
    lots: list[SeasonLot] = []
    for day in range(-rng.randrange(cycle) - cycle, days + 30, cycle):
        planned = max(120, round(boxes_a_day * cycle * rng.lognormvariate(0, 0.25)))
        shares = [rng.gammavariate(n, 1) for n in (steadiness, 1.2, 0.7, 0.4)]
        fired = planned * rng.uniform(0.86, 1.02)
        if day < 0:  # what is left of it is the opening stock
            fired *= max(0.15, 1 + day / (2 * cycle))
        sublots = sorted((round(fired * share / sum(shares)) for share in shares), reverse=True)
        late = 0 if rng.random() < 0.7 else 1 + int(rng.expovariate(1 / 2))
        lots.append(
            SeasonLot(
                name=f"{product}-{len(lots)}",
                product=product,
                announced=max(0, day - rng.randint(12, 30)),
                planned_for=day,
                planned=planned if day >= 0 else sum(sublots),
                classified=max(0, day + late),
                sublots=[boxes for boxes in sublots if boxes],
            )
        )
    return lots
