"""The simulation's plants on six sites, a reader of the output, and its auditor."""

import json
import random
import threading
from collections import Counter, defaultdict
from contextlib import suppress
from itertools import count

from aiokafka.partitioner import murmur2
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from tests.simulation import office
from tests.simulation.auditor import REQUEST, review_live
from tests.simulation.plant import Plant, Plants
from tests.simulation.run import Calendar
from tests.support.events import TODAY
from tests.support.processes import eventually
from tests.support.warehouse import Warehouse

PARTITIONS = 3
CALENDAR = Calendar(TODAY, planning_days=30, delivery_days=7)
_SITES = "onda", "nules", "alcora", "betxi", "vilafames", "almassora"


class Traffic:
    """It reads its own input back, as a producer that retries may not write just what it sent."""

    def __init__(self, kafka, seed=0):
        self._sent = Counter()
        self._input = {}  # each line, by partition and offset
        self._marks = count()
        self._kafka = kafka
        self._plants = Plants(
            *(
                Plant(site, random.Random(f"{seed} {site}"), weathers=("calm", "late"))
                for site in _SITES
            )
        )
        self._sites = self._plants.sites
        self._is_closing = threading.Event()
        self._producer = kafka.producer(message_timeout_ms=0)
        self._sending = threading.Lock()
        self._heard = []  # as a warehouse would have, while the faults went on
        self._rejected = {}  # where each input lay, by its text
        self._ended = threading.Event()
        self._threads = [threading.Thread(target=job) for job in (self._write, self._read)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        for thread in self._threads:
            thread.join()

    def progresses(self, alive=lambda: None):
        """Waits until all that was sent so far is decided. Returns the offsets that it reached."""
        marks = [f"junk {next(self._marks)}" for _ in range(PARTITIONS)]
        for number, mark in enumerate(marks):
            self._send(number, mark)
        eventually(
            lambda: alive() or all(self._rejected.get(mark) in self._input for mark in marks), 180
        )
        return dict(self._rejected[mark] for mark in marks)

    def audit(self):
        """Call it inside the `with`. Returns what the auditor saw."""
        self._is_closing.set()
        self._threads[0].join()
        self.progresses()
        self._await_the_solves()
        for _ in range(3):  # a transaction's topics show one by one, but before the next one's
            self.progresses()
        published = self._kafka.events() + self._kafka.events("rejected")
        eventually(lambda: len(self._heard) >= len(published))
        assert _by_source(self._heard) == _by_source(published), "the output has changed"

        numbers = {place: number for number, place in enumerate(sorted(self._input), 1)}
        lines = [self._input[place] for place in numbers]
        for event in published:
            if where := event["data"].get("where"):
                where["line"] = numbers[where["partition"], where["offset"]]
        # For whoever has to find out why the audit failed.
        (self._kafka.folder / "input.jsonl").write_text("\n".join(lines))
        (self._kafka.folder / "output.jsonl").write_text("\n".join(map(json.dumps, published)))
        auditor = review_live(self._sites, CALENDAR, lines, published)
        assert len(auditor.sites) == len(_SITES)
        assert not self._sent - Counter(lines), "the brokers have lost input"
        repeated = len(lines) - self._sent.total()
        return auditor.seen + Counter(read=len(lines), repeated=repeated, published=len(published))

    def _await_the_solves(self):
        """A site answers its requests in turn, so once a last one is answered, all are."""
        last = set()
        for plant in self._sites.values():
            plant.catch_up()
            office.request(plant, REQUEST.removeprefix("relot."))
            last.add(next(reversed(plant.senders.messages)))
            plant.senders.flush()
            for line in plant.senders.take():
                self._send_home(line)

        def answered():
            told = (each["data"] for each in list(self._heard))
            return {data["cause"]["id"] for data in told if "trigger" in data}

        eventually(lambda: answered() >= last, 180)

    def _send_home(self, line):
        site = line.partition('"site": "')[2].partition('"')[0]
        self._send((murmur2(site.encode()) & 0x7FFFFFFF) % PARTITIONS, line)

    def _send(self, number, line):
        with self._sending:
            self._producer.produce(self._kafka.topic("input"), line, partition=number)
            self._sent[line] += 1

    def _write(self):
        warehouse, folded = Warehouse(), 0
        while not (self._ended.wait(0.2) or self._is_closing.is_set()):
            published = self._heard[folded:]
            folded += len(published)
            with suppress(AssertionError):  # the audit will say what is wrong
                for event in published:
                    warehouse.apply(event)
            self._plants.hear(warehouse, published)
            for plant in self._sites.values():
                for line in plant.lines(1, TODAY):
                    self._send_home(line)
            self._producer.poll(0)

    def _read(self):
        own = {"group.id": "test", "enable.auto.commit": False, "fetch.wait.max.ms": 100}
        consumer = Consumer(self._kafka.client | own | {"auto.offset.reset": "earliest"})
        topics = map(self._kafka.topic, ("input", "output", "rejected"))
        consumer.assign(
            [TopicPartition(t, n, OFFSET_BEGINNING) for t in topics for n in range(PARTITIONS)]
        )
        while not self._ended.is_set():
            for record in consumer.consume(1_000, 0.1):
                if not record.error():
                    self._note(record)
        consumer.close()

    def _note(self, record):
        if record.topic() == self._kafka.topic("input"):
            self._input[record.partition(), record.offset()] = record.value().decode()
            return
        self._heard.append(event := json.loads(record.value()))
        if where := event["data"].get("where"):
            self._rejected[event["data"]["input"]] = where["partition"], where["offset"]


def _by_source(events):
    sources = defaultdict(list)
    for event in events:
        sources[event["source"]].append(event)
    return sources
