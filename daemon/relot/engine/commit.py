"""What comes out of a step, for a journal to store."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from msgspec import Struct

from relot.domain.outputs import EventRejected
from relot.engine.announce import Decision
from relot.engine.received import Received
from relot.engine.storage.entries import Entry

NO_SITE = ""  # owns the rejections, whose input may name no site


class Receipt(Struct, frozen=True):
    received: Received
    outcome: Literal["applied", "duplicate", "stale", "rejected"]
    rejection: EventRejected | None = None


class Published(Struct, frozen=True, gc=False):
    site: str  # NO_SITE for a rejection
    sequence: int
    body: bytes


@dataclass(slots=True)
class Commit:
    """What one step must make durable, all or nothing."""

    receipts: list[Receipt] = field(default_factory=list)  # one for each input that was consumed
    entries: list[Entry] = field(default_factory=list)
    events: list[Published] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)  # those that published something


def fresh_sequence(now: datetime) -> int:
    """Above all that was ever published, also by a state that is lost.

    No source publishes an event each microsecond, so none catches up with the clock.
    """
    return int(now.timestamp() * 1_000_000)


def floor_entry(floor: int) -> Entry:
    """Makes the engine that is restored with it go on above this sequence, in every source."""
    return Entry(NO_SITE, "floor", "", b"%d" % floor)
