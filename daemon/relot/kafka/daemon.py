"""One replica: it checks the topics, joins the group, and runs the partitions that it is given."""

import asyncio
import logging
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Literal

from relot.domain.errors import UserError
from relot.engine.engine import Engine
from relot.kafka.agent import Application
from relot.kafka.cluster import Cluster
from relot.kafka.connection import Connection
from relot.kafka.copies import Watch
from relot.kafka.errors import Interrupted
from relot.kafka.inbox import Inbox
from relot.kafka.partition import Partition, Shared
from relot.kafka.survey import survey
from relot.kafka.topics import Topics, check_names, describe, prepare
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock
from relot.service.daemon import KafkaObserver
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_PROBE_SECONDS = 2.0
_STALL_SECONDS = 30  # a change of leader holds a commit up for less


class KafkaDaemon:
    mode: Literal["kafka"] = "kafka"

    def __init__(
        self, settings: Settings, optimizer: Optimizer, clock: Clock, observer: KafkaObserver
    ) -> None:
        check_names(settings)
        self._settings = settings
        self._parts = optimizer, clock, observer
        self._stopping = threading.Event()
        self._cluster = Cluster(Connection(settings), self._stopping)
        self._copies = Watch(self._cluster, settings, observer)
        self._shared: Shared | None = None
        self._held: dict[int, Partition] | None = None  # replaced whole; None until it has joined
        self._lost: list[Partition] = []  # which may be finishing a step
        self._outage: str | None = "connecting to Kafka"
        self._failures: list[BaseException] = []

    @property
    def topics(self) -> Topics | None:
        """None until they have been checked."""
        return self._shared.topics if self._shared else None

    def engines(self) -> Sequence[Engine]:
        return [engine for partition in self._partitions() if (engine := partition.engine)]

    def trouble(self) -> str | None:
        if self._stopping.is_set():
            return "stopping"
        if self._outage or self._held is None:
            return self._outage or "joining the consumer group"
        if self._copies.stall:
            return self._copies.stall
        for partition in self._partitions():
            if (since := partition.committing_since) and time.monotonic() - since > _STALL_SECONDS:
                return f"waiting for Kafka to take a commit of partition {partition.number}"
        restoring = [str(p.number) for p in self._partitions() if not p.engine]
        return f"restoring partition {', '.join(restoring)}" if restoring else None

    def lag(self) -> int:
        return sum(partition.inbox.lag() for partition in self._partitions())

    def inboxes(self) -> Mapping[int, Inbox]:
        return {partition.number: partition.inbox for partition in self._partitions()}

    def assign(self, numbers: set[int]) -> None:
        """A partition that stays is not disturbed. Fencing covers one that was away meanwhile."""
        shared, held = self._shared, self._held or {}
        if shared is None or self._stopping.is_set():
            return
        if any(number >= shared.topics.input.partitions for number in numbers):
            self.fail(_changed(shared.topics.input.name))
            return
        lost = [partition for number, partition in held.items() if number not in numbers]
        self._lost = [partition for partition in self._lost if partition.is_alive()] + lost
        self._held = {n: held.get(n) or Partition(n, shared) for n in sorted(numbers)}
        for partition in lost:
            partition.stop()
        for number in numbers - held.keys():
            self._held[number].start()
        log.info("Holding partitions %s", sorted(numbers))

    def stop(self) -> None:
        """`run` returns after the steps under way."""
        self._stopping.set()
        for partition in self._partitions():
            partition.stop()

    def fail(self, error: BaseException) -> None:
        self._failures.append(error)
        self.stop()

    async def run(self, client_id: str = "relot") -> None:
        """Returns once `stop` has been called, or raises what brought the replica down.

        `client_id` is the name under which the group lists this replica.
        """
        while not self._shared and not self._stopping.is_set():
            await asyncio.to_thread(self._attend)
        if not self._stopping.is_set():
            connection = self._cluster.connection
            await self._consume(Application(self._settings, connection, self, client_id))
        if self._failures:
            raise self._failures[0]

    async def _consume(self, app: Application) -> None:
        starting = asyncio.create_task(app.start())  # it ends only once the group is joined
        try:
            while not self._stopping.is_set():
                await asyncio.to_thread(self._attend)
                if crash := app.crash_reason or (starting.done() and starting.exception()):
                    self.fail(crash)
        finally:
            self.stop()
            # The group is left last, so that the next owner fences no commit of ours.
            for partition in *self._partitions(), *self._lost:
                await asyncio.to_thread(partition.join)
            await app.stop()
            starting.cancel()

    def _attend(self) -> None:
        """One round of setting up or, after that, of watching over the brokers and the topics."""
        try:
            if self._shared:
                self._watch(self._shared)
            else:
                found = prepare(self._cluster, self._settings)
                self._cluster.connection.check_certificates()
                self._copies.check(found)
                survey(self._cluster, found)
                self._shared = Shared(self._settings, *self._parts, self._cluster, found, self.fail)
        except Interrupted as error:
            if not self._stopping.is_set():
                log.warning("%s. Trying again", error)
            self._outage = "waiting for Kafka"
            self._stopping.wait(1)
        else:
            if self._outage:
                log.info("Connected to Kafka at %s", self._cluster.connection.name)
            self._outage = None

    def _watch(self, shared: Shared) -> None:
        if self._stopping.wait(_PROBE_SECONDS):
            return
        self._cluster.brokers()
        described = [describe(self._cluster, topic.name) for topic in shared.topics]
        for topic, (found, _) in zip(shared.topics, described, strict=True):
            if found.partitions != topic.partitions or not found.has_id(topic.id):
                raise _changed(topic.name)
        self._copies.look(described)

    def _partitions(self) -> list[Partition]:
        return list((self._held or {}).values())


def _changed(topic: str) -> UserError:
    return UserError(
        f"The topic {topic} was created anew, or given more partitions, while relot ran. "
        "Start relot again, and it will say what to mend."
    )
