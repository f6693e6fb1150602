"""What relot asks the brokers about its topics."""

from collections.abc import Iterable
from concurrent.futures import wait
from typing import NamedTuple

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    ConfigResource,
    OffsetSpec,
    ResourceType,
)
from confluent_kafka.cimpl import NewTopic

from relot.domain.errors import UserError
from relot.kafka.connection import Connection
from relot.kafka.errors import Interrupted, trying

_PATIENCE = 5  # seconds


class Topic(NamedTuple):
    name: str
    id: str  # changes if the topic is deleted and created again
    partitions: int


class Cluster:
    """Every method blocks, and raises Interrupted if the brokers are away."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._complaints: list[KafkaError] = []
        self._reached = False
        with trying("set up the Kafka client"):
            self._admin = AdminClient(connection.for_admin(self._complaints.append))

    def brokers(self) -> int:
        """How many there are. This is the call that says why none can be reached."""
        self._admin.poll(0)
        self._complaints.clear()
        asked = self._admin.describe_cluster(request_timeout=_PATIENCE)
        while not wait([asked], timeout=0.1).done:
            self._admin.poll(0)
            # Once it has worked, a refusal is more likely the broker's passing trouble than ours.
            if not self._reached:
                for complaint in self._complaints:
                    _stop_if_refused(complaint)
        try:
            count = len(asked.result().nodes)
        except KafkaException as exception:
            causes = [c for c in self._complaints if c.code() != KafkaError._ALL_BROKERS_DOWN]
            cause = (causes or exception.args)[-1].str()
            raise Interrupted(f"Cannot reach Kafka at {self.connection.name}: {cause}") from None
        self._reached = True
        return count

    def topic(self, name: str) -> Topic | None:
        with trying(f"describe the topic {name}"):
            asked = self._admin.describe_topics(TopicCollection([name]), request_timeout=_PATIENCE)
            try:
                found = asked[name].result()
            except KafkaException as exception:
                if exception.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                    return None
                raise
        return Topic(name, str(found.topic_id), len(found.partitions))

    def create(self, name: str, partitions: int, copies: int, config: dict[str, str]) -> None:
        with trying(f"create the topic {name}"):
            topic = NewTopic(name, partitions, copies, config=config)
            try:
                self._admin.create_topics([topic], request_timeout=4 * _PATIENCE)[name].result()
            except KafkaException as exception:
                if exception.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise

    def cleanup_policy(self, name: str) -> str:
        with trying(f"read the settings of the topic {name}"):
            resource = ConfigResource(ResourceType.TOPIC, name)
            asked = self._admin.describe_configs([resource], request_timeout=_PATIENCE)
            return str(asked[resource].result()["cleanup.policy"].value)

    def starts(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        earliest = OffsetSpec.earliest()  # type: ignore[no-untyped-call]
        return self._offsets(topic, partitions, earliest, committed=False)

    def ends(self, topic: str, partitions: Iterable[int], *, committed: bool) -> dict[int, int]:
        """With `committed`, a partition ends where its first open transaction begins."""
        latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
        return self._offsets(topic, partitions, latest, committed)

    def _offsets(
        self, topic: str, partitions: Iterable[int], which: OffsetSpec, committed: bool
    ) -> dict[int, int]:
        level = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        with trying(f"read the offsets of the topic {topic}"):
            asked = self._admin.list_offsets(
                {TopicPartition(topic, number): which for number in partitions},
                isolation_level=level,
                request_timeout=_PATIENCE,
            )
            return {place.partition: answer.result().offset for place, answer in asked.items()}


def _stop_if_refused(complaint: KafkaError) -> None:
    if complaint.code() == KafkaError._AUTHENTICATION:
        mend = "Check kafka_sasl_mechanism, kafka_sasl_username and the password."
    elif "certificate" in complaint.str():
        mend = "Check kafka_ca_file, kafka_cert_file and the broker's host name."
    else:
        return
    raise UserError(f"Cannot connect to Kafka: {complaint.str()}. {mend}")
