"""One partition's journal: state, outgoing events and input position in one transaction."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import msgspec
from confluent_kafka import KafkaError, KafkaException, Message, Producer

from relot.engine.commit import NO_SITE, Commit
from relot.engine.received import Received
from relot.engine.storage.entries import FORMAT, Entry
from relot.kafka import state
from relot.kafka.binding import STRUCTURED, partition_of
from relot.kafka.cluster import Cluster
from relot.kafka.errors import trying
from relot.kafka.published import Published, sequences
from relot.kafka.restore import Changes, read_log, read_state
from relot.kafka.survey import resume_at
from relot.kafka.topics import Topics

log = logging.getLogger(__name__)

# A transaction begins after the solve, so this has only the writing to cover.
_TRANSACTION_SECONDS = 60
_ATTEMPT_SECONDS = 2


class Journal:
    """After any error it is spent: close it, and take the partition over with a new one."""

    _published: Published  # once it is taken over

    def __init__(
        self, cluster: Cluster, topics: Topics, number: int, stopping: threading.Event
    ) -> None:
        self.position = 0
        self._cluster = cluster
        self._topics = topics
        self._number = number
        self._stopping = stopping
        self._label = state.label(topics.state.name, number)
        self._live: set[bytes] = set()
        self._repairs: Changes = {}  # they go with the next commit
        self._is_settled = False
        self._failures: list[KafkaError] = []
        own = {
            # Named after what it guards, so that no two writers of a state can miss each other.
            "transactional.id": f"{topics.state.name}-{number}",
            "transaction.timeout.ms": _TRANSACTION_SECONDS * 1_000,
            # A commit is in memory already, and is no use in part.
            "queue.buffering.max.messages": 2**31 - 1,
            "queue.buffering.max.kbytes": 2**31 - 1,
            "retry.backoff.ms": 10,
        }
        with trying(f"take over {self._label}"):
            self._producer = Producer(cluster.connection.for_producer() | own)

    def take_over(self, may_reset: bool) -> list[Entry]:
        """Fence the last owner, and read what it stored. Nothing is committed.

        Raises UserError unless the state is whole, and accounts for all that was published.
        """
        topic, end = self._topics.state.name, self._fence()
        head, records, repairs = read_state(self._cluster, topic, self._number, end, self._stopping)
        entries = state.to_entries(records, self._label)
        self._live = set(records)
        highest = self._published.highest(head, self._stopping)
        if repairs is not None:
            entries = self._recover(entries, repairs, highest.get(NO_SITE, 0))
        self._published.check(entries, highest)
        self.position = resume_at(self._cluster, self._topics, self._number, head, may_reset)
        if head and (head.position != self.position or head.input_id != self._topics.input.id):
            log.warning(
                "Partition %d goes on from offset %d, as its position %d is outside the log",
                *(self._number, self.position, head.position),
            )
        self._is_settled = repairs is None and head == self._head(self.position)
        return entries

    def overwrite(self, entries: Iterable[Entry], position: int | None) -> None:
        """Fence the last owner, and replace its state, however damaged, in one transaction.

        The new one is taken to account for all output so far. With no `position`, input is read
        from the start of the log.
        """
        topic, end = self._topics.state.name, self._fence()
        for key, value in read_log(self._cluster, topic, self._number, end, self._stopping):
            if value is None:
                self._repairs.pop(key, None)
            elif key != state.HEAD:
                self._repairs[key] = None
        self._repairs |= state.to_records(entries, self._live)
        if position is None:
            position = self._cluster.starts(self._topics.input.name, [self._number])[self._number]
        self.commit(Commit(), [], position)

    def settle(self) -> None:
        """Store what the takeover found, once its entries have proved to be a sound state."""
        if not self._is_settled:
            self.commit(Commit(), [], self.position)

    def commit(self, commit: Commit, strays: Sequence[tuple[str, Received]], position: int) -> None:
        """`strays` are events for other partitions, each with its site."""
        topics, produce = self._topics, self._producer.produce
        with trying(f"commit to {self._label}"):
            self._producer.begin_transaction()
            self._publish(commit)
            for site, stray in strays:
                number = partition_of(site, topics.input.partitions)
                produce(topics.input.name, stray.body, site, number, headers=STRUCTURED)
            for key, value in *self._repairs.items(), *state.to_records(commit.entries, self._live):
                produce(topics.state.name, value, key, self._number)
            if commit.events:
                self._flush()  # the head says where they landed
            head = msgspec.json.encode(self._head(position))
            produce(topics.state.name, head, state.HEAD, self._number)
            self._insist(self._producer.commit_transaction)
        self.position, self._repairs, self._is_settled = position, {}, True

    def close(self) -> None:
        """An open transaction holds back every reader of its partitions, so try to end it."""
        try:
            self._producer.abort_transaction(_ATTEMPT_SECONDS)
        except KafkaException:  # there is none, or it is for the next takeover to settle
            self._producer.purge(blocking=False)
        del self._producer

    def _fence(self) -> int:
        """Settles the last owner's open transaction, and returns where the state's log ends.

        A leader that was replaced while it was frozen would name an earlier end, at which the
        state is whole but old. Only the true leader can get a record acknowledged.
        """
        topic, landed = self._topics.state.name, dict[int, int]()
        with trying(f"take over {self._label}"):
            # Otherwise the first transaction waits for librdkafka's next scan of the topics.
            for each in self._topics:
                self._producer.list_topics(each.name, timeout=self._cluster.connection.patience)
            self._insist(self._producer.init_transactions)
            self._producer.begin_transaction()
            note = partial(_note, self._failures, landed)
            self._producer.produce(topic, b"", state.CLAIM, self._number, on_delivery=note)
            self._flush()
            if not landed:
                raise KafkaException(KafkaError(KafkaError._BAD_MSG, "no offset was given"))
            self._insist(self._producer.abort_transaction)
        self._published = Published(self._cluster, self._topics, self._number)
        return landed[self._number]

    def _recover(self, entries: list[Entry], repairs: Changes, rejections: int) -> list[Entry]:
        log.warning(
            "An empty head was written over %s. Going back to its %d entries from before that",
            *(self._label, len(entries)),
        )
        self._repairs = repairs
        if rejections <= sequences(entries)[NO_SITE]:
            return entries
        # With no state, sound events were rejected. They will be read again, but their numbers
        # are used up.
        count = Entry(NO_SITE, "rejections", "", b"%d" % rejections)
        self._repairs |= state.to_records([count], self._live)
        return [entry for entry in entries if entry[:3] != count[:3]] + [count]

    def _publish(self, commit: Commit) -> None:
        """The partition is named, so that one added to the topic meanwhile reorders nothing."""
        topics, published = self._topics, self._published
        last = {event.site: event for event in commit.events}
        for event in commit.events:
            if event.site == NO_SITE:
                topic, mark, key = topics.rejected, published.rejected, str(self._number)
            else:
                topic, mark, key = topics.output, published.output, event.site
            number = partition_of(key, topic.partitions)
            produce = partial(self._producer.produce, topic.name, event.body, key, number)
            if event is last[event.site]:
                produce(
                    headers=STRUCTURED, on_delivery=partial(_note, self._failures, mark.offsets)
                )
            else:
                produce(headers=STRUCTURED)

    def _head(self, position: int) -> state.Head:
        events, marks = self._topics.input, (self._published.output, self._published.rejected)
        return state.Head(FORMAT, events.partitions, events.id, position, len(self._live), *marks)

    def _flush(self) -> None:
        """It ends by itself, as a record is given up with its transaction's time."""
        while self._producer.flush(_ATTEMPT_SECONDS):
            if self._stopping.is_set():
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "relot is stopping"))
        if self._failures:
            raise KafkaException(self._failures[0])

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


def _note(
    failures: list[KafkaError], ends: dict[int, int], error: KafkaError | None, record: Message
) -> None:
    """A record that was sent twice may be acknowledged without its offset."""
    if error:
        failures.append(KafkaError(error.code(), f"{error.str()}, in {record.topic()}"))
        return
    number, offset = record.partition(), record.offset()
    if number is not None and offset is not None and offset >= 0:
        ends[number] = max(offset + 1, ends.get(number, 0))
