import json
import subprocess
import time
from types import SimpleNamespace

import pytest

from relot.domain.outputs import Where
from relot.domain.rules import Rules
from relot.engine.engine import Engine
from relot.engine.received import receive
from relot.optimizer.backends import choice
from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import Effort, LicenceError, Model
from relot.optimizer.solve import Optimizer
from relot.service.metrics import Telemetry
from tests.support import events as e
from tests.support.desk import NOW
from tests.support.events import LATER, SOON, TODAY
from tests.support.processes import require, running


class Watched:
    """A real engine, with the telemetry that a daemon would give it."""

    def __init__(self):
        optimizer = Optimizer(Highs(), rescue_time_limit=60)
        self.engines = [Engine("test", Rules(), optimizer)]
        self.telemetry = Telemetry(optimizer)
        self.telemetry.watch(
            SimpleNamespace(
                mode="kafka", engines=lambda: self.engines, trouble=lambda: None, lag=lambda: 7
            )
        )

    def send(self, *events, age=0):
        batch = [receive(e.as_bytes(event), Where("test"), time.time() - age) for event in events]
        while batch:
            commit = self.engines[0].step(batch, TODAY, NOW, lambda _: None)
            self.telemetry.committed(commit)
            del batch[: len(commit.receipts)]

    def __call__(self, name, **labels):
        return self.telemetry.registry.get_sample_value(f"relot_{name}", labels)

    def labels(self):
        return json.dumps([s.labels for m in self.telemetry.registry.collect() for s in m.samples])


@pytest.fixture
def metric():
    return Watched()


def test_events_are_counted_by_type_and_outcome(metric):
    order = e.committed("A", LATER, ("tile", 1), version=2)
    metric.send(order, order, e.committed("A", LATER, ("tile", 1), version=1))
    metric.send(e.shipped("unknown"), b"junk", e.event("made.up"))
    for outcome in "applied", "duplicate", "stale":
        assert metric("events_total", type="relot.order.committed", outcome=outcome) == 1
    assert metric("events_total", type="relot.order.shipped", outcome="rejected") == 1
    assert metric("events_total", type="invalid", outcome="rejected") == 2


def test_only_a_new_site_adds_series(metric):
    metric.send(e.counted("tile/A", 1))
    before = metric.labels()
    metric.send(e.committed("A", SOON, ("slab", 1)), e.event("made.up"), e.locked("A"))
    metric.send(e.event("reallocation.requested"))
    assert metric.labels() == before


def test_gauges_add_up_the_orders_and_the_stock(metric):
    metric.send(e.counted("tile/A", 100), e.counted("tile/B", "7.5"), e.held("tile/B"))
    metric.send(e.committed("fits", LATER, ("tile", 60), amount=900))
    metric.send(*(e.committed(name, SOON, ("tile", 500), amount=40) for name in "AB"))
    served, stranded = {"urgent": "false", "served": "true"}, {"urgent": "true", "served": "false"}
    assert [metric("orders", site="main", **group) for group in (served, stranded)] == [1, 2]
    assert [metric("orders_amount", site="main", **g) for g in (served, stranded)] == [900, 80]
    stock = [metric("stock_quantity", site="main", state=s) for s in ("free", "reserved", "held")]
    assert stock == [40, 60, 7.5]
    assert (metric("input_lag_events"), metric("ready")) == (7, 1)


def test_a_rescue_counts_its_solve_its_moves_and_who_gave_way(metric):
    metric.send(e.counted("tile/A", 100), e.counted("slab/A", 100))
    metric.send(e.committed("moves", LATER, ("tile", 40)), e.counted("tile/B", 40))
    metric.send(e.committed("yields", LATER, ("slab", 100)))
    metric.send(e.committed("rush", SOON, ("tile", 100), ("slab", 100)))
    for name in "reservations_moved", "orders_rescued", "orders_displaced":
        assert metric(f"{name}_total", site="main") == 1
    assert metric("solves_total", trigger="urgent", solver="highs", status="optimal") == 1
    for name in "duration_seconds", "gap_ratio", "variables":
        assert metric(f"solve_{name}_count", trigger="urgent") == 1


def test_a_broken_lock_is_counted_and_text_that_looks_like_one_is_not(metric):
    lookalike = '"type":"relot.order.lock_broken"'
    metric.send(e.counted("tile/A", 9), e.committed(lookalike, SOON, ("tile", 9)))
    metric.send(e.locked(lookalike), e.event("order.lock_broken"))
    assert metric("locks_broken_total", site="main") == 0
    metric.send(e.counted("tile/A", 1))
    assert metric("locks_broken_total", site="main") == 1


def test_the_delay_runs_from_each_events_arrival(metric):
    metric.send(e.counted("tile/A", 1), e.counted("tile/A", 2), age=1_000)
    metric.send(e.counted("tile/A", 3), age=-1_000)
    buckets = [metric("publication_delay_seconds_bucket", le=le) for le in ("0.001", "300.0")]
    assert buckets == [1, 1]
    assert metric("publication_delay_seconds_count") == 3
    assert metric("publication_delay_seconds_sum") >= 2_000


def test_a_lost_site_takes_its_series_with_it(metric):
    metric.send(e.counted("tile/A", 1, site="onda"))
    assert "onda" in metric.labels()
    metric.engines.clear()
    assert "onda" not in metric.labels()


def test_a_scrape_does_not_wait_for_a_solve(metric):
    metric.send(e.counted("tile/A", 5))
    with metric.engines[0].lock:
        assert metric("stock_quantity", site="main", state="free") == 5


def test_a_refused_licence_is_counted_as_such(monkeypatch):
    def refuse(_):
        raise LicenceError("expired")

    monkeypatch.setattr("relot.optimizer.backends.gurobi._Licence.start_environment", refuse)
    backend, model = choice.Auto(), Model()
    registry = Telemetry(Optimizer(backend)).registry
    model.add_variable()
    backend.solve(model, None, Effort(seconds=60))
    count = registry.get_sample_value
    assert count("relot_solver_fallbacks_total", {"reason": "licence"}) == 1
    assert count("relot_solver_fallbacks_total", {"reason": "size"}) == 0


def test_promtool_passes_the_live_metrics(tmp_path):
    require("promtool")
    with running(tmp_path) as server:
        server.post(e.counted("tile/A", 1, site='a "site" \\ ñ'), b"junk")
        scrape = server.request("/metrics")[1]
    checked = subprocess.run(["promtool", "check", "metrics"], input=scrape, capture_output=True)
    assert checked.returncode == 0, checked
    assert b"\nrelot_restore_duration_seconds_count 1.0\n" in scrape
    assert b'\nrelot_build_info{mode="embedded",' in scrape
    assert b"\nrelot_last_commit_timestamp_seconds 0.0\n" not in scrape
