"""Fetching parcels from wherever the inboxes want them. This runs on Faust's consumer thread."""

import asyncio
import operator
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from typing import NamedTuple, cast

from aiokafka import AIOKafkaConsumer, TopicPartition  # type: ignore[import-untyped]
from aiokafka.errors import (  # type: ignore[import-untyped]
    CommitFailedError,
    IllegalStateError,
    KafkaError,
    NoOffsetForPartitionError,
    OffsetOutOfRangeError,
)
from confluent_kafka import Message

from relot.kafka.binding import Record
from relot.kafka.connection import Connection
from relot.kafka.errors import Interrupted
from relot.kafka.inbox import BATCH_RECORDS, Inbox, Parcel
from relot.kafka.reading import read

_POLL_SECONDS = 0.1
_HANDOVER_SECONDS = 0.002  # between looks at whether the agent has passed a parcel on
_LOST_SECONDS = 1.0  # after which it is taken to be lost, and is fetched again


class _Cursor(NamedTuple):
    offset: int
    moved_at: float


class Fetcher:
    def __init__(
        self,
        consumer: AIOKafkaConsumer,
        connection: Connection,
        topic: str,
        inboxes: Callable[[], Mapping[int, Inbox]],
    ) -> None:
        self._consumer = consumer
        self._connection = connection
        self._topic = topic
        self._inboxes = inboxes
        self._cursors: dict[int, _Cursor] | None = None

    def revoked(self) -> None:
        self._cursors = None

    def assigned(self) -> None:
        """aiokafka starts afresh from the group's offsets, which are not the truth."""
        self._cursors = {}

    async def fetch(self) -> list[Parcel]:
        """Waits a moment at most, and may come back with nothing."""
        cursors, inboxes = self._cursors, self._held()
        ready, patience = (
            self._aim(cursors, inboxes) if cursors is not None else ([], _POLL_SECONDS)
        )
        if cursors is None or not ready:
            await asyncio.sleep(patience)
            return []
        starts = {place.partition: cursors[place.partition].offset for place in ready}
        try:
            fetched = await self._consumer.getmany(
                *ready, timeout_ms=patience * 1_000, max_records=BATCH_RECORDS
            )
        except NoOffsetForPartitionError:  # from before our seek
            return []
        except OffsetOutOfRangeError as error:
            for place, offset in error.args[0].items():
                if cursors is self._cursors and offset == starts[place.partition]:
                    inboxes[place.partition].reset(None)  # the restore finds out why
            return []
        except Exception as error:
            cursors.clear()  # aiokafka may have moved past records that it never handed over
            if isinstance(error, UnicodeDecodeError):
                return await self._fetch_with_librdkafka(starts)
            raise
        if cursors is not self._cursors:  # a rebalance came between, and moved the positions
            return []
        parcels = []
        for place in ready:
            number = place.partition
            inboxes[number].saw_end(self._consumer.last_stable_offset(place))
            start, end = starts[number], await self._consumer.position(place)
            if end > start:
                cursors[number] = _Cursor(end, time.monotonic())
                records = [
                    Record(r.offset, r.value, r.headers, _produced_at(r.timestamp))
                    for r in fetched.get(place, [])
                ]
                parcels.append(Parcel.of(number, start, end, records))
        return parcels

    async def report(self) -> None:
        """Copy the stored positions to the group's offsets, where lag monitors look.

        The group takes offsets only from a current member, so this also confirms ownership.
        """
        asked_at = time.monotonic()
        held = {n: inbox for n, inbox in self._held().items() if inbox.stored is not None}
        offsets = {TopicPartition(self._topic, n): inbox.stored for n, inbox in held.items()}
        with suppress(CommitFailedError, IllegalStateError):
            if offsets and self._cursors is not None:
                await self._consumer.commit(offsets)
                for inbox in held.values():
                    inbox.confirmed_at = asked_at

    async def measure_backlog(self) -> None:
        """A fetch tells where the log ends, but there is none while an inbox is full."""
        full = {
            TopicPartition(self._topic, number): inbox
            for number, inbox in self._held().items()
            if not inbox.has_room()
        }
        with suppress(KafkaError):
            ends = await self._consumer.end_offsets(list(full)) if full else {}
            for place, end in ends.items():
                full[place].saw_end(end)

    async def _fetch_with_librdkafka(self, starts: dict[int, int]) -> list[Parcel]:
        """aiokafka cannot get past a record with a header whose name is not UTF-8."""
        ends = {}
        for number, inbox in self._held().items():
            if number in starts:
                place = TopicPartition(self._topic, number)
                inbox.saw_end(self._consumer.last_stable_offset(place))
                ends[number] = inbox.log_end
        batches = read(self._connection, self._topic, {n: starts[n] for n in ends}, ends)
        records: dict[int, list[Record]] = {}
        with suppress(Interrupted), closing(batches):
            for message in await asyncio.to_thread(lambda: next(filter(None, batches), [])):
                records.setdefault(message.partition() or 0, []).append(_record(message))
        return [Parcel.of(n, starts[n], own[-1].offset + 1, own) for n, own in records.items()]

    def _held(self) -> dict[int, Inbox]:
        assigned = {place.partition for place in self._consumer.assignment()}
        return {number: inbox for number, inbox in self._inboxes().items() if number in assigned}

    def _aim(
        self, cursors: dict[int, _Cursor], inboxes: Mapping[int, Inbox]
    ) -> tuple[list[TopicPartition], float]:
        """The partitions to take records from, and how long to wait for some."""
        ready, patience = [], _POLL_SECONDS
        for number, inbox in inboxes.items():
            if (wanted := inbox.wanted) is None:
                cursors.pop(number, None)
                continue
            place, cursor = TopicPartition(self._topic, number), cursors.get(number)
            if cursor is None or cursor.offset != wanted:
                if cursor and time.monotonic() - cursor.moved_at < _LOST_SECONDS:
                    patience = _HANDOVER_SECONDS
                    continue
                self._consumer.seek(place, wanted)
                cursors[number] = _Cursor(wanted, 0)
            if inbox.has_room():
                ready.append(place)
        return ready, patience


def _produced_at(milliseconds: int | None) -> float:
    """A producer may give no time, or one from a clock that is ahead."""
    now = time.time()
    return at if 0 < (at := (milliseconds or 0) / 1_000) < now else now


def _record(message: Message) -> Record:
    try:
        # For a name that is not UTF-8, the client returns with its error still set. A direct call
        # stops checking for that once Python has specialised it, and the error surfaces elsewhere.
        headers = cast(list[tuple[str, bytes | None]], operator.call(message.headers) or [])
    except (UnicodeDecodeError, SystemError):
        headers = []
    at = _produced_at(message.timestamp()[1])
    return Record(message.offset() or 0, message.value(), headers, at)
