"""Reading committed records, outside any consumer group."""

import time
from collections.abc import Generator, Mapping
from contextlib import closing

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from relot.kafka.connection import Connection
from relot.kafka.errors import Interrupted, trying

_SILENCE = 15  # seconds


def read(
    connection: Connection, topic: str, starts: Mapping[int, int], ends: Mapping[int, int] | None
) -> Generator[list[Message]]:
    """Batches of records, up to each partition's end or beyond it. With no `ends`, for ever.

    Offsets have gaps, so only the broker's word that a partition is at its end can be trusted.
    """
    unread = {number for number in starts if ends is None or starts[number] < ends[number]}
    if not unread:
        return
    with trying(f"read the topic {topic}"), closing(Consumer(connection.for_reader())) as consumer:
        # Or the first fetch waits for a timer.
        consumer.list_topics(topic, timeout=connection.patience)
        consumer.assign([TopicPartition(topic, number, starts[number]) for number in unread])
        heard, wanted = time.monotonic(), dict(starts)
        while unread:
            records = []
            for message in consumer.consume(5_000, timeout=0.05):
                heard = time.monotonic()
                number, offset = message.partition() or 0, message.offset() or 0
                error = message.error()
                if error is None:
                    # A leader that is behind can send the client back to the start of the log.
                    if offset >= wanted[number]:
                        records.append(message)
                        wanted[number] = offset + 1
                elif error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                if ends is not None and offset >= ends[number]:
                    unread.discard(number)
            yield records
            if ends is not None and not records and time.monotonic() - heard > _SILENCE:
                raise Interrupted(f"Cannot read the topic {topic}: its end has not come")
