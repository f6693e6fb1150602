"""The state topic to a backup, and a backup to the state topic."""

import threading
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path

from relot.domain.errors import UserError
from relot.embedded.backup import Backup, Offset, save_entries
from relot.engine.commit import NO_SITE, floor_entry
from relot.engine.storage.entries import Entry
from relot.kafka import state
from relot.kafka.binding import partition_of
from relot.kafka.cluster import Cluster, Topic
from relot.kafka.connection import Connection
from relot.kafka.errors import no_second_try
from relot.kafka.group import Group
from relot.kafka.journal import Journal
from relot.kafka.reading import read
from relot.kafka.restore import fold
from relot.kafka.topics import check_names, prepare
from relot.service.settings import Settings

_MEND = "Check the brokers, and run the command again."


def save_topic(settings: Settings, target: Path, now: datetime) -> Backup:
    """Takes each partition as one of its commits left it, and disturbs no replica."""
    name = settings.kafka_state_topic
    entries: list[Entry] = []
    offsets: list[Offset] = []
    with no_second_try(_MEND):
        cluster = Cluster(Connection(settings))
        if (topic := cluster.topic(name)) is None:
            raise UserError(f"The topic {name} does not exist. Check kafka_state_topic.")
        for number in range(topic.partitions):
            label = state.label(name, number)
            head, records, _ = fold(_whole_commits(cluster, name, number), label)
            entries += state.to_entries(records, label)
            if head:
                offsets.append(Offset(number, head.input_id, head.position))
    if not offsets:
        raise UserError(f"The topic {name} holds no state. Check kafka_state_topic.")
    # Each partition has counters of its own. The highest are written last, and so are kept.
    entries.sort(key=lambda entry: int(entry.value or 0) if entry.site == NO_SITE else 0)
    return save_entries(entries, offsets, target, now)


def restore_topic(settings: Settings, backup: Backup, replace: bool, now: datetime) -> bool:
    """Returns whether the input topic is the one that the backup had been reading."""
    check_names(settings)
    floor, never = floor_entry(backup.floor(now)), threading.Event()
    with no_second_try(_MEND):
        cluster = Cluster(Connection(settings))
        topics = prepare(cluster, settings)
        numbers = range(topics.input.partitions)
        if Group(settings, never).has_members():
            raise UserError(
                f"Replicas are running in the group {settings.kafka_group}. Stop them first. "
                "One that was killed counts until kafka_session_timeout has passed."
            )
        if not replace and any(cluster.ends(topics.state.name, numbers, committed=False).values()):
            raise UserError(
                f"The topic {topics.state.name} holds a state. Pass --replace to write over it, "
                "or name another kafka_state_topic."
            )
        if backup.path:
            positions = _positions(backup, topics.input)
        else:  # the last days' events would make a wrong book of their own
            positions = cluster.ends(topics.input.name, numbers, committed=True)
        shares: list[list[Entry]] = [[floor] for _ in numbers]
        for entry in backup.entries:
            if entry.site != NO_SITE:
                shares[partition_of(entry.site, len(shares))].append(entry)
        for number, entries in enumerate(shares):
            with closing(Journal(cluster, topics, number, never)) as journal:
                journal.overwrite(entries, positions.get(number))
    return bool(positions)


def _positions(backup: Backup, events: Topic) -> dict[int, int]:
    """What may be another topic is read from its start, since repeats do no harm."""
    own = (each for each in backup.offsets if events.surely_has_id(each.topic_id))
    return {each.partition: each.offset for each in own}


def _whole_commits(
    cluster: Cluster, topic: str, number: int
) -> Iterator[tuple[bytes, bytes | None]]:
    """The log up to its last head, which is the last record of every commit."""
    start, begun = 0, []
    # A second leg, since compaction may meanwhile have dropped a record for one past the end.
    for _ in range(2):
        ends = cluster.ends(topic, [number], committed=True)
        for batch in read(cluster.connection, topic, {number: start}, ends):
            for record in batch:
                start = (record.offset() or 0) + 1
                begun.append((record.key() or b"", record.value()))
                if record.key() == state.HEAD:
                    yield from begun
                    begun.clear()
