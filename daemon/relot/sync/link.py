"""What sync and the mirror need of relot, over HTTP or through Kafka."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from msgspec import Raw, Struct

from relot.domain.book import Polled
from relot.domain.cloudevents import Event
from relot.domain.errors import UserError
from relot.domain.outputs import Reservation


class Published(Struct):
    """An output event. Its data is decoded only if its type is of use."""

    type: str
    sequence: str
    data: Raw


class Listing(NamedTuple):
    """All the site's reservations, as they stand after the event with this sequence."""

    sequence: int
    reservations: list[Reservation]


class Link(Protocol):
    """Each method raises UserError if relot cannot be reached."""

    def polled(self) -> Polled | None:
        """What the site holds, or None if it has had no poll."""

    def send(self, events: Sequence[Event], book: str) -> None:
        """Returns once the site has applied the poll."""

    def follow(self, sequence: int | None) -> Iterator[Listing | list[Published]]:
        """The events after this sequence, for ever. Where some are missing, a listing comes."""


def refused(cause: str) -> UserError:
    cause = cause.replace("import it again with --confirm", "run `relot sync --once --confirm`")
    return UserError(f"relot has refused the poll, and nothing has changed: {cause}.")


def unbroken(events: Sequence[Published], after: int) -> list[Published]:
    """Those that come before any gap."""
    numbered = enumerate(events, after + 1)
    gap = next((n for n, event in numbered if int(event.sequence) != n), after + 1 + len(events))
    return list(events[: gap - after - 1])
