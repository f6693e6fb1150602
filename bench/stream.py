"""A long stream of events on one book: triggered re-solves, the urgent promise, drift and moves."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from time import perf_counter

from bench.live_site import LiveSite, Step
from bench.urgent_check import UrgentCheck
from relot.domain.book import Book
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.engine.decide import reallocate
from relot.optimizer.backends.choice import choose
from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import Answer, Backend, Effort, Model
from relot.optimizer.solve import Optimizer

Call = tuple[Model, Sequence[float] | None, Effort]

_BUNDLED_LICENCE = 2_000
_REPLAYED_MODELS = 200
SHORT_LIMIT = 2.0


@dataclass
class Stream:
    events: int = 0
    resolve_seconds: list[float] = field(default_factory=list)
    at_the_limit: int = 0
    urgent_checks: int = 0
    urgent_misses: int = 0
    drifts: list[float] = field(default_factory=list)
    rescued: int = 0
    rescue_moves: int = 0
    rescue_losses: int = 0
    needless_moves: int = 0
    daily_moves: list[int] = field(default_factory=list)
    replay_seconds: dict[str, float] = field(default_factory=dict)
    cold_over_warm_objective: float = 1.0


class _Recorder(Highs):
    def __init__(self) -> None:
        self.calls: list[Call] = []

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        self.calls.append((model, start, effort))
        return super().solve(model, start, effort)


def measure(book: Book, seed: int, events: int) -> Stream:
    recorder = _Recorder()
    site = LiveSite(book, Optimizer(recorder), seed)
    portfolio = site.portfolio
    check = UrgentCheck(portfolio)
    check.refresh()
    has_groups = bool(portfolio.groups.ties)
    stream = Stream(events)
    calls: list[Call] = []
    served = {order.id for order in portfolio.orders.values() if order.served}
    recorder.calls.clear()

    for step in site.play(events):
        published = [json.loads(event.body) for event in step.commit.events]
        for decision in step.commit.decisions:
            if step.event is None:
                before = sum(
                    portfolio.placing.weight(each)
                    for name in served
                    for each in portfolio.orders[name].deliveries
                )
                stream.drifts.append(1 - before / decision.resolve.objective)
                stream.daily_moves.append(decision.moves)
            elif decision.resolve:
                stream.resolve_seconds.append(step.seconds)
                stream.at_the_limit += decision.resolve.status != "optimal"
                stream.rescued += len(decision.rescued)
                stream.rescue_moves += decision.moves
                stream.rescue_losses += len(decision.lost)
                calls += recorder.calls
        recorder.calls.clear()
        changed = (e["data"] for e in published if e["type"].startswith("relot.reservation."))
        for name in {data["order"] for data in changed}:
            (served.add if portfolio.orders[name].served else served.discard)(name)
        stream.needless_moves += _needless_moves(portfolio, published)
        if not has_groups:  # the check looks at one product at a time
            check.refresh(_products_touched(portfolio, step, published))
            stream.urgent_checks += 1
            stream.urgent_misses += check.fewest_unserved() != portfolio.tally.orders[True, False]

    stream.replay_seconds = _replay(calls)
    stream.cold_over_warm_objective = _cold_over_warm(portfolio)
    return stream


def _products_touched(portfolio: Portfolio, step: Step, published: list[dict]) -> list[str] | None:
    """None for all of them. The plant's edits keep an order's products."""
    if step.event is None or any(event["type"].endswith("lock_broken") for event in published):
        return None
    if order := portfolio.orders.get(getattr(step.event.data, "order", None)):
        return [line.product for line in order.lines]
    return [step.event.data.product]


def _needless_moves(portfolio: Portfolio, published: list[dict]) -> int:
    """Lines that left a sublot which still has room for them, and not to follow their group."""
    needless = 0
    for event in published:
        if previous := event["data"].get("previous"):
            lines = portfolio.orders[event["data"]["order"]].lines
            if any(line.ties for line in lines if line.id == event["data"]["line"]):
                continue
            was, now = (
                [d[code] or "" for code in SublotKey._fields] for d in (previous, event["data"])
            )
            home = portfolio.stock.sublots.get(SublotKey(*was))
            needless += (
                was != now and bool(home) and home.free >= Decimal(event["data"]["quantity"])
            )
    return needless


def _replay(calls: list[Call]) -> dict[str, float]:
    """Total seconds for one even sample of the neighbourhood models that Gurobi takes."""
    small = [c for c in calls if max(len(c[0].cost), len(c[0].row_lower)) <= _BUNDLED_LICENCE]
    sample = small[:: max(1, len(small) // _REPLAYED_MODELS)]

    def seconds(backend: Backend, warm: bool) -> float:
        started = perf_counter()
        for model, start, effort in sample:
            backend.solve(model, start if warm else None, effort)
        return perf_counter() - started

    return {
        "warm": seconds(Highs(), warm=True),
        "cold": seconds(Highs(), warm=False),
        "gurobi": seconds(choose("gurobi"), warm=True),
    }


def _cold_over_warm(portfolio: Portfolio) -> float:
    """A short full re-solve from nothing, against one from the current allocation."""
    problem = reallocate.whole_book(portfolio)
    optimizer = Optimizer(Highs(), time_limit=SHORT_LIMIT)
    warm = optimizer.solve(
        problem, reallocate.current_allocation(problem), portfolio.placing.policy, full=True
    )
    return (
        optimizer.solve(problem, {}, portfolio.placing.policy, full=True).objective / warm.objective
    )
