"""The worst faults of three brokers. `make soak-kafka` deals all of them, many times over."""

import signal
import time

import pytest

from tests.kafka.deployment import ROLES, Deployment
from tests.kafka.ordeal import Fault, ordeal
from tests.kafka.trio import running_trio
from tests.support.events import LATER, classified, committed
from tests.support.processes import eventually, require

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def trio():
    require("java", "mvn")
    with running_trio() as running:
        yield running


def test_a_takeover_while_a_broker_is_away_loses_and_repeats_nothing(trio, tmp_path):
    with ordeal(trio, tmp_path) as run:
        run.stall(Fault("kill", "state", replica="kill"))
        run.stall(Fault("freeze", "state", replica="kill"), partition=1)
        run.stall(Fault("kill", "transaction coordinator", replica="freeze"))
        seen = run.audit()
    assert seen["relot.reservation.assigned"] > 50


def test_a_dead_broker_costs_no_copy_and_no_readiness_until_too_few_are_in_sync(trio, tmp_path):
    trio.await_sync()
    dead = trio.brokers[0]
    with Deployment(trio, tmp_path) as early, Deployment(trio, tmp_path) as late:
        replica = early.start(kafka=dead.address, kafka_partitions=3).ready()  # it knows no other
        with trio.without(dead):
            began, used = time.monotonic(), replica.gauge("relot_process_cpu_seconds_total")
            latecomer = late.start()
            while not latecomer.is_ready() or time.monotonic() - began < 10:
                assert replica.is_ready(), replica.request("/readyz")
                time.sleep(0.2)
            used = replica.gauge("relot_process_cpu_seconds_total") - used
            assert used < 0.2 * (time.monotonic() - began)
            latecomer.stop(signal.SIGKILL)

            topics = late.admin.list_topics(timeout=60).topics
            assert {len(topics[late.topic(role)].partitions[0].replicas) for role in ROLES} == {3}
            assert late.setting("state", "min.insync.replicas") == "2"

            early.configure("state", min_insync_replicas="3")
            eventually(lambda: b"too few in-sync copies" in replica.request("/readyz")[1])
            assert replica.request("/readyz")[0] == 503
            assert replica.gauge("relot_kafka_partitions_stalled") == 3
            early.send(classified("P/A", 5), committed("O", LATER, ("P", 5)))
        assert early.orders(at_least=1) == ["O"]
        assert replica.ready().gauge("relot_kafka_partitions_stalled") == 0


def test_existing_topics_that_a_broker_could_take_with_it_are_reported(trio, tmp_path):
    trio.await_sync()
    with Deployment(trio, tmp_path) as kafka:
        kafka.create("state", copies=1, cleanup_policy="compact")
        kafka.create("input", min_insync_replicas="1")
        assert "has a replication factor of 1" in kafka.refusal(kafka_replication_factor=3)

        replica = kafka.start().ready()
        assert replica.said("state has a replication factor of 1")
        assert replica.said("--add-config min.insync.replicas=2")
        assert replica.gauge("relot_kafka_topics_at_risk") == 2
