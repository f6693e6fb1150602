"""Prometheus metrics."""

from prometheus_client import CollectorRegistry, Counter

from relot.engine.engine import Commit
from relot.optimizer.solve import Optimizer
from relot.service.daemon import Daemon


class Telemetry:
    """The daemons' observer: it turns commits into metrics and log lines."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.registry = CollectorRegistry()
        self._events = Counter("relot_events", "Input events.", ["outcome"], registry=self.registry)

    def watch(self, daemon: Daemon) -> None:
        """Read the daemon's gauges at each scrape."""

    def restored(self, seconds: float) -> None:
        pass

    def committed(self, commit: Commit) -> None:
        for receipt in commit.receipts:
            self._events.labels(receipt.outcome).inc()
