"""The records of the state topic. Released states must open for ever: see `stored.FORMAT`.

relot                      the head, which is the last record of every transaction
relot.claim                a new owner's test of where the log ends, which is always aborted
["site","kind","key",0]    an entry's value, or its first piece
["site","kind","key",1]    the next piece of a long value
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import msgspec
from msgspec import Struct

from relot.domain.errors import UserError
from relot.engine.storage.entries import FORMAT, Entry

HEAD = b"relot"
CLAIM = b"relot.claim"
RESTORE = (
    "To go on, run `relot restore BACKUP`, or `relot restore --empty` and a new import. "
    "Either moves the sequences on."
)

_PIECE_BYTES = 500_000  # fits a topic with Kafka's default limit

_encode = msgspec.json.Encoder().encode
_decode_key = msgspec.json.Decoder(tuple[str, str, str, int]).decode


class _Versioned(Struct):
    format: int


class Mark(Struct):
    """How much of a topic of published events the state accounts for."""

    id: str
    partitions: int
    offsets: dict[int, int]  # past the last event, in each partition that this one publishes to


class Head(_Versioned):
    partitions: int
    input_id: str  # of the topic in which `position` counts
    position: int  # the offset of the next input
    records: int  # how many other keys are live, which shows a restore to be whole
    output: Mark | None = None  # the first release stored neither
    rejected: Mark | None = None


def read_head(value: bytes, label: str) -> Head:
    try:
        if not 1 <= (found := msgspec.json.decode(value, type=_Versioned).format) <= FORMAT:
            raise UserError(
                f"{label} is in format {found}, and this relot reads up to format {FORMAT}. "
                "It has not been touched. Upgrade relot."
            )
        return msgspec.json.decode(value, type=Head)
    except ValueError as error:
        raise damaged(label, str(error)) from error


def label(topic: str, number: int) -> str:
    return f"{topic} (partition {number})"


def damaged(label: str, why: str) -> UserError:
    return UserError(
        f"{label} is damaged, or is not a relot state: {why}. Check kafka_state_topic. {RESTORE}"
    )


def to_records(entries: Iterable[Entry], live: set[bytes]) -> Iterator[tuple[bytes, bytes | None]]:
    """Keys and values, with tombstones for the pieces that have gone. Keeps `live` up to date."""
    for site, kind, name, value in entries:
        for number in count():
            key = _encode((site, kind, name, number))
            start = number * _PIECE_BYTES
            if value and start < len(value):
                live.add(key)
                yield key, value[start : start + _PIECE_BYTES]
            elif key in live:
                live.remove(key)
                yield key, None
            else:
                break


def to_entries(records: Mapping[bytes, bytes], label: str) -> list[Entry]:
    pieces: dict[tuple[str, str, str], dict[int, bytes]] = {}
    try:
        for key, value in records.items():
            site, kind, name, number = _decode_key(key)
            pieces.setdefault((site, kind, name), {})[number] = value
        return [
            Entry(*name, b"".join([own[number] for number in range(len(own))]))
            for name, own in pieces.items()
        ]
    except (ValueError, KeyError) as error:
        raise damaged(label, repr(error)) from error
