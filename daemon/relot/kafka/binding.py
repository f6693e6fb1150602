"""CloudEvents as Kafka records: the two modes of the binding, and where a site's events belong."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import msgspec
from aiokafka.partitioner import murmur2  # type: ignore[import-untyped]

from relot.domain import limits
from relot.domain.errors import Rejected
from relot.domain.outputs import Where
from relot.engine.engine import Received, receive

STRUCTURED: list[tuple[str, str | bytes | None]] = [
    ("content-type", b"application/cloudevents+json; charset=UTF-8")
]

_ATTRIBUTES = {f"ce_{name}": name for name in ("specversion", "id", "source", "type")}


class Record(NamedTuple):
    offset: int
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]
    at: float  # when it was produced, in seconds since the epoch


@lru_cache(maxsize=limits.SITES)
def home(site: str, partitions: int) -> int:
    """The partition that Java's producer chooses for this key."""
    return int(murmur2(site.encode()) & 0x7FFFFFFF) % partitions


def unpack(record: Record, topic: str, partition: int) -> Received:
    """The body of a valid event is its structured form, whichever mode it came in."""
    where = Where(topic=topic, partition=partition, offset=record.offset)
    try:
        body = _structured(record) if record.headers else record.value
    except Rejected as rejected:
        return Received(record.value, where, rejected.with_traceback(None), record.at)
    return receive(body, where, record.at)


def _structured(record: Record) -> bytes | None:
    headers = {name.lower(): value or b"" for name, value in record.headers}
    media_type = headers.get("content-type", b"").partition(b";")[0].strip().lower()
    if media_type.startswith(b"application/cloudevents") or headers.keys().isdisjoint(_ATTRIBUTES):
        return record.value
    if media_type and not media_type.endswith((b"/json", b"+json")):
        named = media_type[: limits.CODE_LENGTH].decode(errors="replace")
        raise Rejected("datacontenttype", f"is {named!r}, but relot takes only JSON")
    envelope: dict[str, object] = {}
    for header, attribute in _ATTRIBUTES.items():
        try:
            if header in headers:
                envelope[attribute] = headers[header].decode()
        except UnicodeDecodeError:
            raise Rejected(attribute, "is not UTF-8 text") from None
    if record.value:
        envelope["data"] = _data(record.value)
    return msgspec.json.encode(envelope)


def _data(value: bytes) -> msgspec.Raw:
    """Checked by itself first, or it could close the envelope and add attributes of its own."""
    if len(value) > limits.EVENT_BYTES:
        raise Rejected(None, f"the event is larger than {limits.EVENT_BYTES:,} bytes")
    try:
        return msgspec.json.decode(value.removeprefix(b"\xef\xbb\xbf"), type=msgspec.Raw)
    except msgspec.DecodeError as error:
        raise Rejected("data", f"is not JSON: {error}") from None
    except RecursionError:
        raise Rejected("data", f"is nested more than {limits.NESTING} levels deep") from None
