"""A state that is behind its output is refused. One under an empty head is recovered."""

import json

import pytest
from confluent_kafka.admin import NewPartitions

from relot.domain.errors import UserError
from relot.kafka.restore import fold
from tests.support.events import LATER, cancelled, classified, committed
from tests.support.warehouse import Warehouse

pytestmark = pytest.mark.xdist_group("cluster")


def sell(kafka, order, site="main"):
    published = len(kafka.events())
    lot, sale = (
        classified(f"{order}/A", 5, site=site),
        committed(order, LATER, (order, 5), site=site),
    )
    kafka.send(lot, sale, site=site)
    kafka.events(at_least=published + 1)


def stored(kafka):
    return [
        {"key": r.key(), "value": r.value(), "partition": r.partition()}
        for r in kafka.records("state")
    ]


def with_copy(kafka, role, records, partitions=1):
    """The setting for a state topic that holds these records."""
    kafka.create(role, partitions, cleanup_policy="compact")
    kafka.write(role, *records)
    return {"kafka_state_topic": kafka.topic(role)}


def as_released(record):
    """The first release marked no output in its heads."""
    if record["key"] != b"relot":
        return record
    head = json.loads(record["value"])
    del head["output"], head["rejected"]
    return record | {"value": json.dumps(head | {"format": 1})}


def test_an_older_copy_of_the_state_is_refused_even_once_the_output_has_expired(kafka):
    replica = kafka.start().ready()
    sell(kafka, "O1")
    older = stored(kafka)
    sell(kafka, "O2")
    replica.stop()

    copy = with_copy(kafka, "copy", older)
    for settings in copy, with_copy(kafka, "released", map(as_released, older)):
        refusal = kafka.refusal(**settings)
        assert "site 'main' at sequence 1, and 2 has been published" in refusal
        assert "relot restore" in refusal
    kafka.expire("output")
    assert "events that have expired" in kafka.refusal(**copy)
    assert "holds no state" in kafka.refusal(kafka_state_topic=kafka.topic("mistyped"))
    assert len(kafka.records("copy")) == len(older)

    kafka.start().ready()
    sell(kafka, "O3")
    assert [int(event["sequence"]) for event in kafka.events()] == [3]


@pytest.mark.parametrize("outputs", [2, 3])
def test_a_missing_partition_of_the_state_is_refused(kafka, outputs):
    kafka.create("output", outputs)
    replica = kafka.start(kafka_partitions=2).ready()
    sell(kafka, "O", "main")
    sell(kafka, "O", "onda")
    replica.stop()
    whole = stored(kafka)
    (lost,) = {record["partition"] for record in whole if b'"onda"' in record["key"]}

    copy = with_copy(kafka, "copy", [r for r in whole if r["partition"] != lost], 2)
    assert "site 'onda' at sequence 0" in kafka.refusal(**copy)
    kafka.expire("output")
    assert f"(partition {lost}) is behind its output" in kafka.refusal(**copy)


def test_partitions_added_to_the_output_stop_relot_until_it_has_a_new_topic(kafka):
    replica = kafka.start().ready()
    sell(kafka, "O1")
    (added,) = kafka.admin.create_partitions([NewPartitions(kafka.topic("output"), 4)]).values()
    added.result()
    assert replica.process.wait(60) == 2
    assert "had 1 partitions and now has 4" in kafka.refusal()

    kafka.start(kafka_output_topic=kafka.topic("wider"), kafka_partitions=4).ready()
    kafka.send(cancelled("O1"))
    assert Warehouse(kafka.events() + kafka.events("wider", at_least=1)).reservations() == {}


def test_a_state_that_went_on_from_an_empty_head_is_recovered(kafka):
    replica = kafka.start().ready()
    sell(kafka, "O1")
    sell(kafka, "O2")
    replica.stop()
    sound, (start,) = [*map(as_released, stored(kafka))], kafka.expire("input")

    # What the first release then did: it read on with no state, into the same topics.
    forgetful = {f"kafka_{role}_topic": kafka.topic(f"{role}2") for role in ("state", "output")}
    forgetful["kafka_rejected_topic"] = kafka.topic("rejected2")
    replica = kafka.start(**forgetful).ready()
    kafka.send(b"junk", classified("NEW/A", 5), committed("NEW", LATER, ("NEW", 5)))
    (repeat,) = kafka.events("output2", at_least=1)
    replica.stop()
    damage = [as_released({"key": r.key(), "value": r.value()}) for r in kafka.records("state2")]
    assert json.loads(damage[0]["value"]).items() >= {"records": 0, "position": start}.items()
    assert int(repeat["sequence"]) == 1
    for role in "output", "rejected":
        records = kafka.records(f"{role}2")
        kafka.write(role, *({"key": r.key(), "value": r.value()} for r in records))

    damaged = with_copy(kafka, "damaged", sound + damage)
    replica = kafka.start(**damaged).ready()
    assert replica.said("An empty head was written over")
    kafka.events(at_least=4)
    replica.stop()
    replica = kafka.start(**damaged).ready()
    assert not replica.said("An empty head")
    kafka.send(cancelled("O1"))
    published = kafka.events(at_least=5)
    published.remove(repeat)  # as the manual's consumer drops it
    assert Warehouse(published).served() == {"O2", "NEW"}
    assert [int(event["sequence"]) for event in kafka.events("rejected", at_least=2)] == [1, 2]


def head(records, position):
    fields = {"format": 1, "partitions": 1, "input_id": "id", "position": position}
    return b"relot", json.dumps(fields | {"records": records}).encode()


A, B, C = (b"a", b"1"), (b"b", b"1"), (b"c", b"1")


def test_recovery_undoes_all_that_followed_the_empty_head():
    log = [A, B, head(2, 7), head(0, 3), (b"a", b"2"), C, head(2, 5), head(0, 3), head(0, 4)]
    recovered = fold(log, "here")
    assert (recovered.head.position, recovered.records) == (7, dict([A, B]))

    mended = fold([*log, *recovered.repairs.items(), head(2, 7)], "here")
    assert (mended.records, mended.repairs) == (dict([A, B]), None)


def test_entries_whose_head_was_compacted_away_are_recovered_without_a_position():
    recovered = fold([A, B, head(0, 3)], "here")
    assert (recovered.head.position, recovered.records) == (-1, dict([A, B]))


@pytest.mark.parametrize(
    "log",
    [
        [A, B],
        [A, head(2, 7)],
        [A, head(1, 7), B],
        [B, (b"a", b"2"), head(1, 5)],  # the old value of a is gone
        [B, head(2, 7), head(0, 3), (b"a", b"2"), head(1, 5)],  # and here too
        [B, head(2, 7), head(0, 3)],
    ],
)
def test_a_state_that_cannot_be_shown_to_be_whole_is_refused(log):
    with pytest.raises(UserError, match="is damaged"):
        fold(log, "here")
