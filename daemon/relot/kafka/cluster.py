"""What relot asks the brokers. An answer that only means "unknown" never leaves this module."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    ConfigResource,
    OffsetSpec,
    ResourceType,
)
from confluent_kafka.cimpl import NewTopic

from relot.domain.errors import UserError
from relot.kafka.admin import Admin, Admins
from relot.kafka.connection import Connection

_ATTEMPT_SECONDS = 5
_DECLINED = (
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_CONFIG,
    KafkaError.POLICY_VIOLATION,
)
_NO_ID = "A" * 22  # from brokers that give their topics no ids


class Topic(NamedTuple):
    name: str
    id: str  # changes if the topic is deleted and created again
    partitions: int

    def surely_has_id(self, other: str) -> bool:
        return other == self.id != _NO_ID

    def has_id(self, other: str) -> bool:
        """True unless the ids are known to differ."""
        return other == self.id or _NO_ID in (other, self.id)


class Copies(NamedTuple):
    """Of one partition."""

    assigned: int
    in_sync: int  # 0 if it has no leader


class Described(NamedTuple):
    topic: Topic
    copies: list[Copies]


class Declined(UserError):
    """The brokers will not create a topic like this."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.for_copies = code == KafkaError.INVALID_REPLICATION_FACTOR


class Cluster:
    """Every method blocks, outlasts the loss of a broker, and raises Interrupted for worse."""

    def __init__(self, connection: Connection, stopping: threading.Event | None = None) -> None:
        self.connection = connection
        self._admins = Admins(connection, stopping or threading.Event())
        self._ask = self._admins.ask

    def brokers(self) -> list[int]:
        """The ids of those that are up."""

        def ask(admin: Admin) -> list[int]:
            asked = admin.client.describe_cluster(request_timeout=_ATTEMPT_SECONDS)
            if not (nodes := admin.result(asked).nodes):
                raise _unknown("no broker is listed")
            self.connection.learn((node.host, node.port) for node in nodes)
            return [node.id for node in nodes]

        return self._ask(f"reach Kafka at {self.connection.name}", ask)

    def describe(self, name: str) -> Described | None:
        def ask(admin: Admin) -> Described | None:
            names = TopicCollection([name])
            asked = admin.client.describe_topics(names, request_timeout=_ATTEMPT_SECONDS)
            try:
                found = admin.result(asked[name])
            except KafkaException as exception:
                if exception.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                    return None
                raise
            copies = [
                Copies(len(p.replicas), len(p.isr) if p.leader and p.leader.id >= 0 else 0)
                for p in sorted(found.partitions, key=lambda p: p.id)
            ]
            if not copies:
                raise _unknown("no partition is listed")
            return Described(Topic(name, str(found.topic_id), len(copies)), copies)

        return self._ask(f"describe the topic {name}", ask)

    def topic(self, name: str) -> Topic | None:
        described = self.describe(name)
        return described.topic if described else None

    def create(self, name: str, partitions: int, copies: int, config: dict[str, str]) -> None:
        def ask(admin: Admin) -> None:
            topic = NewTopic(name, partitions, copies, config=config)
            asked = admin.client.create_topics([topic], request_timeout=2 * _ATTEMPT_SECONDS)
            try:
                admin.result(asked[name])
            except KafkaException as exception:
                if exception.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise

        try:
            self._ask(f"create the topic {name}", ask)
        except UserError as error:
            if isinstance(cause := error.__cause__, KafkaException) and (
                (code := cause.args[0].code()) in _DECLINED
            ):
                raise Declined(str(error), code) from cause
            raise

    def topic_settings(self, name: str) -> dict[str, str]:
        """Always with `cleanup.policy`. A managed service may keep others to itself."""
        resource = ConfigResource(ResourceType.TOPIC, name)
        return self._settings(resource, f"the topic {name}", "cleanup.policy")

    def transaction_copies(self) -> int | None:
        """The copies that the brokers keep of their own log of transactions, if they will say."""
        name = "transaction.state.log.replication.factor"
        resource = ConfigResource(ResourceType.BROKER, str(self.brokers()[0]))
        try:
            copies = self._settings(resource, "a broker", None).get(name)
        except UserError:  # it takes a right that relot does not ask for
            return None
        return int(copies) if copies else None

    def starts(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        earliest = OffsetSpec.earliest()  # type: ignore[no-untyped-call]
        return self._offsets(topic, partitions, earliest, committed=False)

    def ends(self, topic: str, partitions: Iterable[int], *, committed: bool) -> dict[int, int]:
        """With `committed`, a partition ends where its first open transaction begins."""
        latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
        return self._offsets(topic, partitions, latest, committed)

    def forget(self) -> None:
        """The next question goes through a new client, which finds out afresh who leads what."""
        self._admins.forget()

    def _settings(self, resource: ConfigResource, of: str, needed: str | None) -> dict[str, str]:
        def ask(admin: Admin) -> dict[str, str]:
            asked = admin.client.describe_configs([resource], request_timeout=_ATTEMPT_SECONDS)
            entries: Mapping[str, Any] = admin.result(asked[resource])
            known = {name: e.value for name, e in entries.items() if e.value is not None}
            if needed and needed not in known:
                raise _unknown(f"{needed} is not given")
            return known

        return self._ask(f"read the settings of {of}", ask)

    def _offsets(
        self, topic: str, partitions: Iterable[int], which: OffsetSpec, committed: bool
    ) -> dict[int, int]:
        level = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        places = {TopicPartition(topic, number): which for number in partitions}

        def ask(admin: Admin) -> dict[int, int]:
            asked = admin.client.list_offsets(
                places, isolation_level=level, request_timeout=_ATTEMPT_SECONDS
            )
            offsets = {place.partition: admin.result(f).offset for place, f in asked.items()}
            for place in places:
                # For a leader that is dead, the client gives -1001 and no error.
                if offsets.get(place.partition, -1) < 0:
                    raise _unknown(f"the leader of partition {place.partition} did not answer")
            return offsets

        return self._ask(f"read the offsets of the topic {topic}", ask)


def _unknown(why: str) -> KafkaException:
    return KafkaException(KafkaError(KafkaError._BAD_MSG, why))
