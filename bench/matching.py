"""Triggered re-solves on a book with boxes and groups, against its whole model solved cold."""

from statistics import median

from bench.live_site import LiveSite, p99
from bench.paper_model import paper_model
from bench.whole_book import solve_baseline
from relot.domain.book import Book
from relot.domain.rules import Rules
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import FIRST_DAY

_CAP = 60.0  # seconds. A baseline that is cut short only lowers the ratios


def measure(book: Book, seed: int, cap: float, events: int) -> dict[str, str]:
    cold = solve_baseline(paper_model(book, Rules(), FIRST_DAY), min(cap, _CAP))
    site = LiveSite(book, Optimizer(Highs(), time_limit=1), seed)
    groups = len(site.portfolio.groups.ties)
    resolves = [
        (step.seconds, decision.resolve.status)
        for step in site.play(events)
        for decision in step.commit.decisions
        if step.event and decision.resolve
    ]
    times = [seconds for seconds, _ in resolves]
    unproven = sum(status != "optimal" for _, status in resolves)

    def faster(summary) -> str:
        if len(times) < 2:
            return "–"
        return f"{summary(times) * 1000:.1f} ms, {cold.seconds / summary(times):,.0f}×"

    return {
        "Groups": f"{groups:,}",
        "Baseline: seconds": f"{cold.seconds:.1f}",
        "Baseline: gap": f"{1 - (cold.objective or 0) / cold.bound:.2%}",
        "Triggered re-solves (not proven)": f"{len(times)} ({unproven})",
        "Triggered: median (target 1,000×)": faster(median),
        "Triggered: p99 (target 100×)": faster(p99),
    }
