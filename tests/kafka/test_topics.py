"""Missing topics are created. Wrong ones stop the start, with a way to mend them."""

import pytest
from confluent_kafka.admin import NewPartitions

from tests.kafka.deployment import ROLES
from tests.support.events import LATER, as_bytes, classified, committed
from tests.support.processes import eventually

pytestmark = pytest.mark.xdist_group("kafka")


def after_a_sale(kafka):
    """A running replica that has half of its stock left."""
    replica = kafka.start().ready()
    kafka.send(classified("P/A", 10), committed("O1", LATER, ("P", 5)))
    kafka.events(at_least=1)
    return replica


def test_missing_topics_are_created_and_the_state_matches_the_input(kafka):
    kafka.create("input", 2)
    kafka.start(kafka_partitions=3).ready()

    assert {
        role: (kafka.partitions(role), kafka.setting(role, "cleanup.policy")) for role in ROLES
    } == {
        "input": (2, "delete"),
        "state": (2, "compact"),
        "output": (3, "delete"),
        "rejected": (3, "delete"),
    }
    assert int(kafka.setting("state", "segment.bytes")) >= 52_428_800  # Confluent Cloud's least


def test_where_topic_settings_are_capped_or_forbidden_relot_asks_for_less(kafka):
    kafka.start("meet a managed service").ready()
    assert kafka.setting("output", "max.message.bytes") == str(2**23)
    assert kafka.setting("state", "cleanup.policy") == "compact"


def test_a_topic_that_may_not_or_cannot_be_created_stops_the_start(kafka):
    assert "input does not exist" in kafka.refusal(kafka_create_topics=False)
    assert "Mend kafka_partitions and kafka_repl" in kafka.refusal(kafka_replication_factor=3)
    assert not kafka.partitions("input")


@pytest.mark.parametrize(
    ("role", "partitions", "policy", "advice"),
    [
        ("state", 1, "compact,delete", "--add-config cleanup.policy=compact"),
        ("state", 2, "compact", "must have the same number"),
        ("output", 1, "compact", "--add-config cleanup.policy=delete"),
    ],
)
def test_a_topic_with_wrong_settings_stops_the_start(kafka, role, partitions, policy, advice):
    kafka.create(role, partitions, cleanup_policy=policy)
    assert advice in kafka.refusal()


def test_more_partitions_than_were_stored_stop_a_replica_and_the_next_start(kafka):
    replica = after_a_sale(kafka)
    more = [NewPartitions(kafka.topic(role), 2) for role in ("input", "state")]
    for added in kafka.admin.create_partitions(more).values():
        added.result()

    assert replica.process.wait(60) == 2
    assert "stored for 1 partitions, but" in kafka.refusal()
    assert {record.partition() for record in kafka.records("state")} == {0}


def test_input_that_expired_unread_stops_the_start_until_the_loss_is_accepted(kafka):
    after_a_sale(kafka).stop()
    kafka.send(committed("LOST", LATER, ("P", 5)))
    kafka.expire("input")
    kafka.send(committed("O2", LATER, ("P", 5)))

    refusal = kafka.refusal()
    assert "position 2 is outside" in refusal
    assert "RELOT_KAFKA_RESET_POSITION=true" in refusal
    kafka.start(kafka_reset_position=True)
    assert kafka.orders(at_least=2) == ["O1", "O2"]


def test_input_that_expired_after_it_was_read_is_no_loss(kafka):
    replica = kafka.start().ready()
    upstream = kafka.producer(transactional_id=f"{kafka.name}-erp")
    upstream.init_transactions()
    upstream.begin_transaction()
    upstream.produce(kafka.topic("input"), as_bytes(classified("P/A", 10)), "main")
    upstream.commit_transaction()
    past_the_marker = b'"position":2'
    eventually(lambda: past_the_marker in kafka.records("state")[-1].value())
    replica.stop()
    assert kafka.expire("input") == [2]

    kafka.send(committed("O", LATER, ("P", 10)))
    kafka.start()
    assert kafka.orders(at_least=1) == ["O"]


def test_a_recreated_topic_stops_the_start(kafka):
    after_a_sale(kafka).stop()
    kafka.delete("input")
    kafka.create("input")
    kafka.send(*[classified("P/A", 1) for _ in range(5)])  # so the position is inside the new log
    assert "created anew" in kafka.refusal()

    kafka.delete("state")
    assert "would publish the same sequence numbers again" in kafka.refusal()


def test_a_session_timeout_that_the_broker_forbids_stops_the_start(kafka):
    assert "kafka_session_timeout" in kafka.refusal(kafka_session_timeout=299)
