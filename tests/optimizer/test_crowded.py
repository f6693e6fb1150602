"""Many small lines on few sublots, where a relaxation selects the deliveries."""

import random
from datetime import timedelta
from decimal import Decimal

import pytest

from bench.paper_model import paper_model, solve_cold
from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, OrderLine, StockCounted
from relot.domain.rules import Rules
from relot.engine.offline import solve_book
from relot.optimizer import search
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from tests.support.events import TODAY


@pytest.fixture(autouse=True)
def only_the_selection_searches(monkeypatch):
    monkeypatch.setattr(search, "_SMALL", 0)
    monkeypatch.setattr(search, "_CROWDED", 0)
    monkeypatch.setattr(search, "_branch", lambda *_: None)
    monkeypatch.setattr(search.NeighbourhoodSearch, "run", lambda _: None)


def line(number, product, quantity, amount=100, tone=None):
    sizes = {"quantity": Decimal(quantity), "amount": Decimal(amount)}
    return OrderLine(line=str(number), product=product, tone=tone, **sizes)


def order(number, *lines):
    return ExportedOrder(order=f"O{number}", due_date=TODAY + timedelta(30), lines=list(lines))


def solve(book):
    optimizer = Optimizer(Highs(), time_limit=100, gap=0, threads=1)
    return solve_book(book, Rules(), TODAY, optimizer)[1].decision.resolve


def test_whole_boxes_bound_the_plan_more_tightly_than_the_total_stock():
    """55 and 137 add up to eight lines of 24, but hold only two and five."""
    stock = [StockCounted(product="P", tone=str(n), quantity=Decimal(n)) for n in (55, 137)]
    resolve = solve(Book([order(n, line(1, "P", 24)) for n in range(9)], stock))
    assert (len(resolve.gained), resolve.status) == (7, "optimal")


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_never_below_the_optimum(seed):
    rng = random.Random(seed)
    unit = Decimal(rng.choice(["1", "0.000001", "1.44", "1000000000"]))
    stock = [
        StockCounted(product=product, tone=tone, quantity=unit * rng.randint(5, 40))
        for product in "PQ"
        for tone in "ABC"[: rng.randint(1, 3)]
    ]

    def any_line(number):
        quantity, tone = unit * rng.choice([1, 5, 6, 6, 12, 12, 24]), rng.choice([None] * 5 + ["A"])
        return line(number, rng.choice("PQ"), quantity, rng.randint(1, 500), tone)

    book = Book([order(n, *map(any_line, range(rng.randint(1, 2)))) for n in range(12)], stock)
    resolve = solve(book)
    for row in *stock, *(each for own in book.orders for each in own.lines):
        row.quantity /= unit  # the paper's model has no scaling of its own
    best = solve_cold(paper_model(book, Rules(), TODAY), seconds=100, gap=0).objective
    assert resolve.objective - 1e-6 <= best <= resolve.bound + 1e-6
