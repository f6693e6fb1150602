"""One book solved whole: by the paper's model, by CP-SAT, by two simple rules and by relot."""

import json
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bench.paper_model import PaperModel, Result, paper_model, solve_cold
from relot.domain.book import Book
from relot.domain.rules import Rules, UrgentPolicy
from relot.engine.offline import solve_book
from relot.engine.site import Site
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.report.first_come import earliest_due_date, first_come_first_served
from relot.simulation.case_study import FIRST_DAY

GAP = 1e-4
LIMIT = 10.0

_CPSAT_PYTHON = Path(__file__).parent.parent / ".venv-cpsat/bin/python"


class Solved(NamedTuple):
    objective: float
    bound: float
    seconds: float


@dataclass
class WholeBook:
    baseline: Result
    cpsat: Result | None
    rules: dict[str, float]
    paper: list[Solved]  # with longer and longer limits, up to a tenth of the baseline's time
    first: Solved


def measure(book: Book, cap: float, with_cpsat: bool) -> WholeBook:
    model = paper_model(book, Rules(), FIRST_DAY)
    baseline = solve_baseline(model, cap)
    # The limit may be passed by a few percent, and the target is a tenth.
    paper = [_relot(book, "paper", baseline.seconds * share)[0] for share in (0.01, 0.03, 0.095)]
    first, site = _relot(book, "first", LIMIT)
    portfolio = site.portfolio
    served = {
        "First come, first served": first_come_first_served(portfolio, whole_orders=False),
        "First come, whole orders": first_come_first_served(portfolio, whole_orders=True),
        "Earliest due date": earliest_due_date(portfolio),
    }
    rules = {rule: sum(map(portfolio.placing.weight, orders)) for rule, orders in served.items()}
    return WholeBook(baseline, _cpsat(model, cap) if with_cpsat else None, rules, paper, first)


def solve_baseline(model: PaperModel, cap: float) -> Result:
    with ThreadPoolExecutor(1) as own_thread:  # so that HiGHS gets its default pool, not relot's
        return own_thread.submit(solve_cold, model, cap, GAP).result()


def _relot(book: Book, policy: UrgentPolicy, limit: float) -> tuple[Solved, Site]:
    """The seconds run from the import's last event to the finished decision."""
    optimizer = Optimizer(Highs(), time_limit=limit, gap=GAP)
    site, decided = solve_book(book, Rules(urgent_policy=policy), FIRST_DAY, optimizer)
    resolve = decided.decision.resolve
    return Solved(resolve.objective, resolve.bound, resolve.seconds), site


def _cpsat(model: PaperModel, cap: float) -> Result:
    rows = [
        [list(terms), list(terms.values()), *(None if math.isinf(end) else end for end in ends)]
        for terms, *ends in model.rows
    ]
    task = {"cost": model.cost, "is_binary": model.is_binary, "rows": rows}
    worker = [_CPSAT_PYTHON, Path(__file__).with_name("cpsat_worker.py")]
    answer = subprocess.check_output(
        worker, input=json.dumps(task | {"seconds": cap, "gap": GAP}).encode()
    )
    return Result(*json.loads(answer))
