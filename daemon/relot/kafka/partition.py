"""One input partition in this replica's hands: a thread that restores, decides and commits."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

from relot.domain.cloudevents import Event
from relot.engine.commit import Commit
from relot.engine.engine import BREATH_SECONDS, Engine
from relot.engine.received import Received
from relot.kafka.binding import Record, partition_of, unpack
from relot.kafka.cluster import Cluster
from relot.kafka.errors import Interrupted
from relot.kafka.inbox import Inbox
from relot.kafka.journal import Journal
from relot.kafka.topics import Topics
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock
from relot.service.daemon import Observer
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_IDLE_SECONDS = 0.2


@dataclass(frozen=True)
class Shared:
    """What the partitions of a replica have in common."""

    settings: Settings
    optimizer: Optimizer
    clock: Clock
    observer: Observer
    cluster: Cluster
    topics: Topics
    fail: Callable[[BaseException], None]


class Partition(threading.Thread):
    def __init__(self, number: int, shared: Shared) -> None:
        super().__init__(name=f"partition-{number}")
        self.number = number
        self.inbox = Inbox()
        self.engine: Engine | None = None
        self.committing_since: float | None = None
        self._shared = shared
        self._stopping = threading.Event()

    def stop(self) -> None:
        """The thread ends after the step under way."""
        self._stopping.set()

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                try:
                    self._own()
                except Interrupted as error:
                    if not self._stopping.is_set():
                        log.warning("%s. Partition %d will be restored", error, self.number)
                    self._await_confirmation()
        except BaseException as error:
            self._shared.fail(error)

    def _own(self) -> None:
        shared = self._shared
        with closing(
            Journal(shared.cluster, shared.topics, self.number, self._stopping)
        ) as journal:
            try:
                engine = self._restore(journal)
                while not self._stopping.is_set():
                    is_behind = engine.is_behind(shared.clock.today())
                    if is_behind and not engine.is_resting():
                        self._step(engine, journal, [], [], journal.position)
                    is_busy = is_behind or engine.owed
                    records, end = self.inbox.take(BREATH_SECONDS if is_busy else _IDLE_SECONDS)
                    if end is not None:
                        self._play(engine, journal, records, end)
                    if self.inbox.wanted is None:
                        raise Interrupted("The input no longer holds the next offset")
            finally:
                self.engine = None
                self.inbox.reset(None)

    def _await_confirmation(self) -> None:
        """A takeover fences whoever holds the partition, so a replaced owner must not make one."""
        failed_at = time.monotonic()
        while not self._stopping.wait(_IDLE_SECONDS):
            if self.inbox.stored is None or self.inbox.confirmed_at > failed_at:
                return

    def _restore(self, journal: Journal) -> Engine:
        shared, started = self._shared, time.perf_counter()
        entries = journal.take_over(shared.settings.kafka_reset_position)
        engine = Engine(self.name, shared.settings.rules(), shared.optimizer, entries, live=True)
        journal.settle()
        shared.observer.restored(time.perf_counter() - started)
        log.info(
            "Partition %d is restored with %d sites, and resumes at offset %d",
            *(self.number, len(engine.sites), journal.position),
        )
        self.inbox.stored = journal.position
        self.inbox.reset(journal.position)
        self.engine = engine
        return engine

    def _play(self, engine: Engine, journal: Journal, records: list[Record], end: int) -> None:
        events = self._shared.topics.input
        own: list[Received] = []
        strays: list[tuple[str, Received]] = []
        for record in records:
            received = unpack(record, events.name, self.number)
            event = received.event
            if (
                isinstance(event, Event)
                and partition_of(event.site, events.partitions) != self.number
            ):
                strays.append((event.site, received))
            else:
                own.append(received)
        while journal.position < end and not self._stopping.is_set():
            del own[: len(self._step(engine, journal, own, strays, end).receipts)]

    def _step(
        self,
        engine: Engine,
        journal: Journal,
        own: Sequence[Received],
        strays: Sequence[tuple[str, Received]],
        end: int,
    ) -> Commit:
        def persist(commit: Commit) -> None:
            taken = len(commit.receipts)
            position = _offset(own[taken]) if taken < len(own) else end
            passed = [stray for stray in strays if journal.position <= _offset(stray[1]) < position]
            self.committing_since = time.monotonic()
            try:
                journal.commit(commit, passed, position)
            finally:
                self.committing_since = None

        clock = self._shared.clock
        commit = engine.step(own, clock.today(), clock.now(), persist, bool(clock.pinned))
        self.inbox.stored = journal.position
        self._shared.observer.committed(commit)
        return commit


def _offset(received: Received) -> int:
    assert received.where.offset is not None
    return received.where.offset
