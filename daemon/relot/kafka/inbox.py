"""Where a partition's input waits, between the consumer and the thread that decides."""

import threading
from collections import deque
from typing import NamedTuple

from relot.kafka.binding import Record

# With this much waiting, the partition is not fetched from, and the rest stays on the broker.
WAITING_RECORDS = 10_000
WAITING_BYTES = 16_000_000
BATCH_RECORDS = 2_000


class Parcel(NamedTuple):
    """Every committed record of a partition from offset `start` up to `end`. There may be none."""

    partition: int
    start: int
    end: int
    records: list[Record]
    size: int

    @classmethod
    def of(cls, partition: int, start: int, end: int, records: list[Record]) -> "Parcel":
        size = sum(len(record.value or b"") for record in records)
        size += sum(len(value or b"") for record in records for _, value in record.headers)
        return cls(partition, start, end, records, size)


class Inbox:
    """It takes only the parcel that follows on, so nothing upstream can skip or repeat input."""

    def __init__(self) -> None:
        self.wanted: int | None = None  # where the next parcel must start; None until restored
        self.stored: int | None = None  # the position, as last seen in the journal
        self.log_end = 0
        self.confirmed_at = 0.0  # when the group last agreed that the partition is ours
        self._parcels: deque[Parcel] = deque()
        self._records = self._bytes = 0
        self._changed = threading.Condition()

    def reset(self, position: int | None) -> None:
        with self._changed:
            self._parcels.clear()
            self._records = self._bytes = 0
            self.wanted = position

    def has_room(self) -> bool:
        return self._records < WAITING_RECORDS and self._bytes < WAITING_BYTES

    def saw_end(self, offset: int | None) -> None:
        """aiokafka gives None or -1 for an end that it does not know."""
        if offset is not None and offset >= 0:
            self.log_end = offset

    def lag(self) -> int:
        return 0 if self.stored is None else max(0, self.log_end - self.stored)

    def offer(self, parcel: Parcel) -> None:
        with self._changed:
            if parcel.start == self.wanted:
                self._parcels.append(parcel)
                self._records += len(parcel.records)
                self._bytes += parcel.size
                self.wanted = parcel.end
                self._changed.notify()

    def take(self, patience: float) -> tuple[list[Record], int | None]:
        """The next records, and the offset after them, which is None if nothing has come."""
        records: list[Record] = []
        end = None
        with self._changed:
            # A transaction's marker comes as a parcel with no records, and is not worth waking for.
            self._changed.wait_for(lambda: self._records, patience)
            while self._parcels and len(records) < BATCH_RECORDS:
                parcel = self._parcels.popleft()
                self._records -= len(parcel.records)
                self._bytes -= parcel.size
                records += parcel.records
                end = parcel.end
        return records, end
