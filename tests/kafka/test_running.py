"""A replica at work: slow solves, silent topics, overload, and its neighbours on the host."""

import socket
import time
from datetime import timedelta

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions

from relot.kafka.binding import Record
from relot.kafka.inbox import BATCH_RECORDS, WAITING_BYTES, WAITING_RECORDS, Inbox, Parcel
from tests.support.events import LATER, TODAY, adjusted, classified, committed, event
from tests.support.processes import eventually

pytestmark = pytest.mark.xdist_group("kafka")


def test_a_slow_import_holds_up_only_its_own_partition_whose_input_stays_on_the_broker(kafka):
    replica = kafka.start("solve slowly", kafka_partitions=2, kafka_session_timeout=4).ready()
    export = (
        event("import.staged", export="e", part=1),
        event("import.completed", export="e", parts=1),
    )
    kafka.send(classified("P/A", 1), *export)
    eventually((kafka.folder / "solving").exists)
    began, before = time.monotonic(), memory(replica)

    flood = 300
    padded = [adjusted("P/A", 1) | {"padding": "x" * 900_000} for _ in range(flood)]
    kafka.send(*padded, committed("LAST", LATER, ("P", flood + 1)))
    other = {"site": "onda"}
    kafka.send(classified("P/A", 5, **other), committed("N", LATER, ("P", 5), **other), **other)
    assert kafka.orders(at_least=1) == ["N"]
    eventually(lambda: replica.gauge("relot_input_lag_events") >= flood)
    time.sleep(max(0, began + 5 - time.monotonic()))  # longer than the session
    assert replica.is_ready()
    assert memory(replica) - before < 6 * WAITING_BYTES < flood * 900_000

    (kafka.folder / "solved").touch()
    eventually(lambda: "LAST" in [event["data"].get("order") for event in kafka.events()])
    eventually(lambda: replica.gauge("relot_input_lag_events") == 0)
    assert replica.log.read_text().count("Holding partitions") == 1


def test_a_replica_that_has_long_stood_by_still_takes_over(kafka):
    replicas = [kafka.start("tire of standing by") for _ in range(2)]

    def holding(partitions):
        latest = {r: r.log.read_text().rpartition("Holding partitions ")[2] for r in replicas}
        return [replica for replica, said in latest.items() if said.startswith(partitions)]

    eventually(lambda: holding("[0]") and holding("[]"), 120)
    time.sleep(3)
    (owner,) = holding("[0]")
    assert owner.stop() == 0
    kafka.send(classified("P/A", 5), committed("N", LATER, ("P", 5)))
    assert kafka.orders(at_least=1) == ["N"]


def test_a_full_inbox_has_no_room_until_a_batch_is_taken():
    inbox = Inbox()
    inbox.reset(0)
    while inbox.has_room():
        offsets = range(inbox.wanted, inbox.wanted + 500)
        records = [Record(offset, b"", (), 0) for offset in offsets]
        inbox.offer(Parcel.of(0, offsets.start, offsets.stop, records))
    assert inbox.wanted == WAITING_RECORDS
    assert inbox.take(0)[1] == BATCH_RECORDS
    assert inbox.has_room()


def test_the_day_changes_on_a_silent_topic_and_the_group_offsets_follow_the_position(kafka):
    (kafka.folder / "today").symlink_to(str(TODAY))
    kafka.start("read the day from a file").ready()
    kafka.send(classified("P/A", 10), committed("FAR", 366, ("P", 10)))
    group = ConsumerGroupTopicPartitions(kafka.name)

    def offsets():
        answer = kafka.admin.list_consumer_group_offsets([group])[kafka.name].result()
        return [place.offset for place in answer.topic_partitions]

    eventually(lambda: offsets() == [2])
    assert kafka.events() == []

    (kafka.folder / "tomorrow").symlink_to(str(TODAY + timedelta(1)))
    (kafka.folder / "tomorrow").replace(kafka.folder / "today")
    assigned, completed = (event["data"] for event in kafka.events(at_least=2))
    assert (assigned["order"], completed["trigger"]) == ("FAR", "day")


def test_replicas_on_one_host_find_a_port_each_but_a_named_port_must_be_free(kafka):
    replicas = [kafka.start(http=""), kafka.start(http="")]
    eventually(lambda: all(replica.said("Holding partitions") for replica in replicas), 120)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in kafka.refusal(http=f"127.0.0.1:{taken.getsockname()[1]}")


def memory(replica):
    return replica.gauge("relot_process_resident_memory_bytes")
