"""Holding a partition's state against what has been published, so that no sequence is used twice.

The head marks where the partition's events end. Only what lies past the marks has to be read.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import gcd

import msgspec
from msgspec import Struct

from relot.domain.errors import UserError
from relot.engine.commit import NO_SITE
from relot.engine.storage.entries import Entry
from relot.kafka.binding import partition_of
from relot.kafka.cluster import Cluster, Topic
from relot.kafka.errors import Interrupted
from relot.kafka.reading import read
from relot.kafka.state import RESTORE, Head, Mark, label
from relot.kafka.topics import Topics

# The last event is followed by its commit's marker, which a new coordinator may write again.
_MARKERS = 2


class _SiteRecord(Struct):
    sequence: int


class _Event(Struct):
    sequence: str


class Published:
    """What one partition has published: to the output, and to the topic of rejections."""

    def __init__(self, cluster: Cluster, topics: Topics, number: int) -> None:
        self._cluster, self._topics, self._number = cluster, topics, number
        # Both topics place a site by the same hash, so only some partitions can hold ours.
        step = gcd(topics.input.partitions, topics.output.partitions)
        self._has_own_outputs = step == topics.input.partitions
        self.output = self._end(topics.output, range(number % step, topics.output.partitions, step))
        self.rejected = self._end(
            topics.rejected, [partition_of(str(number), topics.rejected.partitions)]
        )

    def highest(self, head: Head | None, stopping: threading.Event) -> dict[str, int]:
        """Each site's highest sequence past the head's marks. NO_SITE has the rejections'."""
        topics, own = self._topics, str(self._number)
        output, rejected = (head.output, head.rejected) if head else (None, None)
        if head:
            check_partitions(topics, head)
        self._check_expired(head)

        def is_ours(site: str) -> bool:
            return partition_of(site, topics.input.partitions) == self._number

        sites = self._scan(topics.output, output, self.output, is_ours, stopping)
        rejections = self._scan(topics.rejected, rejected, self.rejected, own.__eq__, stopping)
        return sites | {NO_SITE: rejections.get(own, 0)}

    def check(self, entries: Iterable[Entry], highest: dict[str, int]) -> None:
        stored = sequences(entries)
        for site, sequence in highest.items():
            if sequence > stored[site]:
                whose = "its rejections" if site == NO_SITE else f"site {site!r}"
                raise self._behind(
                    f"it has {whose} at sequence {stored[site]}, and {sequence} has been published"
                )

    def _check_expired(self, head: Head | None) -> None:
        """Events that have expired cannot be read, but their offsets show that they were there."""
        topic = self._topics.output
        for number, start in self._cluster.starts(topic.name, self.output.offsets).items():
            if head is None:
                unaccounted = start > 0
            elif head.output and head.output.id == topic.id and self._has_own_outputs:
                unaccounted = start > head.output.offsets.get(number, 0) + _MARKERS
            else:
                unaccounted = False
            if unaccounted:
                raise self._behind(
                    f"it does not account for events that have expired from "
                    f"{label(topic.name, number)}"
                )

    def _scan(
        self,
        topic: Topic,
        mark: Mark | None,
        end: Mark,
        is_ours: Callable[[str], bool],
        stopping: threading.Event,
    ) -> dict[str, int]:
        marked = mark.offsets if mark and mark.id == topic.id else {}
        starts = {number: marked.get(number, 0) for number in end.offsets}
        # One offset past the mark is the marker of our own last commit.
        ends = {n: at for n, at in end.offsets.items() if at > starts[n] + bool(starts[n])}
        decode = msgspec.json.Decoder(_Event).decode
        highest: dict[str, int] = {}
        for batch in read(self._cluster.connection, topic.name, {n: starts[n] for n in ends}, ends):
            if stopping.is_set():
                raise Interrupted("The restore was called off")
            for record in batch:
                try:
                    if is_ours(key := (record.key() or b"").decode()) and key:
                        sequence = int(decode(record.value() or b"").sequence)
                        highest[key] = max(sequence, highest.get(key, 0))
                except ValueError:  # not relot's, so it uses up no sequence
                    continue
        for number, start in starts.items():  # another's open transaction can hold an end back
            end.offsets[number] = max(end.offsets[number], start)
        return highest

    def _end(self, topic: Topic, numbers: Iterable[int]) -> Mark:
        ends = self._cluster.ends(topic.name, numbers, committed=True)
        return Mark(topic.id, topic.partitions, ends)

    def _behind(self, why: str) -> UserError:
        return UserError(
            f"{label(self._topics.state.name, self._number)} is behind its output: {why}. relot "
            f"would publish the same sequence numbers again. Check kafka_state_topic. {RESTORE} "
            "`relot backup` saves this state as it is."
        )


def sequences(entries: Iterable[Entry]) -> defaultdict[str, int]:
    """What each site's next sequence will be above, and under NO_SITE the rejections'."""
    floor, found = 0, {}  # a restore sets the floor, and each source jumps to it
    for site, kind, _, value in entries:
        with suppress(ValueError):  # it then counts as 0, and is refused
            if (site, kind) == (NO_SITE, "floor"):
                floor = int(value or 0)
            elif (site, kind) == (NO_SITE, "rejections"):
                found[site] = int(value or 0)
            elif kind == "site":
                found[site] = msgspec.json.decode(value or b"", type=_SiteRecord).sequence
    return defaultdict(lambda: floor, {site: max(own, floor) for site, own in found.items()})


def check_partitions(topics: Topics, head: Head) -> None:
    for topic, mark, setting in (
        (topics.output, head.output, "kafka_output_topic"),
        (topics.rejected, head.rejected, "kafka_rejected_topic"),
    ):
        if mark and mark.id == topic.id and mark.partitions != topic.partitions:
            raise UserError(
                f"The topic {topic.name} had {mark.partitions} partitions and now has "
                f"{topic.partitions}, so a reader could get a source's new events before its old "
                f"ones. Let the readers finish it. Then create it again, or name a new {setting}."
            )
