"""No gap, no repeat and no overbooked sublot, whatever happens to a replica or the broker."""

import random
import signal
import time

import pytest

from tests.kafka.load import Load
from tests.support.events import LATER, as_bytes, classified, committed
from tests.support.processes import eventually

pytestmark = pytest.mark.xdist_group("kafka")


def test_a_kill_before_during_or_after_the_commit_loses_and_repeats_nothing(kafka):
    with Load(kafka) as load:
        for moment in "before", "during", "after":
            assert kafka.start(f"die {moment} the commit").process.wait(120) == -signal.SIGKILL
        kafka.start().ready()
    load.audit()
    assert len(kafka.records("output", "read_uncommitted")) > len(kafka.records("output"))


def test_kills_at_random_moments_lose_and_repeat_nothing(kafka):
    moments = random.Random(3)
    with Load(kafka, partitions=3) as load:
        for _ in range(4):
            replica = kafka.start()
            eventually(lambda: replica.said("is restored"), 120)  # noqa: B023
            time.sleep(moments.uniform(0, 1))
            assert replica.stop(signal.SIGKILL) == -signal.SIGKILL
        kafka.start().ready()
    load.audit()


def test_a_commit_with_an_unknown_outcome_is_settled_by_a_restore(kafka):
    with Load(kafka) as load:
        replica = kafka.start("lose the answer to the commit")
        eventually(lambda: replica.said("no answer. Partition 0 will be restored"), 120)
    load.audit()


def test_input_that_faust_drops_is_fetched_again(kafka):
    with Load(kafka) as load:
        kafka.start("drop every other fetch").ready()
        load.progresses()
    load.audit()


def test_a_replica_waits_out_a_broker_restart_under_load(kafka):
    with Load(kafka, partitions=2) as load:
        replica, leaver = kafka.start().ready(), kafka.start().ready()
        load.progresses()
        kafka.broker.stop(signal.SIGKILL)
        try:
            latecomer = kafka.start()
            for waiting in replica, latecomer:
                eventually(lambda: waiting.said("Cannot reach Kafka at 127.0.0.1"))  # noqa: B023
                eventually(lambda: waiting.request("/readyz")[0] == 503)  # noqa: B023
                assert waiting.request("/healthz")[0] == 200
            assert leaver.stop() == 0
        finally:
            kafka.broker.start()
        replica.ready()
        latecomer.ready()
    load.audit()


def test_sites_move_when_a_second_replica_joins_and_the_first_leaves(kafka):
    with Load(kafka, partitions=4) as load:
        first = kafka.start().ready()
        load.progresses()
        everywhere = sites_of(first)
        second = kafka.start().ready()
        eventually(lambda: sites_of(second) and sites_of(first) == everywhere - sites_of(second))
        assert sites_of(first)
        load.progresses()
        assert first.stop() == 0
        eventually(lambda: sites_of(second) == everywhere)
    load.audit()


def test_a_frozen_replica_wakes_up_fenced_and_publishes_nothing(kafka):
    with Load(kafka) as load:
        frozen = kafka.start("freeze before the commit")
        eventually((kafka.folder / "frozen").exists, 120)
        kafka.start().ready()
    load.audit()
    published = kafka.events()
    written = len(kafka.records("output", "read_uncommitted"))
    assert written > len(published)

    frozen.process.send_signal(signal.SIGCONT)
    eventually(lambda: frozen.said("fenced by another owner"))
    frozen.ready()
    assert kafka.events() == published
    assert len(kafka.records("output", "read_uncommitted")) == written


def test_events_of_an_aborted_transaction_are_never_applied(kafka):
    kafka.start().ready()
    kafka.send(classified("P/A", 10))
    upstream = kafka.producer(transactional_id=f"{kafka.name}-erp")
    upstream.init_transactions()
    for order, end in ("X", upstream.abort_transaction), ("Y", upstream.commit_transaction):
        upstream.begin_transaction()
        upstream.produce(kafka.topic("input"), as_bytes(committed(order, LATER, ("P", 10))), "main")
        upstream.flush()
        end()

    assert kafka.orders(at_least=1) == ["Y"]


def test_a_crash_exits_non_zero_and_the_next_start_applies_the_event(kafka):
    kafka.create("input")
    kafka.send(classified("P/A", 10), committed("O", LATER, ("P", 10)))
    crashing = kafka.start("crash in the engine")
    assert crashing.process.wait(120) == 1
    assert crashing.said("ZeroDivisionError")

    kafka.start()
    assert kafka.orders(at_least=1) == ["O"]


def sites_of(replica):
    metrics = replica.request("/metrics")[1].decode().splitlines()
    orders = [line for line in metrics if line.startswith("relot_orders{")]
    return {line.split('site="')[1].split('"')[0] for line in orders}
