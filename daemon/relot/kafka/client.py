"""What `relot send` and `relot tail` do."""

import logging
from collections.abc import Iterable, Iterator

from confluent_kafka import KafkaError, Message, Producer

from relot.domain.cloudevents import Event
from relot.domain.errors import UserError
from relot.engine.received import Received
from relot.kafka.binding import STRUCTURED
from relot.kafka.cluster import Cluster
from relot.kafka.connection import Connection
from relot.kafka.errors import no_second_try, trying
from relot.kafka.reading import read
from relot.kafka.topics import event_topic
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_DELIVERY_SECONDS = 60
_MEND = "Check --kafka and kafka_security_protocol."


def send(settings: Settings, batches: Iterable[list[Received]]) -> int:
    """Returns how many events the brokers have taken. Invalid ones go too, to be rejected."""
    failures: list[KafkaError] = []

    def note(error: KafkaError | None, _: Message) -> None:
        if error:
            failures.append(error)

    def check() -> None:
        if failures:
            producer.purge()
            raise UserError(
                f"Cannot send to {topic}: {failures[0].str()}. Some events may have arrived. "
                "Sending them all again is safe."
            )

    sent = 0
    with no_second_try(_MEND), trying("send"):
        cluster = Cluster(Connection(settings))
        topic = event_topic(cluster, settings, settings.kafka_input_topic).name
        own = {"queue.buffering.max.kbytes": 64_000}
        producer = Producer(cluster.connection.for_sender(_DELIVERY_SECONDS) | own)
        for batch in batches:
            for received in batch:
                body, where, event = received.body, received.where, received.event
                site = event.site if isinstance(event, Event) else None
                if site is None:
                    log.warning("%s, line %s will be rejected: %s", where.input, where.line, event)
                while True:
                    try:
                        producer.produce(topic, body, site, headers=STRUCTURED, on_delivery=note)
                        break
                    except BufferError:
                        producer.poll(0.1)
                        check()
            sent += len(batch)
            producer.poll(0)
            check()
        while producer.flush(0.2):  # in short waits, which Ctrl-C can end
            check()
        check()
    return sent


def tail(settings: Settings, name: str, site: str | None, follow: bool) -> Iterator[list[bytes]]:
    """Batches of committed events, from the oldest that the topic holds."""
    with no_second_try(_MEND):
        cluster = Cluster(Connection(settings))
        numbers = range(event_topic(cluster, settings, name).partitions)
        starts = cluster.starts(name, numbers)
        ends = None if follow else cluster.ends(name, numbers, committed=True)
        key = site and site.encode()
        for records in read(cluster.connection, name, starts, ends):
            yield [value for r in records if (value := r.value()) and key in (None, r.key())]
