"""Creating relot's topics, and refusing ones on which it would go wrong."""

import logging
import time
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.kafka.cluster import Cluster, Declined, Described, Topic
from relot.kafka.errors import RECORD_BYTES, Interrupted
from relot.service.settings import Settings

log = logging.getLogger(__name__)

COPIES = 3

# The settings of a new topic, best first. A managed service caps some and forbids others.
_EVENTS = [
    {"cleanup.policy": "delete", "max.message.bytes": str(RECORD_BYTES)},
    {"cleanup.policy": "delete", "max.message.bytes": str(8 * 2**20)},
    {"cleanup.policy": "delete"},
]
_STATE = [
    # Only closed segments are compacted, and a restore reads all that is not.
    {"cleanup.policy": "compact", "segment.bytes": str(50 * 2**20), "segment.ms": "14400000"},
    {"cleanup.policy": "compact"},
]


class Topics(NamedTuple):
    input: Topic
    state: Topic
    output: Topic
    rejected: Topic


def prepare(cluster: Cluster, settings: Settings) -> Topics:
    """The daemon's four topics, created if need be, and checked."""
    events = event_topic(cluster, settings, settings.kafka_input_topic)
    state = _find(cluster, settings, settings.kafka_state_topic, events.partitions, _STATE)
    if (policy := cluster.topic_settings(state.name)["cleanup.policy"]) != "compact":
        raise UserError(
            f"The topic {state.name} has cleanup.policy={policy}, so Kafka would delete state. "
            f"Mend it with: {alter(state, 'cleanup.policy=compact')}"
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
        if "compact" in cluster.topic_settings(topic.name)["cleanup.policy"]:
            raise UserError(
                f"The topic {topic.name} is compacted, so Kafka would keep only the last event "
                f"of each site. Mend it with: {alter(topic, 'cleanup.policy=delete')}"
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


def describe(cluster: Cluster, name: str) -> Described:
    if not (described := cluster.describe(name)):
        raise Interrupted(f"The topic {name} has gone")  # a broker that is starting may say so too
    return described


def _find(
    cluster: Cluster, settings: Settings, name: str, partitions: int, configs: list[dict[str, str]]
) -> Topic:
    cluster.brokers()  # the question that says why none can be reached
    if topic := cluster.topic(name):
        return topic
    if not settings.kafka_create_topics:
        raise UserError(
            f"The topic {name} does not exist, and kafka_create_topics is false. Create it with "
            f"{partitions} partitions and cleanup.policy={configs[0]['cleanup.policy']}."
        )
    if copies := settings.kafka_replication_factor:
        _create(cluster, name, partitions, copies, configs)
    else:
        _create_with_most_copies(cluster, name, partitions, configs)
    for _ in range(50):  # the brokers learn of it a moment after the controller
        if topic := cluster.topic(name):
            log.info("Created the topic %s with %d partitions", name, topic.partitions)
            return topic
        time.sleep(0.1)
    raise Interrupted(f"The new topic {name} has not appeared")


def _create_with_most_copies(
    cluster: Cluster, name: str, partitions: int, configs: list[dict[str, str]]
) -> None:
    """The brokers that are up say nothing of how many there are, so the controller is asked.

    It counts those that are down, but not those that have yet to start for the first time.
    """
    for copies in range(COPIES, 0, -1):
        try:
            _create(cluster, name, partitions, copies, configs)
            return
        except Declined as declined:
            if not declined.for_copies or copies == 1:
                raise
            if copies <= (cluster.transaction_copies() or 0):
                raise Interrupted(
                    f"The topic {name} needs {copies} copies, like the brokers' own log of "
                    "transactions, and too few brokers are up"
                ) from declined


def _create(
    cluster: Cluster, name: str, partitions: int, copies: int, configs: list[dict[str, str]]
) -> None:
    if copies > 2:
        # With one copy in step, a broker's loss would take committed decisions with it.
        configs = [config | {"min.insync.replicas": "2"} for config in configs] + configs
    for config in configs:
        try:
            cluster.create(name, partitions, copies, config)
            return
        except Declined as declined:
            if declined.for_copies or config is configs[-1]:
                raise
            log.info("The brokers decline the topic %s with %s. Asking for less", name, config)


def alter(topic: Topic, setting: str) -> str:
    tool = "kafka-configs.sh --bootstrap-server HOST:PORT"
    return f"{tool} --alter --topic {topic.name} --add-config {setting}"
