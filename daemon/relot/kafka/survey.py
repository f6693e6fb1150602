"""Checking the stored state against the topics, before anything is written."""

from collections.abc import Iterable

from relot.domain.errors import UserError
from relot.kafka import state
from relot.kafka.cluster import Cluster
from relot.kafka.reading import read
from relot.kafka.state import Head
from relot.kafka.topics import Topics


def survey(cluster: Cluster, topics: Topics, may_reset: bool) -> None:
    """Looks at every partition, since a fault in another replica's is as good a reason to stop."""
    # Asked first: a replica that starts meanwhile stores its heads before it publishes.
    outputs = range(topics.output.partitions)
    ends = cluster.ends(topics.output.name, outputs, committed=False)
    has_published = ends != cluster.starts(topics.output.name, outputs)
    heads = _heads(cluster, topics)
    if has_published and not heads:
        raise UserError(
            f"The topic {topics.output.name} holds events, but {topics.state.name} holds no state, "
            "so relot would publish the same sequence numbers again. Check kafka_state_topic, or "
            "restore that topic. To start afresh, use an empty kafka_output_topic."
        )
    for number, head in heads.items():
        resume_at(cluster, topics, number, head, may_reset)


def resume_at(
    cluster: Cluster, topics: Topics, number: int, head: Head | None, may_reset: bool
) -> int:
    """The offset of a partition's next input."""
    events = topics.input
    if head and head.partitions != events.partitions:
        raise UserError(
            f"The state was stored for {head.partitions} partitions, but {events.name} now has "
            f"{events.partitions}, which would give sites other homes. Kafka cannot take "
            f"partitions away: create {events.name} and {topics.state.name} again with "
            f"{head.partitions} and copy the state, or start on new topics and import the book."
        )
    start = cluster.starts(events.name, [number])[number]
    if head is None:
        return start
    end = cluster.ends(events.name, [number], committed=False)[number]
    if head.input_id == events.id and start <= head.position <= end:
        return head.position
    if may_reset:
        return start
    if head.input_id != events.id:
        why = "the topic was created anew, or is another one"
    elif head.position < start:
        why = "events were deleted before relot read them"
    else:
        why = "the broker has lost events"
    raise UserError(
        f"The stored position {head.position} is outside {place(events.name, number)}, which runs "
        f"from {start} to {end}: {why}. To go on from the start of the log, run once with "
        "RELOT_KAFKA_RESET_POSITION=true. Then send the missing events again, or a new import."
    )


def place(topic: str, number: int) -> str:
    return f"{topic} (partition {number})"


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
    return {n: state.read_head(value, place(topic, n)) for n, value in values.items()}
