"""The Helm chart's Kafka mode. It is here to share the broker."""

import pytest

from tests.kafka.security import PASSWORD
from tests.ops.chart import render, running_pod

pytestmark = pytest.mark.xdist_group("kafka")


def test_the_kafka_pod_becomes_ready_over_tls_and_sasl(broker, certificates, tmp_path):
    topics = ("input", "output", "rejected", "state")
    values = {
        "mode": "kafka",
        "config": {"kafka_group": "chart", "kafka_partitions": 2}
        | {f"kafka_{topic}_topic": f"chart.{topic}" for topic in topics},
        "kafka": {
            "brokers": [broker.addresses["SASL"]],
            "tls": {"enabled": True, "existingSecret": "authority"},
            "sasl": {"existingSecret": "account"},
        },
    }
    secrets = {
        "authority": {"ca.crt": (certificates / "broker.crt").read_text()},
        "account": {"username": "relot", "password": PASSWORD},
    }
    with running_pod(render(values), tmp_path, secrets) as server:
        assert b"\nrelot_restore_duration_seconds_count 2.0\n" in server.request("/metrics")[1]
        server.process.terminate()
        assert server.process.wait(120) == 0
    assert PASSWORD not in server.log.read_text()
