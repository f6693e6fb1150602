"""The link over HTTP. It uses no proxy and follows no redirect, so the token goes nowhere else."""

import http.client
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from urllib.parse import urlencode, urlsplit

import msgspec
from msgspec import Struct

from relot.domain.book import Polled
from relot.domain.cloudevents import Event, encode_input
from relot.domain.errors import UserError
from relot.domain.outputs import EventRejected, Reservation
from relot.service.logs import printable
from relot.sync.link import Listing, Published, refused, unbroken
from relot.sync.setup import Setup

_PER_REQUEST = 10  # events. Even at their largest they fit in one
_QUIET_SECONDS = 0.25


class _Answer(Struct):
    """The fields of all the answers that are read here."""

    error: str = ""
    polled: Polled | None = None
    rejections: list[EventRejected] = []
    events: list[Published] = []
    sequence: str = "0"
    reservations: list[Reservation] = []


class OverHttp:
    def __init__(self, setup: Setup) -> None:
        self._site, self._settings = setup.own.site, setup.settings
        self._timeout = setup.own.timeout
        try:
            self._url = url = urlsplit(setup.url)
            if url.scheme not in ("http", "https") or not url.hostname or "@" in url.netloc:
                raise ValueError
            self._connect().close()
        except (ValueError, http.client.InvalidURL):
            raise UserError(
                f"{setup.name}: url is not of the form http://HOST:PORT. "
                "A token goes in RELOT_API_TOKEN or api_token_file."
            ) from None

    def polled(self) -> Polled | None:
        return self._ask("/v1/sync", also=404)[1].polled

    def send(self, events: Sequence[Event], book: str) -> None:
        lines, status = map(encode_input, events), 200
        while body := b"\n".join(islice(lines, _PER_REQUEST)):
            status, answer = self._ask("/v1/events", body, also=202)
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
        """A GET, or a POST if there is a body. `also` is a status that is no failure."""
        headers = {"Content-Type": b"application/json"}
        if token := self._settings.token():
            headers["Authorization"] = b"Bearer " + token
        target = f"{self._url.path.rstrip('/')}{path}?{urlencode({'site': self._site} | query)}"
        place = self._url.geturl()
        try:
            with closing(self._connect()) as connection:
                connection.request("POST" if body else "GET", target, body, headers)
                response = connection.getresponse()
                status, text = response.status, response.read()
            answer = msgspec.json.decode(text, type=_Answer)
        except (OSError, http.client.HTTPException) as error:
            raise UserError(f"No relot answers at {place}: {printable(str(error))}.") from None
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise UserError(f"{place} does not answer as relot (status {status}).") from None
        if status == 401:
            raise UserError(f"{place} wants its API token. Set RELOT_API_TOKEN to it.")
        if status == 405 and not body:
            raise UserError(f"{place} runs on Kafka, so its events are there. Set kafka, not url.")
        if status not in (200, also):
            raise UserError(f"{place} answers {status}: {printable(answer.error).rstrip('.')}.")
        return status, answer

    def _connect(self) -> http.client.HTTPConnection:
        if self._url.scheme == "https":
            return http.client.HTTPSConnection(self._url.netloc, timeout=self._timeout)
        return http.client.HTTPConnection(self._url.netloc, timeout=self._timeout)
