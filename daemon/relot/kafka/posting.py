"""Events that were posted over HTTP, on their way to the input topic."""

import threading
from collections.abc import Sequence

from confluent_kafka import KafkaError, KafkaException, Producer

from relot.domain import limits
from relot.domain.cloudevents import Event
from relot.engine.received import Received, receive
from relot.kafka.binding import STRUCTURED, partition_of
from relot.kafka.cluster import Topic
from relot.kafka.connection import Connection
from relot.kafka.errors import trying
from relot.service.settings import Settings


class Poster:
    """Any number of threads may post at once."""

    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        self._connection = Connection(settings)
        self._stopping = stopping
        self._producer: Producer | None = None
        self._lock = threading.Lock()

    def post(self, topic: Topic, events: Sequence[Received]) -> None:
        """Returns once the brokers have them all. After an error, they may have some."""
        outcomes: list[KafkaError | None] = []
        events = [received for received in events if _can_be_sent(received)]
        with trying(f"write to {topic.name}"):
            producer = self._current()
            try:
                for received in events:
                    site = received.event.site if isinstance(received.event, Event) else None
                    number = partition_of(site or "", topic.partitions)
                    producer.produce(
                        *(topic.name, received.body, site, number),
                        headers=STRUCTURED,
                        on_delivery=lambda error, _: outcomes.append(error),
                    )
                while len(outcomes) < len(events) and not any(outcomes):
                    if self._stopping.is_set():
                        raise KafkaException(KafkaError(KafkaError._DESTROY, "relot is stopping"))
                    producer.poll(0.005)  # short, as another thread's poll may get our answers
                if error := next(filter(None, outcomes), None):
                    raise KafkaException(error)
            except BaseException:
                self._discard(producer)
                raise

    def _current(self) -> Producer:
        with self._lock:
            if self._producer is None:
                own = {"queue.buffering.max.messages": 2**31 - 1}  # the server bounds what waits
                self._producer = Producer(self._connection.for_sender() | own)
            return self._producer

    def _discard(self, producer: Producer) -> None:
        with self._lock:
            if self._producer is producer:
                self._producer = None
        producer.purge(blocking=False)


def _can_be_sent(received: Received) -> bool:
    """An invalid event goes too, to be counted and published as rejected.

    But not one that may be too large for the topic, or whose fault lies in its HTTP headers.
    """
    if isinstance(received.event, Event):
        return True
    if len(received.body or b"") > limits.EVENT_BYTES:
        return False
    return str(receive(received.body, received.where, received.at).event) == str(received.event)
