"""The search for large components, against the paper's model on the same book."""

from functools import cache

import pytest

from bench.paper_model import paper_model, solve_cold
from relot.domain.rules import Rules
from relot.engine.offline import solve_book
from relot.optimizer import search
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import FIRST_DAY, case_study


@cache
def optimum(seed):
    book = case_study(seed, scale=0.06)
    return book, solve_cold(paper_model(book, Rules(), FIRST_DAY), seconds=100, gap=0).objective


@pytest.fixture(autouse=True)
def every_component_counts_as_large(monkeypatch):
    monkeypatch.setattr(search, "_SMALL", 0)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_reaches_and_proves_the_optimum(backend, seed, threads):
    book, best = optimum(seed)
    optimizer = Optimizer(backend, time_limit=100, gap=1e-6, threads=threads)
    resolve = solve_book(book, Rules(urgent_policy="paper"), FIRST_DAY, optimizer)[
        1
    ].decision.resolve
    assert resolve.status == "optimal"
    assert resolve.objective == pytest.approx(best, rel=2e-6)
    assert resolve.bound >= best - 1e-6


def test_neighbourhood_search_alone_improves_a_plan_and_keeps_the_urgent_orders(monkeypatch):
    def solve():
        site, decided = solve_book(
            case_study(1, 0.3), Rules(), FIRST_DAY, Optimizer(Highs(), 100, threads=1)
        )
        return site.portfolio.tally.orders[True, True], decided.decision.resolve.objective

    def steps(count):
        def run(self):
            for _ in range(count):
                self._step(self._best.allocation)

        return run

    monkeypatch.setattr(search, "_branch", lambda *_: None)
    monkeypatch.setattr(search.NeighbourhoodSearch, "run", steps(0))
    urgent, rounded = solve()
    monkeypatch.setattr(search.NeighbourhoodSearch, "run", steps(3))
    still_urgent, searched = solve()
    assert still_urgent == urgent
    assert searched > rounded
