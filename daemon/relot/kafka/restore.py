"""Reading one partition of the state, and proving that it is whole."""

import threading
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from relot.kafka import state
from relot.kafka.cluster import Cluster
from relot.kafka.errors import Interrupted
from relot.kafka.reading import read
from relot.kafka.state import Head

Records = dict[bytes, bytes]
Changes = dict[bytes, bytes | None]


class Stored(NamedTuple):
    head: Head | None
    records: Records  # without the head
    repairs: Changes | None = None  # if it had to be recovered: what to write to make it so


def read_state(
    cluster: Cluster, topic: str, number: int, end: int, stopping: threading.Event | None = None
) -> Stored:
    """Raises UserError if the state is not whole, and cannot be made so."""
    return fold(read_log(cluster, topic, number, end, stopping), state.label(topic, number))


def read_log(
    cluster: Cluster, topic: str, number: int, end: int, stopping: threading.Event | None
) -> Iterator[tuple[bytes, bytes | None]]:
    for batch in read(cluster.connection, topic, {number: 0}, {number: end}):
        if stopping and stopping.is_set():
            raise Interrupted("The restore was called off")
        for record in batch:
            yield record.key() or b"", record.value()


def fold(log: Iterable[tuple[bytes, bytes | None]], label: str) -> Stored:
    """The state is whole if its last head counts exactly the entries that are there.

    The first release could restore nothing, write an empty head over a state, and go on from
    there. That is undone by going back to the last head that was whole.
    """
    records: Records = {}
    last: Head | None = None
    whole: Head | None = None
    undo: Changes = {}  # what each key held at `whole`, if it has been written since
    wiped = ever_counted = False
    for key, value in log:
        if key != state.HEAD:
            undo.setdefault(key, records.get(key))
            _put(records, key, value)
        elif value is None:
            last = whole = None
        else:
            previous, last = last, state.read_head(value, label)
            ever_counted |= last.records > 0
            if last.records == len(records):
                whole, wiped = last, False
                undo.clear()
            elif whole and previous is whole and last.records == 0 and not undo:
                wiped = True

    if len(records) == (expected := last.records if last else 0):
        return Stored(last, records)
    if wiped:
        for key, value in undo.items():
            _put(records, key, value)
        return Stored(whole, records, undo)
    if last and records and not ever_counted and not whole:
        # Compaction has taken the head before, and with it the position, but no entry.
        return Stored(replace(last, position=-1, records=len(records)), records, {})
    raise state.damaged(label, f"it has {len(records):,} entries instead of {expected:,}")


def _put(records: Records, key: bytes, value: bytes | None) -> None:
    if value is None:
        records.pop(key, None)
    else:
        records[key] = value
