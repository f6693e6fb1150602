"""One partition's journal: state, outgoing events and input position in one transaction."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

import msgspec
from confluent_kafka import KafkaException, Producer

from relot.engine.engine import NO_SITE, Commit, Received
from relot.engine.storage.entries import FORMAT, Entry
from relot.kafka import state
from relot.kafka.binding import STRUCTURED, home
from relot.kafka.cluster import Cluster
from relot.kafka.errors import Interrupted, trying
from relot.kafka.reading import read
from relot.kafka.survey import place, resume_at
from relot.kafka.topics import Topics

log = logging.getLogger(__name__)

# A transaction begins after the solve, so this has only the writing to cover.
_TRANSACTION_SECONDS = 60
_ATTEMPT_SECONDS = 2


class Journal:
    """After any error it is spent: close it, and claim the partition with a new one."""

    def __init__(
        self, cluster: Cluster, topics: Topics, number: int, stopping: threading.Event
    ) -> None:
        self.position = 0
        self._cluster = cluster
        self._topics = topics
        self._number = number
        self._stopping = stopping
        self._place = place(topics.state.name, number)
        self._live: set[bytes] = set()
        own = {
            # Named after what it guards, so that no two writers of a state can miss each other.
            "transactional.id": f"{topics.state.name}-{number}",
            "transaction.timeout.ms": _TRANSACTION_SECONDS * 1_000,
            # A commit is in memory already, and is no use in part.
            "queue.buffering.max.messages": 2**31 - 1,
            "queue.buffering.max.kbytes": 2**31 - 1,
            "retry.backoff.ms": 10,
        }
        self._producer = Producer(cluster.connection.for_producer() | own)

    def claim(self, may_reset: bool) -> list[Entry]:
        """Fence the last owner, which settles its open transaction, and read what it stored."""
        with trying(f"claim {self._place}"):
            # Otherwise the first transaction waits for librdkafka's next scan of the topics.
            for topic in self._topics:
                self._producer.list_topics(topic.name, timeout=5)
            self._insist(self._producer.init_transactions)
        records = self._read()
        head = (
            state.read_head(records.pop(state.HEAD), self._place) if state.HEAD in records else None
        )
        if len(records) != (expected := head.records if head else 0):
            why = f"it has {len(records):,} entries instead of {expected:,}"
            raise state.damaged(self._place, why)
        entries = state.to_entries(records, self._place)
        self._live = set(records)
        self.position = resume_at(self._cluster, self._topics, self._number, head, may_reset)
        if head != self._head(self.position):
            if head:
                log.warning(
                    "Partition %d goes on from offset %d, as its position %d is outside the log",
                    *(self._number, self.position, head.position),
                )
            self.commit(Commit(), [], self.position)
        return entries

    def commit(self, commit: Commit, strays: Sequence[tuple[str, Received]], position: int) -> None:
        """`strays` are events for other partitions, each with its site."""
        topics, produce = self._topics, self._producer.produce
        with trying(f"commit to {self._place}"):
            self._producer.begin_transaction()
            for site, _, body in commit.events:
                if site == NO_SITE:
                    produce(topics.rejected.name, body, str(self._number), headers=STRUCTURED)
                else:
                    produce(topics.output.name, body, site, headers=STRUCTURED)
            for site, stray in strays:
                number = home(site, topics.input.partitions)
                produce(topics.input.name, stray.body, site, number, headers=STRUCTURED)
            for key, value in state.to_records(commit.entries, self._live):
                produce(topics.state.name, value, key, self._number)
            head = msgspec.json.encode(self._head(position))
            produce(topics.state.name, head, state.HEAD, self._number)
            self._insist(self._producer.commit_transaction)
        self.position = position

    def close(self) -> None:
        """An open transaction holds back every reader of its partitions, so try to end it."""
        try:
            self._producer.abort_transaction(_ATTEMPT_SECONDS)
        except KafkaException:  # there is none, or it is for the next claim to settle
            self._producer.purge(blocking=False)
        del self._producer

    def _head(self, position: int) -> state.Head:
        events = self._topics.input
        return state.Head(FORMAT, events.partitions, events.id, position, len(self._live))

    def _read(self) -> dict[bytes, bytes]:
        topic = self._topics.state.name
        ends = self._cluster.ends(topic, [self._number], committed=False)
        records: dict[bytes, bytes] = {}
        for batch in read(self._cluster.connection, topic, {self._number: 0}, ends):
            if self._stopping.is_set():
                raise Interrupted("The restore was called off")
            for record in batch:
                if (value := record.value()) is None:
                    records.pop(record.key() or b"", None)
                else:
                    records[record.key() or b""] = value
        return records

    def _insist(self, call: Callable[[float], object]) -> None:
        """A call that timed out is still under way, and calling again takes it up."""
        deadline = time.monotonic() + _TRANSACTION_SECONDS
        while True:
            try:
                call(_ATTEMPT_SECONDS)
                return
            except KafkaException as exception:
                if not exception.args[0].retriable() or time.monotonic() > deadline:
                    raise
                if self._stopping.wait(0.01):
                    raise
