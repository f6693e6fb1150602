"""Backups on Kafka, and the manual's consumer through all that can befall it."""

import json

import pytest
from confluent_kafka import TopicPartition

from relot.embedded.backup import Backup, Offset
from relot.kafka.backup import _positions
from relot.kafka.cluster import _NO_ID, Topic
from tests.support.consumer import consuming, dropped_by_the_released_consumer
from tests.support.desk import NOW
from tests.support.events import LATER, TODAY, cancelled, classified, committed, event, json_lines
from tests.support.processes import relot

pytestmark = pytest.mark.xdist_group("kafka")


def order(name, site="main"):
    return committed(name, LATER, ("P", 1), site=site)


def run(kafka, *arguments):
    done = kafka.relot(*arguments)
    assert done.returncode == 0, done.stderr.decode()
    return done.stderr.decode()


def test_the_manuals_consumer_agrees_with_relot_after_each_mishap(kafka):
    backup, many = kafka.folder / "backup", {f"M{n}" for n in range(350)}  # a list in two parts
    replica = kafka.start().ready()
    kafka.send(classified("P/A", 999), *map(order, many), b"junk")
    expired = kafka.events(at_least=len(many))
    (deleted,) = kafka.admin.delete_records([TopicPartition(kafka.topic("output"), 0, -1)]).values()
    deleted.result()

    topics = {k: v for k, v in kafka.variables().items() if k.endswith("PUT_TOPIC")}
    with consuming(kafka.folder, kafka.broker.address, **topics) as warehouse:
        warehouse.comes_to(many, replica)  # from nothing, after the retention
        run(kafka, "backup", backup)
        kafka.send(cancelled("M0"), order("A"), b"junk")
        served = many - {"M0"} | {"A"}
        warehouse.comes_to(served, replica)
        assert b"Stop them first" in kafka.relot("restore", backup, "--replace").stderr

        replica.stop()
        assert b"Pass --replace" in kafka.relot("restore", backup).stderr
        assert "reads the events since then again" in run(kafka, "restore", backup, "--replace")
        replica = kafka.start().ready()
        kafka.send(order("B"))
        warehouse.comes_to(served | {"B"}, replica)

        replica.stop()
        kafka.delete("state")
        run(kafka, "restore", "--empty")
        replica = kafka.start().ready()
        kafka.send(classified("P/A", 1), order("C"), b"junk")
        warehouse.comes_to({"C"}, replica)

        stock, orders = [{"product": "P", "quantity": 5}], [order("C")["data"], order("D")["data"]]
        kafka.send(
            event("import.staged", export="x", part=1, stock=stock, orders=orders),
            event("import.completed", export="x", parts=1, rebuild=True),
        )
        warehouse.comes_to({"C", "D"}, replica)
    published = expired + kafka.events() + kafka.events("rejected", at_least=4)
    assert dropped_by_the_released_consumer(published) == []


def test_a_backup_moves_a_state_from_one_daemon_to_the_other_and_back(kafka):
    sites, backup = ("main", "north", "nules", "onda"), kafka.folder / "backup"
    events = [e for site in sites for e in (classified("P/A", 9, site=site), order("A", site))]

    def embedded(state, *events):
        flags = "--input", "-", "--today", TODAY, "--solver", "highs", "--state", state
        done = relot("run", *flags, input=json_lines(events))
        return [json.loads(line) for line in done.stdout.splitlines()]

    published = embedded(kafka.folder / "first", *events)
    relot("backup", backup, "--state", kafka.folder / "first")
    kafka.settings["kafka_partitions"] = 3
    assert "from its start" in run(kafka, "restore", backup)
    kafka.start()
    for site in sites:
        kafka.send(order("B", site), site=site)
    published += kafka.events(at_least=2 * len(sites))
    assert "Saved 4 sites" in run(kafka, "backup", backup)
    relot("restore", backup, "--state", kafka.folder / "second")
    published += (lists := embedded(kafka.folder / "second"))
    held = {e["data"]["site"]: [r["order"] for r in e["data"]["reservations"]] for e in lists}
    assert held == {site: ["A", "B"] for site in sites}
    assert dropped_by_the_released_consumer(published) == []


def test_a_mistyped_topic_gives_no_backup(kafka):
    done = kafka.relot("backup", kafka.folder / "backup")
    assert (done.returncode, b"Check kafka_state_topic" in done.stderr) == (2, True)
    assert not (kafka.folder / "backup").exists()


@pytest.mark.parametrize(
    ("was", "now", "positions"),
    [("x", "x", {0: 7}), ("x", "y", {}), (_NO_ID, "y", {}), (_NO_ID, _NO_ID, {})],
)
def test_offsets_carry_over_only_to_a_topic_that_is_known_to_be_the_same(was, now, positions):
    backup = Backup(None, NOW, offsets=[Offset(0, was, 7)])
    assert _positions(backup, Topic("input", now, 1)) == positions
