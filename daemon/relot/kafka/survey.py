"""Checking the stored state against the topics, before anything is written."""

import time
from collections.abc import Iterable

from relot.domain.errors import UserError
from relot.kafka import state
from relot.kafka.cluster import Cluster
from relot.kafka.published import check_partitions
from relot.kafka.reading import read
from relot.kafka.state import Head, label
from relot.kafka.topics import Topics

_SECOND_LOOK_SECONDS = 2


def survey(cluster: Cluster, topics: Topics) -> None:
    """Looks at every head, since a fault in another replica's is as good a reason to stop.

    What takes a partition's whole state to judge is judged when it is claimed.
    """
    # Asked first: a replica that starts meanwhile stores its heads before it publishes.
    ends = cluster.ends(topics.output.name, range(topics.output.partitions), committed=False)
    heads = _heads(cluster, topics)
    if any(ends.values()) and not heads:
        raise UserError(
            f"Events have been published to {topics.output.name}, but {topics.state.name} holds no "
            "state, so relot would publish the same sequence numbers again. Check "
            f"kafka_state_topic. {state.RESTORE}"
        )
    for head in heads.values():
        _check_homes(topics, head)
        check_partitions(topics, head)


def resume_at(
    cluster: Cluster, topics: Topics, number: int, head: Head | None, may_reset: bool
) -> int:
    """The offset of a partition's next input."""
    events = topics.input
    start = cluster.starts(events.name, [number])[number]
    if head is None:
        return start
    _check_homes(topics, head)
    end = cluster.ends(events.name, [number], committed=False)[number]
    if head.position > end:  # a leader that has just been replaced may still answer
        time.sleep(_SECOND_LOOK_SECONDS)
        cluster.forget()
        end = cluster.ends(events.name, [number], committed=False)[number]
    if events.has_id(head.input_id) and start <= head.position <= end:
        return head.position
    if may_reset:
        return start
    if not events.has_id(head.input_id):
        why = "the topic was created anew, or is another one"
    elif head.position < 0:
        why = "the position was lost when an empty head was written over the state"
    elif head.position < start:
        why = "events were deleted before relot read them"
    else:
        why = "the broker has lost events"
    raise UserError(
        f"The stored position {head.position} is outside {label(events.name, number)}, which runs "
        f"from {start} to {end}: {why}. To go on from the start of the log, run once with "
        "RELOT_KAFKA_RESET_POSITION=true. Then send the missing events again, or a new import."
    )


def _check_homes(topics: Topics, head: Head) -> None:
    events = topics.input
    if head.partitions != events.partitions:
        raise UserError(
            f"The state was stored for {head.partitions} partitions, but {events.name} now has "
            f"{events.partitions}, which would give sites other homes. Kafka cannot take "
            f"partitions away: create {events.name} and {topics.state.name} again with "
            f"{head.partitions} and copy the state, or start on new topics and import the book."
        )


def _heads(cluster: Cluster, topics: Topics) -> dict[int, Head]:
    """A head is near the end of its partition, unless aborted records follow it."""
    topic = topics.state.name
    sought: Iterable[int] = range(topics.state.partitions)
    ends = cluster.ends(topic, sought, committed=True)
    values: dict[int, bytes] = {}
    reach = 8
    while sought:
        starts = {number: max(0, ends[number] - reach) for number in sought}
        for records in read(cluster.connection, topic, starts, ends):
            for record in records:
                if record.key() == state.HEAD:
                    values[record.partition() or 0] = record.value() or b""
        sought = [number for number, start in starts.items() if start and number not in values]
        reach *= 64
    return {n: state.read_head(value, label(topic, n)) for n, value in values.items()}
