"""Taking events over HTTP."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager

from aiohttp import web

from relot.embedded.daemon import EmbeddedDaemon, Unavailable
from relot.engine.received import Received
from relot.web.answers import as_json, unavailable
from relot.web.body import whole_body
from relot.web.posted import posted_events

REQUEST_BYTES = 16_000_000
BYTES_IN_FLIGHT = 4 * REQUEST_BYTES
_LEAST_BYTES = 64_000  # what any request counts for, which also bounds their number
_UPLOAD_SECONDS = 60
_OUTCOMES = "applied", "duplicate", "stale", "rejected"

# Makes the events durable and says what became of them, or raises Unavailable. The flag says
# whether the sender would wait for a re-solve that it asks for.
Intake = Callable[[Sequence[Received], bool], Awaitable[web.Response]]


def applying(daemon: EmbeddedDaemon) -> Intake:
    async def take(events: Sequence[Received], is_patient: bool) -> web.Response:
        receipts = await asyncio.wrap_future(daemon.submit(events, is_patient))
        outcomes: Counter[str] = Counter(receipt.outcome for receipt in receipts)
        rejections = [receipt.rejection for receipt in receipts if receipt.rejection]
        return as_json({name: outcomes[name] for name in _OUTCOMES} | {"rejections": rejections})

    return take


def routes(take: Intake) -> list[web.RouteDef]:
    in_flight = _InFlight()

    async def post(request: web.Request) -> web.Response:
        try:
            with in_flight.admit(request):
                body = await asyncio.wait_for(whole_body(request, REQUEST_BYTES), _UPLOAD_SECONDS)
                events = await asyncio.to_thread(posted_events, request.headers, body, time.time())
                return await take(events, "respond-async" not in request.headers.get("Prefer", ""))
        except Unavailable as error:
            raise unavailable(f"{error}. Send the same events again.") from None
        except TimeoutError:
            raise web.HTTPRequestTimeout(text=f"the body took over {_UPLOAD_SECONDS} s") from None

    return [web.post("/v1/events", post)]


class _InFlight:
    """Bounds the memory that unanswered requests take, before their bodies are read."""

    def __init__(self) -> None:
        self._bytes = 0

    @contextmanager
    def admit(self, request: web.Request) -> Iterator[None]:
        declared = request.content_length
        if declared and declared > REQUEST_BYTES:
            text = f"a request may hold {REQUEST_BYTES:,} bytes, and this one has {declared:,}"
            raise web.HTTPRequestEntityTooLarge(REQUEST_BYTES, declared, text=text)
        is_known = declared is not None and "Content-Encoding" not in request.headers
        size = max(declared or 0, _LEAST_BYTES) if is_known else REQUEST_BYTES
        if self._bytes + size > BYTES_IN_FLIGHT:
            raise Unavailable("too many requests are waiting already")
        self._bytes += size
        try:
            yield
        finally:
            self._bytes -= size
