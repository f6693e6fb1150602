"""The state topic restores whole, or is refused."""

import json
import signal
from collections import Counter
from pathlib import Path

import pytest

from relot.engine.storage.entries import FORMAT, Entry
from relot.kafka.state import to_entries, to_records
from tests.support import events as e
from tests.support import format_2
from tests.support.events import LATER, SOON
from tests.support.processes import eventually
from tests.support.warehouse import Warehouse, sublot_name

pytestmark = pytest.mark.xdist_group("kafka")


def sample(name):
    """Written by a released relot. It stands for what plants hold, so never write it afresh."""
    return [json.loads(line) for line in Path(__file__).with_name(name).read_text().splitlines()]


FORMAT_1 = sample("state-1.jsonl")


def load_state(kafka, records):
    kafka.create("state", cleanup_policy="compact")
    kafka.write("state", *records)


def test_a_state_in_format_1_opens_whole(kafka):
    load_state(kafka, FORMAT_1)
    kafka.start(kafka_reset_position=True).ready()  # as after a move to another cluster
    later = [
        e.committed("NO-ROOM", LATER, ("FULL", 5)),
        e.committed("CLOSED", LATER, ("SPARE", 1), version=3),
        e.committed("RIVAL", SOON, ("PICKED", 10)),
        e.unlocked("LOCKED"),
        e.released("HELD/A"),
        e.shipped("PART"),
        e.event("import.completed", export="march", parts=1),
    ]
    later = [event | {"source": "later"} for event in later]  # or an id could be a stored one
    kafka.send(b"junk", e.classified("FULL/A", 5, id="remembered"), *later)

    eventually(lambda: any(event["data"].get("trigger") == "import" for event in kafka.events()))
    published = kafka.events()
    assert [int(event["sequence"]) for event in published] == list(range(7, 7 + len(published)))
    assert [
        (event["type"].rpartition(".")[2], *map(event["data"].get, ["order", "quantity"]))
        for event in published
        if event["type"] not in ("relot.reallocation.completed", "relot.discrepancy.found")
    ] == [
        ("unservable", "RIVAL", None),
        ("released", "LOCKED", "10"),
        ("assigned", "RIVAL", "10"),
        ("recovered", "RIVAL", None),
        ("assigned", "WAITING", "4"),
        ("released", "PART", "6.5"),
        ("assigned", "STAGED", "2"),
    ]
    assert [int(event["sequence"]) for event in kafka.events("rejected", at_least=1)] == [2]


def test_a_state_in_format_2_opens_whole_with_the_times_of_its_movements(kafka):
    load_state(kafka, sample("state-2.jsonl"))
    kafka.start(kafka_reset_position=True).ready()
    kafka.send(*format_2.BEFORE, *format_2.AFTER, e.event("reservations.requested"))

    listed = eventually(lambda: [each for each in kafka.events() if ".listed" in each["type"]])
    assert {
        f"{each['order']}/{each['line']}": (sublot_name(each), int(each["quantity"]))
        for each in listed[-1]["data"]["reservations"]
    } == format_2.RESERVED_AFTER


def test_a_newer_format_is_refused_untouched(kafka):
    newer = {"key": "relot", "value": json.dumps({"format": FORMAT + 1})}
    load_state(kafka, [*FORMAT_1, newer])

    assert f"is in format {FORMAT + 1}" in kafka.refusal(kafka_reset_position=True)
    assert len(kafka.records("state", "read_uncommitted")) == len(FORMAT_1) + 1


def test_a_state_that_has_lost_an_entry_is_refused(kafka):
    load_state(kafka, [record for record in FORMAT_1 if '"WAITING"' not in record["key"]])
    assert "is damaged" in kafka.refusal(kafka_reset_position=True)


def test_a_compacted_state_restores_whole(kafka):
    replica = kafka.start().ready()
    eager = {"segment_ms": "100", "min_cleanable_dirty_ratio": "0", "delete_retention_ms": "0"}
    kafka.configure("state", **eager)
    lot = e.classified("P/A", 10)
    kafka.send(lot, e.classified("GONE/A", 5), e.committed("O1", LATER, ("P", 4)))
    kafka.events(at_least=1)
    kafka.send(e.counted("GONE/A", 0), e.committed("O1", LATER, ("P", 6)))
    kafka.events(at_least=3)

    def is_compacted():
        kafka.send(b"junk")  # only a new record closes a segment
        keys = Counter(record.key().decode() for record in kafka.records("state"))
        is_gone = not any('"sublot"' in key and "GONE" in key for key in keys)
        return keys['["main","order","O1",0]'] == 1 and is_gone

    eventually(is_compacted, 120)
    replica.stop(signal.SIGKILL)
    kafka.start()
    wants = {"TOO-MUCH": ("P", 5), "NO-STOCK": ("GONE", 1), "O2": ("P", 4)}
    kafka.send(lot, *(e.committed(order, LATER, line) for order, line in wants.items()))
    assert Warehouse(kafka.events(at_least=4)).reservations() == {
        "O1/1": ("P/A", 6),
        "O2/1": ("P/A", 4),
    }


def test_entries_and_events_may_exceed_a_megabyte(kafka):
    kafka.create("state", cleanup_policy="compact")  # with Kafka's default limit
    replica = kafka.start().ready()
    products = [f"{number:0100}" for number in range(5_000)]
    kafka.send(e.committed("HUGE", SOON, *((product, 1) for product in products)))
    (unservable,) = kafka.events(at_least=1)
    assert len(json.dumps(unservable)) > 2**20
    assert any(b'"HUGE",1]' in record.key() for record in kafka.records("state"))
    replica.stop()

    replica = kafka.start().ready()
    kafka.send(e.classified("P/A", 1), e.committed("HUGE", SOON, ("P", 1)))
    assert kafka.events(at_least=3)[-1]["type"] == "relot.order.recovered"


def test_an_event_too_large_for_its_topic_stops_the_replica_and_is_not_lost(kafka):
    kafka.create("input")
    kafka.create("output", max_message_bytes="200")
    kafka.send(e.classified("P/A", 1), e.committed("O", LATER, ("P", 1)))
    refusal = kafka.refusal()
    assert "max.message.bytes" in refusal
    assert kafka.topic("output") in refusal

    kafka.configure("output", max_message_bytes="100000")
    kafka.start()
    assert kafka.orders(at_least=1) == ["O"]


def test_an_entry_that_shrinks_or_goes_leaves_no_piece_behind():
    live, topic = set(), {}
    for value in b"a" * 1_700_000, b"b" * 600_000, b"c", None:
        entry = Entry("main", "order", "O", value)
        topic |= dict(to_records([entry], live))
        kept = {key: piece for key, piece in topic.items() if piece is not None}
        assert kept.keys() == live
        assert all(len(piece) < 1_000_000 for piece in kept.values())
        assert to_entries(kept, "here") == ([entry] if value else [])
