"""A warehouse system that keeps one site's reservations in step with relot.

    python consumer.py warehouse.sqlite main http://127.0.0.1:8080
    python consumer.py warehouse.sqlite main KAFKA_HOST:PORT

It may start from nothing, and be stopped at any moment. docs/guides/consumers.md explains it.
"""

import json
import os
import sqlite3
import sys
import time
import uuid
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

INPUT_TOPIC = os.environ.get("RELOT_KAFKA_INPUT_TOPIC", "relot.events")
OUTPUT_TOPIC = os.environ.get("RELOT_KAFKA_OUTPUT_TOPIC", "relot.reservations")
ASK_AGAIN_SECONDS = 60

TABLES = """
    CREATE TABLE IF NOT EXISTS reservations (site, "order", line, product, tone, caliber, grade,
                                             quantity, PRIMARY KEY (site, "order", line));
    CREATE TABLE IF NOT EXISTS positions (site PRIMARY KEY, sequence);
"""
RESERVE = """REPLACE INTO reservations
             VALUES (:site, :order, :line, :product, :tone, :caliber, :grade, :quantity)"""
RELEASE = 'DELETE FROM reservations WHERE site = :site AND "order" = :order AND line = :line'


class Warehouse:
    """Each change is stored in one transaction with its sequence."""

    def __init__(self, path, site):
        self.db, self.site = sqlite3.connect(path), site
        self.db.executescript(TABLES)
        self.parts = []  # of a list that is coming in

    @property
    def sequence(self):
        """Of the last event that the reservations reflect, or None if there is none."""
        row = self.db.execute("SELECT sequence FROM positions WHERE site = ?", [self.site])
        return (row.fetchone() or [None])[0]

    def replace_all(self, reservations, sequence):
        with self.db:
            self.db.execute("DELETE FROM reservations WHERE site = ?", [self.site])
            self.db.executemany(RESERVE, [each | {"site": self.site} for each in reservations])
            self.db.execute("REPLACE INTO positions VALUES (?, ?)", [self.site, int(sequence)])

    def apply(self, event):
        """Returns False if events are missing before this one, so that a list is needed."""
        sequence, last = int(event["sequence"]), self.sequence or 0
        if sequence <= last:  # a repeat
            return True
        if event["type"] == "relot.reservations.listed":
            return self._take_part(event["data"], sequence)
        if sequence != last + 1:
            return False
        with self.db:
            if event["type"] == "relot.reservation.assigned":
                self.db.execute(RESERVE, event["data"])
            elif event["type"] == "relot.reservation.released":
                self.db.execute(RELEASE, event["data"])
            self.db.execute("REPLACE INTO positions VALUES (?, ?)", [self.site, sequence])
        return True

    def _take_part(self, data, sequence):
        if data["part"] == 1:
            self.parts = []
        elif not self.parts or self.parts[-1][0] != sequence - 1:
            return False
        self.parts.append((sequence, data["reservations"]))
        if data["part"] == data["parts"]:
            self.replace_all([each for _, part in self.parts for each in part], sequence)
        return True


def follow_http(warehouse, url):
    def get(path, **query):
        request = Request(f"{url}{path}?{urlencode(query | {'site': warehouse.site})}")
        if token := os.environ.get("RELOT_API_TOKEN"):
            request.add_unredirected_header("Authorization", f"Bearer {token}")
        with urlopen(request, timeout=120) as answer:
            return json.load(answer)

    in_step = warehouse.sequence is not None
    while True:
        try:
            if not in_step:
                listed = get("/v1/reservations")
                warehouse.replace_all(listed["reservations"], listed["sequence"])
            events = get("/v1/events", after=warehouse.sequence)["events"]
            in_step = all(warehouse.apply(event) for event in events)
            if events:
                continue
        except HTTPError as error:
            if error.code == 410:
                in_step = False
            elif error.code != 404 and error.code < 500:  # not a site to come, nor an outage
                raise
            print(f"relot answers {error.code}: {error.read().decode()}", file=sys.stderr)
        except (OSError, HTTPException) as error:
            print(f"relot does not answer: {error}", file=sys.stderr)
        time.sleep(0.5)


def follow_kafka(warehouse, brokers):
    from confluent_kafka import Consumer, KafkaException, Producer  # noqa: PLC0415

    def ask_for_the_list():
        event = {"specversion": "1.0", "source": "warehouse", "id": str(uuid.uuid4())}
        event |= {"type": "relot.reservations.requested", "data": {"site": warehouse.site}}
        producer.produce(INPUT_TOPIC, json.dumps(event), warehouse.site)
        producer.flush(10)

    producer = Producer({"bootstrap.servers": brokers, "partitioner": "murmur2"})
    consumer = Consumer(
        {
            "bootstrap.servers": brokers,
            "group.id": f"warehouse-{warehouse.site}",
            "isolation.level": "read_committed",
            "auto.offset.reset": "earliest",
            "session.timeout.ms": 6_000,
        }
    )
    consumer.subscribe([OUTPUT_TOPIC])
    # It asks at each start: events that expired while it was away leave no trace on a quiet topic.
    in_step, ask_at = False, 0
    while True:
        if not in_step and time.monotonic() >= ask_at:
            ask_for_the_list()
            ask_at = time.monotonic() + ASK_AGAIN_SECONDS
        if (record := consumer.poll(0.5)) is None:
            continue
        if record.error():
            raise KafkaException(record.error())
        if record.key() != warehouse.site.encode():
            continue
        event, before = json.loads(record.value()), warehouse.sequence
        if not warehouse.apply(event):
            in_step = False
        elif event["type"] == "relot.reservations.listed" and warehouse.sequence != before:
            in_step, ask_at = True, 0


if __name__ == "__main__":
    database, site, relot = sys.argv[1:]
    follow = follow_http if relot.startswith(("http://", "https://")) else follow_kafka
    follow(Warehouse(database, site), relot)
