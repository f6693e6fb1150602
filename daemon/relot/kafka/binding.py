"""CloudEvents as Kafka records: the two modes of the binding, and where a site's events belong."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from aiokafka.partitioner import murmur2  # type: ignore[import-untyped]

from relot.domain import limits
from relot.domain.outputs import Where
from relot.engine.received import Received, receive

STRUCTURED: list[tuple[str, str | bytes | None]] = [
    ("content-type", b"application/cloudevents+json; charset=UTF-8")
]


class Record(NamedTuple):
    offset: int
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]
    at: float  # when it was produced, in seconds since the epoch


@lru_cache(maxsize=limits.SITES)
def partition_of(site: str, partitions: int) -> int:
    """The partition that Java's producer chooses for this key."""
    return int(murmur2(site.encode()) & 0x7FFFFFFF) % partitions


def unpack(record: Record, topic: str, partition: int) -> Received:
    """The body of a valid event is its structured form, whichever mode it came in."""
    where = Where(topic=topic, partition=partition, offset=record.offset)
    headers = {name.lower(): value or b"" for name, value in record.headers}
    return receive(record.value, where, record.at, headers, "ce_")
