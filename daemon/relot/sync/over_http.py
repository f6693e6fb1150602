"""The link over HTTP."""

import time
from collections.abc import Iterator, Sequence
from itertools import islice

from msgspec import Struct

from relot.domain.book import Polled
from relot.domain.cloudevents import Event, encode_input
from relot.domain.errors import UserError
from relot.domain.outputs import EventRejected, Reservation
from relot.service.client import Client, Refused
from relot.service.logs import printable
from relot.sync.link import Listing, Published, refused, unbroken
from relot.sync.setup import Setup

_PER_REQUEST = 10  # events. Even at their largest they fit in one
_QUIET_SECONDS = 0.25


class _Answer(Struct):
    """The fields of all the answers that are read here."""

    polled: Polled | None = None
    rejections: list[EventRejected] = []
    events: list[Published] = []
    sequence: str = "0"
    reservations: list[Reservation] = []


class OverHttp:
    def __init__(self, setup: Setup) -> None:
        self._site, self._timeout = setup.own.site, setup.own.timeout
        try:
            self._client = Client(setup.url, setup.settings, self._timeout)
        except ValueError:
            raise UserError(
                f"{setup.name}: url is not of the form http://HOST:PORT. "
                "A token goes in RELOT_API_TOKEN or api_token_file."
            ) from None

    def polled(self) -> Polled | None:
        return self._ask("/v1/sync", also=404)[1].polled

    def send(self, events: Sequence[Event], book: str) -> None:
        lines, status = map(encode_input, events), 200
        while body := b"\n".join(islice(lines, _PER_REQUEST)):
            status, answer = self._ask("/v1/events", body)
            if answer.rejections:
                raise refused(printable(answer.rejections[0].cause))
        deadline = time.monotonic() + self._timeout
        # On Kafka, relot answers before it decides.
        while status == 202 and not ((polled := self.polled()) and polled.book == book):
            if time.monotonic() > deadline:
                raise UserError(
                    f"relot has not applied the poll in {self._timeout:g} s. "
                    "If it has refused it, its log says why."
                )
            time.sleep(_QUIET_SECONDS)

    def follow(self, sequence: int | None) -> Iterator[Listing | list[Published]]:
        while True:
            if sequence is None:
                listed = self._ask("/v1/reservations")[1]
                yield Listing(sequence := int(listed.sequence), listed.reservations)
            status, page = self._ask("/v1/events", also=410, after=sequence)
            if events := unbroken(page.events, sequence):
                sequence += len(events)
                yield events
            elif status == 410 or page.events:
                sequence = None
            else:
                yield []
                time.sleep(_QUIET_SECONDS)

    def _ask(
        self, path: str, body: bytes | None = None, also: int = 200, **query: int
    ) -> tuple[int, _Answer]:
        """`also` is a refusal that is no failure."""
        try:
            return self._client.ask(_Answer, path, body, site=self._site, **query)
        except Refused as refusal:
            status, place = refusal.status, self._client.url
            if status == also:
                return status, _Answer()
            said = f"answers {status}: {str(refusal).rstrip('.')}"
            if status == 405 and not body:
                said = "runs on Kafka, so its events are there. Set kafka, not url"
            raise UserError(f"{place} {said}.") from None
