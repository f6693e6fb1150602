"""Metrics that are put together at each scrape. None of them waits for an engine."""

import math
import threading
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from time import monotonic
from typing import get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from relot.domain.orders.order import Standing
from relot.domain.outputs import DiscrepancyKind
from relot.domain.stock.doubts import KINDS, DoubtKey
from relot.domain.tally import Tally
from relot.optimizer.backends.choice import Auto, FallbackReason
from relot.optimizer.backends.interface import Backend
from relot.service.daemon import Daemon

_SITE_COUNTERS = {
    "reservations_moved": "Reserved lines that went from one sublot to another.",
    "orders_rescued": "Urgent orders that were served by a re-solve, or after being reported.",
    "orders_displaced": "Served orders that lost their stock.",
    "locks_broken": "Locked orders that could not keep their sublots.",
}


class DaemonCollector(Collector):
    """A site has series only while this process holds it, so replicas can be summed."""

    def __init__(self, daemon: Daemon, totals: Counter[tuple[str, str]]) -> None:
        self._daemon = daemon
        self._totals = totals  # by (counter, site)
        self._first_seen: dict[tuple[str, DoubtKey], float] = {}  # of the doubts that stand

    def collect(self) -> Iterator[Metric]:
        daemon = self._daemon
        yield GaugeMetricFamily("relot_ready", "1 while /readyz passes.", not daemon.trouble())
        yield GaugeMetricFamily("relot_input_lag_events", "Input events waiting.", daemon.lag())
        tallies = {site: t for engine in daemon.engines() for site, t in engine.tallies.items()}
        texts = "Open orders.", "Amount of the open orders."
        yield from order_gauges("relot_orders", texts, tallies)
        yield from _portfolio_gauges(tallies)
        yield from self._doubt_gauges(tallies)
        for name, text in _SITE_COUNTERS.items():
            counter = CounterMetricFamily(f"relot_{name}", text, labels=["site"])
            for site in tallies:
                counter.add_metric([site], self._totals[name, site])
            yield counter
        text = "Events that disagreed with what relot knew, or looked like mistakes."
        counter = CounterMetricFamily("relot_discrepancies", text, labels=["site", "kind"])
        for site, kind in product(tallies, get_args(DiscrepancyKind)):
            counter.add_metric([site, kind], self._totals[kind, site])
        yield counter

    def _doubt_gauges(self, tallies: dict[str, Tally]) -> list[Metric]:
        """On a busy day some doubt always stands, so only an age tells that one is stuck."""
        now, oldest = monotonic(), dict[tuple[str, str], float]()
        self._first_seen = {
            (site.name, key): self._first_seen.get((site.name, key), now)
            for engine in self._daemon.engines()
            for site in list(engine.sites.values())
            for key in list(site.portfolio.doubts)
        }
        for (name, (kind, _)), seen in self._first_seen.items():
            oldest[name, kind] = min(seen, oldest.get((name, kind), now))
        labels = ["site", "kind"]
        count = GaugeMetricFamily("relot_doubts", "Doubts that stand.", labels=labels)
        text = "How long the oldest doubt has stood, since this process first reported it."
        age = GaugeMetricFamily("relot_doubt_age_seconds", text, labels=labels)
        for name, kind in product(tallies, KINDS):
            count.add_metric([name, kind], tallies[name].doubts.get(kind, 0))
            age.add_metric([name, kind], now - oldest.get((name, kind), now))
        return [count, age]


def order_gauges(name: str, texts: tuple[str, str], tallies: dict[str, Tally]) -> list[Metric]:
    """The count of open orders and their amount, by whether they are urgent and are served."""
    labels = ["site", "urgent", "served"]
    orders = GaugeMetricFamily(name, texts[0], labels=labels)
    amount = GaugeMetricFamily(f"{name}_amount", texts[1], labels=labels)
    for (site, tally), urgent, served in product(tallies.items(), (True, False), (True, False)):
        values = [site, str(urgent).lower(), str(served).lower()]
        groups = [(u, s) for u, s in tally.deliveries if (u, s == "served") == (urgent, served)]
        orders.add_metric(values, sum(tally.deliveries[group] for group in groups))
        amount.add_metric(values, float(sum(tally.amounts[group] for group in groups)))
    return [orders, amount]


def _portfolio_gauges(tallies: dict[str, Tally]) -> list[Metric]:
    stock = GaugeMetricFamily("relot_stock_quantity", "Stock on hand.", labels=["site", "state"])
    states = GaugeMetricFamily("relot_deliveries", "Open deliveries.", labels=["site", "state"])
    text = "Stock that has left, though relot did not know it to be on hand."
    below_zero = GaugeMetricFamily("relot_stock_below_zero", text, labels=["site"])
    for site, tally in tallies.items():
        for standing in get_args(Standing):
            states.add_metric([site, standing], tally.of(standing))
        below_zero.add_metric([site], float(tally.below_zero))
        stock.add_metric([site, "free"], float(tally.free))
        stock.add_metric([site, "reserved"], float(tally.reserved))
        stock.add_metric([site, "held"], float(tally.held))
    return [stock, states, below_zero]


class FallbackCollector(Collector):
    def __init__(self, backend: Backend) -> None:
        self._fallbacks = backend.fallbacks if isinstance(backend, Auto) else Counter()

    def collect(self) -> Iterator[Metric]:
        text = "Models that HiGHS solved in Gurobi's place."
        counter = CounterMetricFamily("relot_solver_fallbacks", text, labels=["reason"])
        for reason in get_args(FallbackReason):
            counter.add_metric([reason], self._fallbacks[reason])
        yield counter


class BatchHistogram(Collector):
    """Takes a whole commit's values at once. The library's own takes two locks for each value."""

    def __init__(self, name: str, text: str, bounds: Sequence[float]) -> None:
        self._name, self._text = name, text
        self._at_most = dict.fromkeys([*bounds, math.inf], 0)
        self._sum = 0.0
        self._lock = threading.Lock()

    def observe(self, values: list[float]) -> None:
        values = sorted(values)
        with self._lock:
            self._sum += sum(values[bisect_right(values, 0) :])  # another's clock may be ahead
            for bound in self._at_most:
                self._at_most[bound] += bisect_right(values, bound)

    def collect(self) -> list[Metric]:
        with self._lock:
            buckets = [(str(float(b)).replace("inf", "+Inf"), n) for b, n in self._at_most.items()]
            return [HistogramMetricFamily(self._name, self._text, buckets, self._sum)]
