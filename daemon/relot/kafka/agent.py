"""The Faust application. Every private hook of Faust and aiokafka that relot uses is here.

A message of the agent's stream is a parcel: one fetch from one partition, with the offsets that
it spans. Faust drops messages at a rebalance and its group offsets can jump, so the inboxes say
where to read, and a parcel that does not follow on is fetched again.
"""

import asyncio
import logging
import tempfile
from collections import defaultdict
from collections.abc import AsyncIterable, Mapping
from contextlib import nullcontext
from itertools import count
from typing import Any, Protocol

import faust
import mode
from aiokafka import AIOKafkaConsumer, ConsumerRecord  # type: ignore[import-untyped]
from aiokafka.errors import KafkaConnectionError, KafkaError  # type: ignore[import-untyped]
from faust.app.base import BootStrategy
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from relot.domain.errors import UserError
from relot.kafka.connection import Connection
from relot.kafka.fetching import Fetcher
from relot.kafka.inbox import Inbox, Parcel
from relot.service.settings import Settings

log = logging.getLogger(__name__)
_faust_log = logging.getLogger("faust")  # or its services would chatter under this module's name

_REPORT_SECONDS = 1.0
_LEAVE_SECONDS = 3.0
_REBALANCE_MS = 5_000  # a replica finishes no step before it joins again


class Replica(Protocol):
    def assign(self, numbers: set[int]) -> None:
        """These are now the replica's partitions, and no others."""

    def inboxes(self) -> Mapping[int, Inbox]: ...

    def fail(self, error: BaseException) -> None: ...


class _Boot(BootStrategy):
    enable_kafka_producer = False  # the journals write
    enable_sensors = False


class _NoTables(TableManager):
    logger = _faust_log

    async def on_start(self) -> None:
        """As Faust's, without its second of waiting for tables to be declared."""
        await self._update_channels()
        await self.recovery.start()


class Application(faust.App):
    BootStrategy = _Boot
    logger = _faust_log

    def __init__(
        self, settings: Settings, connection: Connection, replica: Replica, client_id: str
    ) -> None:
        _hush_libraries()
        super().__init__(
            settings.kafka_group,
            broker="aiokafka://",  # only picks the driver: the addresses are in `connection`
            datadir=tempfile.gettempdir(),
            TableManager=_NoTables,
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            agent_supervisor=mode.CrashingSupervisor,
            key_serializer="raw",
            value_serializer="raw",
            loop=asyncio.get_running_loop(),
        )
        self.settings, self.connection, self.replica = settings, connection, replica
        self.client_id = client_id

        async def deliver(parcels: AsyncIterable[Parcel]) -> None:
            async for parcel in parcels:
                if inbox := replica.inboxes().get(parcel.partition):
                    inbox.offer(parcel)

        self.agent(self.topic(settings.kafka_input_topic, acks=False), name="deliver")(deliver)

    async def on_first_start(self) -> None:
        """Faust would make folders for its tables, which a kill would leave behind."""

    def _new_transport(self) -> driver.Transport:
        return _Transport(self.conf.broker_consumer, self)


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    app: Application
    logger = _faust_log

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        settings = self.app.settings
        session = round(settings.kafka_session_timeout * 1_000)
        rebalance = min(session, _REBALANCE_MS)
        consumer = AIOKafkaConsumer(
            **self.app.connection.for_aiokafka(),
            client_id=self.app.client_id,
            group_id=settings.kafka_group,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",  # a reset would skip input in silence
            fetch_max_wait_ms=100,
            session_timeout_ms=session,
            heartbeat_interval_ms=min(session // 4, 500),  # it brings the news of a rebalance
            rebalance_timeout_ms=rebalance,
            # A join may take the whole rebalance. But a heartbeat to a frozen coordinator takes
            # this long too, and the next coordinator must be found within the session.
            request_timeout_ms=rebalance + 2_000,
            metadata_max_age_ms=round(self.app.connection.patience * 500),
            # A standby never polls, and aiokafka would take it out of the group for good.
            max_poll_interval_ms=2**62,
        )
        _connect_side_by_side(consumer._client)
        topic = settings.kafka_input_topic
        self._fetcher = Fetcher(consumer, self.app.connection, topic, self.app.replica.inboxes)
        self._numbers = count()
        return consumer

    async def on_start(self) -> None:
        while not self.app.should_stop:
            try:
                await super().on_start()
            except KafkaConnectionError as error:
                log.warning("Cannot join the group, and will try again: %s", error)
                await self._ensure_consumer().stop()
                await asyncio.sleep(1)
            else:
                self.add_future(self._keep_reporting())
                return

    async def on_thread_stop(self) -> None:
        try:
            await asyncio.wait_for(super().on_thread_stop(), _LEAVE_SECONDS)
        # With the brokers away, aiokafka's stop hangs, or lets a cancellation of its own escape.
        except (TimeoutError, KafkaError, asyncio.CancelledError):
            await self._ensure_consumer()._client.close()

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._fetcher.revoked()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self._fetcher.assigned()
        numbers = {place.partition for place in assigned}
        self.parent_loop.call_soon_threadsafe(self.app.replica.assign, numbers)
        await super().on_partitions_assigned(assigned, generation_id)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        return {}

    async def getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        topic = self.app.settings.kafka_input_topic
        try:
            parcels: list[Parcel] = await self.call_thread(self._fetcher.fetch)
        except KafkaError as error:
            self._give_up(error)
            return {}
        return {TP(topic, parcel.partition): [self._message(topic, parcel)] for parcel in parcels}

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would take a silent topic, or its own lack of commits, for a fault."""

    def _message(self, topic: str, parcel: Parcel) -> ConsumerRecord[None, Parcel]:
        # Numbered in turn, since Faust drops a message whose offset it has passed.
        number = next(self._numbers)
        return ConsumerRecord(topic, parcel.partition, number, 0, 0, None, parcel, None, 0, 0, ())

    async def _keep_reporting(self) -> None:
        while not self.should_stop:
            try:
                # Only a fetch would raise these, and there is none before the group is joined.
                self._ensure_consumer()._coordinator.check_errors()
                await self._fetcher.report()
                await self._fetcher.measure_backlog()
            except KafkaError as error:
                self._give_up(error)
            await self.sleep(_REPORT_SECONDS)

    def _give_up(self, error: KafkaError) -> None:
        settings = self.app.settings
        if not (error.retriable or self.app.should_stop):
            self.app.replica.fail(
                UserError(
                    f"Cannot consume {settings.kafka_input_topic} in the group "
                    f"{settings.kafka_group}: {error}. Check the rights of relot's account, and "
                    "that the brokers allow kafka_session_timeout."
                )
            )


class _Consumer(driver.Consumer):
    logger = _faust_log

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class _Transport(driver.Transport):
    Consumer = _Consumer


def _connect_side_by_side(client: Any) -> None:
    """aiokafka opens one connection at a time, so a frozen broker would keep it from the others."""
    connect = client._get_conn
    turns: defaultdict[tuple[int, int], asyncio.Lock] = defaultdict(asyncio.Lock)

    async def connect_in_turn(node: int, *, group: int = 0, **options: bool) -> Any:
        async with turns[node, group]:
            return await connect(node, group=group, **options)

    client._get_conn_lock_value, client._get_conn = nullcontext(), connect_in_turn


def _hush_libraries() -> None:
    """They log each retry. aiokafka's debug lines also hold the SASL exchange, password and all."""
    debugging = log.isEnabledFor(logging.DEBUG)
    for name, level in ("faust", "ERROR"), ("mode", "ERROR"), ("aiokafka", "CRITICAL"):
        logging.getLogger(name).setLevel("INFO" if debugging else level)
