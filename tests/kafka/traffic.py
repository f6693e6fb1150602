"""The simulation's unruly producers on six sites, a reader of the output, and its auditor."""

import json
import random
import threading
from collections import Counter, defaultdict

from aiokafka.partitioner import murmur2
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from tests.simulation.auditor import REQUEST, review_live
from tests.simulation.producers import Producers
from tests.simulation.run import Calendar
from tests.support.events import TODAY
from tests.support.events import event as make
from tests.support.processes import eventually

PARTITIONS = 3
CALENDAR = Calendar(TODAY, planning_days=30, delivery_days=7)
_PLANTS = "onda", "nules", "alcora"  # each has the producers' two sites
_LAST = {"type": REQUEST, "source": "test", "id": "last"}


class Traffic:
    """It is the input's only writer, so a line's place in `sent` is its offset."""

    def __init__(self, kafka, seed=0):
        self.sent = [[] for _ in range(PARTITIONS)]
        self._kafka = kafka
        self._plants = {name: Producers(random.Random(f"{seed} {name}")) for name in _PLANTS}
        self._producer = kafka.producer(message_timeout_ms=0)
        self._sending = threading.Lock()
        self._heard = []  # as a warehouse would have, while the faults went on
        self._rejected = dict.fromkeys(range(PARTITIONS), -1)  # the latest offset of each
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
        offsets = {number: self._send(number, "junk") for number in range(PARTITIONS)}
        eventually(
            lambda: alive() or all(self._rejected[n] >= at for n, at in offsets.items()), 180
        )
        return offsets

    def audit(self):
        """Call it inside the `with`. Returns what the auditor saw."""
        self._plants = {}
        self.progresses()
        self._await_the_solves()
        for _ in range(3):  # a transaction's topics show one by one, but before the next one's
            self.progresses()
        published = self._kafka.events() + self._kafka.events("rejected")
        eventually(lambda: len(self._heard) >= len(published))
        assert _by_source(self._heard) == _by_source(published), "the output has changed"

        firsts = [1 + sum(map(len, self.sent[:number])) for number in range(PARTITIONS)]
        for event in published:
            if where := event["data"].get("where"):
                where["line"] = firsts[where["partition"]] + where["offset"]
        auditor = review_live(CALENDAR, [line for lines in self.sent for line in lines], published)
        assert len(auditor.sites) == 2 * len(_PLANTS)
        return auditor.seen + Counter(sent=sum(map(len, self.sent)), published=len(published))

    def _await_the_solves(self):
        """A site answers its requests in turn, so once a last one is answered, all are."""
        sites = {f"{plant}-{name}" for plant in _PLANTS for name in ("main", "north")}
        for site in sites:
            self._send_home(json.dumps(make("reallocation.requested", id="last", site=site)))

        def answered():
            told = (each["data"] for each in list(self._heard))
            return {data["site"] for data in told if data.get("cause") == _LAST}

        eventually(lambda: answered() == sites, 180)

    def _send_home(self, line):
        site = line.partition('"site": "')[2].partition('"')[0]
        self._send((murmur2(site.encode()) & 0x7FFFFFFF) % PARTITIONS, line)

    def _send(self, number, line):
        with self._sending:
            self._producer.produce(self._kafka.topic("input"), line, partition=number)
            self.sent[number].append(line)
            return len(self.sent[number]) - 1

    def _write(self):
        while not self._ended.wait(0.2):
            for plant, producers in self._plants.items():
                for line in producers.lines(2, TODAY):
                    line = line.replace('"site": "', f'"site": "{plant}-')
                    self._send_home(line)
            self._producer.poll(0)

    def _read(self):
        own = {"group.id": "test", "enable.auto.commit": False, "fetch.wait.max.ms": 100}
        consumer = Consumer(self._kafka.client | own | {"auto.offset.reset": "earliest"})
        topics = map(self._kafka.topic, ("output", "rejected"))
        consumer.assign(
            [TopicPartition(t, n, OFFSET_BEGINNING) for t in topics for n in range(PARTITIONS)]
        )
        while not self._ended.is_set():
            for record in consumer.consume(1_000, 0.1):
                if not record.error():
                    self._heard.append(event := json.loads(record.value()))
                    if where := event["data"].get("where"):
                        self._rejected[where["partition"]] = where["offset"]
        consumer.close()


def _by_source(events):
    sources = defaultdict(list)
    for event in events:
        sources[event["source"]].append(event)
    return sources
