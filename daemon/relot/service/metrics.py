"""Prometheus metrics. No label holds an order, a product or any other unbounded text."""

import collections
import platform
import threading
import time
from collections.abc import Sequence
from importlib.metadata import version
from itertools import product
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Info,
    ProcessCollector,
    Summary,
    disable_created_metrics,
)

from relot.domain.cloudevents import Event
from relot.domain.inputs import INPUT_TYPES
from relot.domain.outputs import ReallocationCompleted, SolveStatus, Trigger
from relot.engine.commit import Commit, Receipt
from relot.optimizer.solve import Optimizer
from relot.service.collectors import BatchHistogram, DaemonCollector, FallbackCollector
from relot.service.commit_log import log_commit
from relot.service.daemon import Daemon

_UNDECODED = "invalid"  # stands for the type of an input that is not an event
_SECONDS = 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 15, 30, 60, 300
_GAPS = 0, 0.0001, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1
_VARIABLES = 0, 10, 30, 100, 300, 1_000, 2_000, 10_000, 30_000, 100_000, 1_000_000


class Telemetry:
    """The daemons' observer: it turns commits into metrics and log lines, from any thread."""

    def __init__(self, optimizer: Optimizer) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        self._solver = optimizer.backend.name
        self._solves = _Solves(registry)
        self._site_totals: collections.Counter[tuple[str, str]] = collections.Counter()
        self._site_totals_lock = threading.Lock()
        self._events = Counter(
            "relot_events", "Input events consumed.", ["type", "outcome"], registry=registry
        )
        self._delay = BatchHistogram(
            "relot_publication_delay_seconds",
            "From an event's arrival to the commit of what it caused.",
            _SECONDS,
        )
        self._last_commit = Gauge(
            "relot_last_commit_timestamp_seconds",
            "When this process last committed, or 0 if it has not.",
            registry=registry,
        )
        self._restores = Summary(
            "relot_restore_duration_seconds", "Time to load stored state.", registry=registry
        )
        self._stalled = Gauge(
            "relot_kafka_partitions_stalled",
            "Partitions of relot's topics with too few in-sync copies to be written.",
            registry=registry,
        )
        self._at_risk = Gauge(
            "relot_kafka_topics_at_risk",
            "Topics that could lose committed events with one broker.",
            registry=registry,
        )
        registry.register(self._delay)
        registry.register(FallbackCollector(optimizer.backend))
        ProcessCollector(namespace="relot", registry=registry)

        # Prometheus sees no increase in a series that is born above zero.
        self._events.labels(_UNDECODED, "rejected")
        for labels in product(INPUT_TYPES, ("applied", "duplicate", "stale", "rejected")):
            self._events.labels(*labels)

    def watch(self, daemon: Daemon) -> None:
        """Read the daemon's gauges at each scrape."""
        self.registry.register(DaemonCollector(daemon, self._site_totals))
        build = {"version": version("relot"), "python": platform.python_version()}
        Info("relot_build", "What runs here.", registry=self.registry).info(
            build | {"mode": daemon.mode, "solver": self._solver}
        )

    def restored(self, seconds: float) -> None:
        self._restores.observe(seconds)

    def saw_topics(self, *, stalled: int, at_risk: int) -> None:
        self._stalled.set(stalled)
        self._at_risk.set(at_risk)

    def committed(self, commit: Commit) -> None:
        now = time.time()
        self._last_commit.set(now)
        for labels, count in collections.Counter(map(_event_labels, commit.receipts)).items():
            self._events.labels(*labels).inc(count)
        self._delay.observe([now - receipt.received.at for receipt in commit.receipts])
        self._count_by_site(commit)
        for decision in commit.decisions:
            if decision.resolve:
                self._solves.observe(decision.resolve)
        log_commit(commit)

    def _count_by_site(self, commit: Commit) -> None:
        totals = self._site_totals
        with self._site_totals_lock:
            for decision in commit.decisions:
                if decision.moves or decision.rescued or decision.lost:
                    totals["reservations_moved", decision.site] += decision.moves
                    totals["orders_rescued", decision.site] += len(decision.rescued)
                    totals["orders_displaced", decision.site] += len(decision.lost)
                for discrepancy in decision.discrepancies:
                    totals[discrepancy.kind, decision.site] += 1
                if decision.broken_locks:
                    totals["locks_broken", decision.site] += len(decision.broken_locks)


class _Solves:
    def __init__(self, registry: CollectorRegistry) -> None:
        def histogram(name: str, text: str, buckets: Sequence[float]) -> Histogram:
            return Histogram(name, text, ["trigger"], buckets=buckets, registry=registry)

        labels = ["trigger", "solver", "status"]
        self._count = Counter("relot_solves", "Re-solves.", labels, registry=registry)
        self._seconds = histogram("relot_solve_duration_seconds", "Time of a re-solve.", _SECONDS)
        self._gap = histogram("relot_solve_gap_ratio", "Gap between plan and bound.", _GAPS)
        self._size = histogram("relot_solve_variables", "A re-solve's largest model.", _VARIABLES)
        for trigger in get_args(Trigger):
            for measure in self._seconds, self._gap, self._size:
                measure.labels(trigger)
            for solver, status in product(("gurobi", "highs"), get_args(SolveStatus)):
                self._count.labels(trigger, solver, status)

    def observe(self, resolve: ReallocationCompleted) -> None:
        self._count.labels(resolve.trigger, resolve.solver, resolve.status).inc()
        self._seconds.labels(resolve.trigger).observe(resolve.seconds)
        self._gap.labels(resolve.trigger).observe(resolve.gap)
        self._size.labels(resolve.trigger).observe(resolve.variables)


def _event_labels(receipt: Receipt) -> tuple[str, str]:
    event = receipt.received.event
    return event.type if isinstance(event, Event) else _UNDECODED, receipt.outcome
