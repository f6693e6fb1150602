"""The link through Kafka alone. What the site holds is read from the state topic."""

import time
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple

import msgspec
from confluent_kafka import KafkaError, KafkaException, Message, Producer

from relot.domain.book import Polled
from relot.domain.cloudevents import Event, encode_input, input_event
from relot.domain.errors import UserError
from relot.domain.inputs import ReservationsRequested
from relot.domain.outputs import EventRejected, Reservation, ReservationsListed
from relot.engine.storage import migrations
from relot.engine.storage.entries import Entry
from relot.engine.storage.records import SiteRecord
from relot.kafka import state
from relot.kafka.binding import STRUCTURED, partition_of
from relot.kafka.cluster import Cluster, Topic
from relot.kafka.connection import Connection
from relot.kafka.errors import no_second_try, trying
from relot.kafka.reading import read
from relot.service.logs import printable
from relot.sync.link import Listing, Published, refused, unbroken
from relot.sync.setup import Setup

_LOOK_SECONDS = 0.1


class _Sent(NamedTuple):
    topic: Topic
    offsets: list[int]


class OverKafka:
    def __init__(self, setup: Setup) -> None:
        self._site, self._settings = setup.own.site, setup.settings
        self._timeout = setup.own.timeout
        self._cluster = Cluster(Connection(setup.settings))
        self._key, _ = next(state.to_records([Entry(self._site, "site", "", b"any")], set()))
        self._read_to = "", 0  # the state topic's id, and the offset in it
        self._stored: dict[bytes, bytes | None] = {}  # the head, and the site's own record
        self._sent: _Sent | None = None

    def polled(self) -> Polled | None:
        """It waits for the last poll, so that polls do not pile up while relot is down."""
        with _as_user_error():
            deadline = time.monotonic() + self._timeout
            self._read_state()
            while self._sent and not self._is_taken(self._sent):
                if time.monotonic() > deadline:
                    raise UserError(f"No relot has taken the poll in {self._timeout:g} s.")
                time.sleep(_LOOK_SECONDS)
                self._read_state()
        self._sent, record = None, self._stored.get(self._key)
        return migrations.read(SiteRecord, record).polled if record else None

    def send(self, events: Sequence[Event], book: str) -> None:
        with _as_user_error():
            rejected = self._topic(self._settings.kafka_rejected_topic)
            before = self._ends(rejected)
            self._sent = sent = self._write(events)
            polled = self.polled()
            if not polled or polled.book != book:
                raise refused(self._why_rejected(sent, rejected, before))

    def follow(self, sequence: int | None) -> Iterator[Listing | list[Published]]:
        """It always starts with a list, as events that have expired leave no trace."""
        while True:
            with _as_user_error(), closing(self._published()) as batches:
                listing, events = self._listing(batches)
                yield listing
                last = listing.sequence
                while len(whole := unbroken(events, last)) == len(events):
                    yield whole
                    last, events = last + len(whole), next(batches)

    def _published(self) -> Generator[list[Published]]:
        topic = self._topic(self._settings.kafka_output_topic)
        ends, key = self._ends(topic), self._site.encode()
        asked = ReservationsRequested(site=self._site)
        self._write([input_event("relot/mirror", uuid.uuid4().hex, asked)])
        for records in read(self._cluster.connection, topic.name, ends, None):
            values = (record.value() for record in records if record.key() == key)
            yield [msgspec.json.decode(value, type=Published) for value in values if value]

    def _listing(self, batches: Iterator[list[Published]]) -> tuple[Listing, list[Published]]:
        """The first whole list, and the events of its batch that come after it."""
        parts: list[list[Reservation]] = []
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            for index, event in enumerate(events := next(batches), 1):
                if event.type == "relot.reservations.listed":
                    listed = msgspec.json.decode(event.data, type=ReservationsListed)
                    parts = [*parts[: listed.part - 1], listed.reservations]
                    if len(parts) == listed.part == listed.parts:
                        whole = [each for part in parts for each in part]
                        return Listing(int(event.sequence), whole), events[index:]
        raise UserError(f"No relot has listed the reservations in {self._timeout:g} s.")

    def _read_state(self) -> None:
        topic = self._topic(self._settings.kafka_state_topic)
        number = partition_of(self._site, topic.partitions)
        end = self._cluster.ends(topic.name, [number], committed=True)[number]
        known, start = self._read_to
        if not topic.has_id(known) or end < start:
            self._stored, start = {}, 0
        for records in read(self._cluster.connection, topic.name, {number: start}, {number: end}):
            for record in records:
                if (key := record.key()) in (state.HEAD, self._key) and key:
                    self._stored[key] = record.value()
        self._read_to = topic.id, end

    def _is_taken(self, sent: _Sent) -> bool:
        """Or lost with its topic."""
        value, place = self._stored.get(state.HEAD), self._settings.kafka_state_topic
        head = state.read_head(value, place) if value else None
        if head and sent.topic.has_id(head.input_id) and head.position > sent.offsets[-1]:
            return True
        return not self._topic(sent.topic.name).has_id(sent.topic.id)

    def _why_rejected(self, sent: _Sent, topic: Topic, starts: Mapping[int, int]) -> str:
        ours = partition_of(self._site, sent.topic.partitions)
        for records in read(self._cluster.connection, topic.name, starts, self._ends(topic)):
            for record in records:
                event = msgspec.json.decode(record.value() or b"", type=Published)
                rejected = msgspec.json.decode(event.data, type=EventRejected)
                if rejected.where.partition == ours and rejected.where.offset in sent.offsets:
                    return printable(rejected.cause)
        return "the site holds another book. Is a second sync feeding it?"

    def _write(self, events: Sequence[Event]) -> _Sent:
        topic = self._topic(self._settings.kafka_input_topic)
        number = partition_of(self._site, topic.partitions)
        outcomes: list[tuple[KafkaError | None, Message]] = []
        with trying(f"write to {topic.name}"):
            producer = Producer(self._cluster.connection.for_sender())
            for event in events:
                producer.produce(
                    *(topic.name, encode_input(event), self._site, number),
                    headers=STRUCTURED,
                    on_delivery=lambda *outcome: outcomes.append(outcome),
                )
            while producer.flush(_LOOK_SECONDS):  # in short waits, which a signal can end
                pass
            if failures := [error for error, _ in outcomes if error]:
                raise KafkaException(failures[0])
        return _Sent(topic, [record.offset() or 0 for _, record in outcomes])

    def _topic(self, name: str) -> Topic:
        self._cluster.brokers()  # the question that says why none can be reached
        if topic := self._cluster.topic(name):
            return topic
        raise UserError(f"There is no topic {name}. Start relot first, or check its name.")

    def _ends(self, topic: Topic) -> dict[int, int]:
        return self._cluster.ends(topic.name, range(topic.partitions), committed=True)


@contextmanager
def _as_user_error() -> Iterator[None]:
    try:
        with no_second_try():
            yield
    except msgspec.DecodeError as error:
        raise UserError(f"A record is not one of relot's: {error}. Check the topics.") from None
