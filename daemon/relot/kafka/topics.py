"""Creating relot's topics, and refusing ones on which it would go wrong."""

import logging
import time
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.kafka.cluster import Cluster, Topic
from relot.kafka.connection import RECORD_BYTES
from relot.kafka.errors import Interrupted
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_EVENTS = {"cleanup.policy": "delete", "max.message.bytes": str(RECORD_BYTES)}
_STATE = {
    "cleanup.policy": "compact",
    # Only closed segments are compacted, and a restore reads all that is not.
    "segment.bytes": str(32 * 2**20),
    "segment.ms": str(3_600_000),
}


class Topics(NamedTuple):
    input: Topic
    state: Topic
    output: Topic
    rejected: Topic


def prepare(cluster: Cluster, settings: Settings) -> Topics:
    """The daemon's four topics, created if need be, and checked."""
    events = event_topic(cluster, settings, settings.kafka_input_topic)
    state = _find(cluster, settings, settings.kafka_state_topic, events.partitions, _STATE)
    if (policy := cluster.cleanup_policy(state.name)) != "compact":
        raise UserError(
            f"The topic {state.name} has cleanup.policy={policy}, so Kafka would delete state. "
            f"Mend it with: {_alter(state, 'cleanup.policy=compact')}"
        )
    if state.partitions != events.partitions:
        raise UserError(
            f"The topic {events.name} has {events.partitions} partitions and {state.name} has "
            f"{state.partitions}, but they must have the same number. If {state.name} holds "
            f"state, create {events.name} again with {state.partitions}. If not, delete "
            f"{state.name} and create it with {events.partitions}."
        )
    output = event_topic(cluster, settings, settings.kafka_output_topic)
    rejected = event_topic(cluster, settings, settings.kafka_rejected_topic)
    for topic in events, output, rejected:
        if "compact" in cluster.cleanup_policy(topic.name):
            raise UserError(
                f"The topic {topic.name} is compacted, so Kafka would keep only the last event "
                f"of each site. Mend it with: {_alter(topic, 'cleanup.policy=delete')}"
            )
    return Topics(events, state, output, rejected)


def check_names(settings: Settings) -> None:
    names = [
        settings.kafka_input_topic,
        settings.kafka_state_topic,
        settings.kafka_output_topic,
        settings.kafka_rejected_topic,
    ]
    for name in names:
        if names.count(name) > 1:
            raise UserError(f"Two kafka_*_topic settings name {name}. Give each its own topic.")


def event_topic(cluster: Cluster, settings: Settings, name: str) -> Topic:
    return _find(cluster, settings, name, settings.kafka_partitions, _EVENTS)


def _find(
    cluster: Cluster, settings: Settings, name: str, partitions: int, config: dict[str, str]
) -> Topic:
    brokers = cluster.brokers()
    if topic := cluster.topic(name):
        return topic
    if not settings.kafka_create_topics:
        raise UserError(
            f"The topic {name} does not exist, and kafka_create_topics is false. Create it with "
            f"{partitions} partitions and cleanup.policy={config['cleanup.policy']}."
        )
    copies = settings.kafka_replication_factor or min(3, brokers)
    # With one copy in step, a broker's loss would take committed decisions with it.
    durable = {"min.insync.replicas": "2"} if copies > 2 else {}
    cluster.create(name, partitions, copies, config | durable)
    for _ in range(50):  # the brokers learn of it a moment after the controller
        if topic := cluster.topic(name):
            log.info("Created the topic %s with %d partitions", name, topic.partitions)
            return topic
        time.sleep(0.1)
    raise Interrupted(f"The new topic {name} has not appeared")


def _alter(topic: Topic, setting: str) -> str:
    tool = "kafka-configs.sh --bootstrap-server HOST:PORT"
    return f"{tool} --alter --topic {topic.name} --add-config {setting}"
