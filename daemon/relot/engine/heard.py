"""How late it is at a site, by its senders' clocks. That dates each change to a reservation.

The machine's clock would make a replay end differently. The latest time of all would let one
wrong clock date everything for two days. So it goes by the two senders that spoke last.
"""

from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import NamedTuple

_MIDNIGHT = ""  # no event has this source
_CLOCKS_DIFFER = timedelta(minutes=5)


class Arrival(NamedTuple):
    """Nothing happens after its own arrival. On a pinned day, only the day of that is known."""

    time: datetime | None
    latest: datetime

    @classmethod
    def on(cls, day: date, zone: tzinfo | None = UTC) -> "Arrival":
        return cls(None, datetime.combine(day, datetime.max.time(), zone))

    def is_before(self, claimed: datetime) -> bool:
        return claimed - self.latest > (_CLOCKS_DIFFER if self.time else timedelta())


class Heard:
    def __init__(self, times: dict[str, datetime] | None = None) -> None:
        self.times = times or {}  # by source, the last to speak last

    def note(self, source: str, time: datetime) -> None:
        others = [each for each in self.times.items() if each[0] != source]
        self.times = dict([*others[-1:], (source, time)])

    def note_midnight(self, time: datetime) -> None:
        if self.times:  # or else no event can be late
            self.note(_MIDNIGHT, time)

    def latest(self) -> datetime:
        return max(self.times.values())
