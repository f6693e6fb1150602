"""One urgent order of 400 lines, all of a product that has 400 sublots."""

import random
from statistics import median
from time import perf_counter

from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from tests.support import events as make
from tests.support.desk import Desk

SIZE = 400


def measure(seed: int) -> dict[str, str]:
    """The seconds run from the order's bytes to the encoded output, mends and all."""
    optimizer = Optimizer(Highs())
    figures = {}
    for name, case in CASES.items():
        seconds = [_seconds(optimizer, random.Random(seed + n), *case) for n in range(3)]
        ratios = [each / optimizer.rescue_time_limit for each in seconds]
        figures[name] = f"{median(ratios):.2f}× (at worst {max(ratios):.2f}×)"
    return figures


# When the other orders are due, their number, and the large order's share of the stock.
CASES = {
    "Later orders hold the stock": (make.LATER, SIZE, 0.7),
    "The same, and the order only just fits": (make.LATER, SIZE, 0.95),
    "Urgent orders hold the stock": (make.SOON, SIZE, 0.7),
    "The same, and one of them waits": (make.SOON, SIZE + 1, 0.7),
    "There is too little stock": (make.LATER, SIZE, 1.1),
}


def _seconds(
    optimizer: Optimizer, rng: random.Random, days: int, rivals: int, demand: float
) -> float:
    desk = Desk(optimizer)
    sizes = [rng.randint(80, 120) for _ in range(SIZE)]
    desk.send(*(make.classified(f"P/T{n}", size) for n, size in enumerate(sizes)))
    desk.send(*(make.committed(f"R{n}", days, ("P", rng.randint(61, 80))) for n in range(rivals)))
    lines = [("P", min(round(size * demand), max(sizes))) for size in sizes]
    order = make.committed("large", make.SOON, *lines)
    started = perf_counter()
    desk.send(order)
    return perf_counter() - started
