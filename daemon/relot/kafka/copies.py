"""Whether the topics have copies enough to outlive a broker, and enough in sync to be written."""

import logging
from collections.abc import Iterable, Iterator, Mapping

from relot.domain.errors import UserError
from relot.kafka.cluster import Cluster, Described
from relot.kafka.topics import COPIES, Topics, alter, describe
from relot.service.daemon import KafkaObserver
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_REASSIGN = "Add copies with kafka-reassign-partitions.sh"


class Watch:
    def __init__(self, cluster: Cluster, settings: Settings, observer: KafkaObserver) -> None:
        self.stall: str | None = None  # why nothing can be committed
        self._cluster = cluster
        self._asked = settings.kafka_replication_factor
        self._observer = observer
        self._brokers = 0  # the most that were ever up at once
        self._said: set[str] = set()

    def check(self, topics: Topics) -> None:
        """Refuses fewer copies than the settings ask for. Other risks are only reported."""
        described = [describe(self._cluster, topic.name) for topic in topics]
        for topic, copies in described:
            if (fewest := min(c.assigned for c in copies)) < self._asked:
                raise UserError(
                    f"The topic {topic.name} has a replication factor of {fewest}, and "
                    f"kafka_replication_factor is {self._asked}. {_REASSIGN}, or lower the setting."
                )
        self.look(described)

    def look(self, described: Iterable[Described]) -> None:
        self._brokers = max(self._brokers, len(self._cluster.brokers()))
        stalls: list[str] = []
        risks: dict[str, list[str]] = {}
        for one in described:
            settings = self._cluster.topic_settings(one.topic.name)
            stalls += _stalls(one, settings)
            risks[one.topic.name] = list(self._risks(one, settings))
        findings = [*stalls[:1], *(risk for own in risks.values() for risk in own)]
        for finding in findings:
            if finding not in self._said:
                log.warning("%s", finding[0].upper() + finding[1:])
        self._said = set(findings)
        self.stall = stalls[0] if stalls else None
        self._observer.saw_topics(stalled=len(stalls), at_risk=sum(map(bool, risks.values())))

    def _risks(self, described: Described, settings: Mapping[str, str]) -> Iterator[str]:
        topic, fewest = described.topic, min(c.assigned for c in described.copies)
        loses = "so the loss of a broker can lose committed events"
        if fewest < (self._asked or min(COPIES, self._brokers)):
            yield (
                f"the topic {topic.name} has a replication factor of {fewest}, {loses}. "
                f"{_REASSIGN}, or accept it with kafka_replication_factor = {fewest}"
            )
        if fewest > 2 and settings.get("min.insync.replicas") == "1":
            mend = alter(topic, "min.insync.replicas=2")
            yield f"the topic {topic.name} has min.insync.replicas=1, {loses}. Run: {mend}"
        if fewest > 1 and settings.get("unclean.leader.election.enable") == "true":
            mend = alter(topic, "unclean.leader.election.enable=false")
            yield f"the topic {topic.name} allows unclean elections, {loses}. Run: {mend}"


def _stalls(described: Described, settings: Mapping[str, str]) -> Iterator[str]:
    for number, copies in enumerate(described.copies):
        needed = min(int(settings.get("min.insync.replicas", 1)), copies.assigned)
        if copies.in_sync < needed:
            yield (
                f"too few in-sync copies of {described.topic.name} (partition {number}): "
                f"{copies.in_sync} of the {needed} that a commit needs"
            )
