"""Events in and out over HTTP, for the embedded daemon."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web
from msgspec import Raw

from relot.domain.inputs import DEFAULT_SITE
from relot.embedded.daemon import EmbeddedDaemon, Unavailable
from relot.engine.engine import NO_SITE
from relot.web.answers import as_json, whole_number
from relot.web.posted import posted_events

REQUEST_BYTES = 16_000_000
BYTES_IN_FLIGHT = 4 * REQUEST_BYTES
_LEAST_BYTES = 64_000  # what any request counts for, which also bounds their number
_UPLOAD_SECONDS = 60
_OUTCOMES = "applied", "duplicate", "stale", "rejected"


def routes(daemon: EmbeddedDaemon) -> list[web.RouteDef]:
    in_flight = _InFlight()

    async def post(request: web.Request) -> web.Response:
        try:
            with in_flight.admit(request):
                body = await asyncio.wait_for(request.read(), _UPLOAD_SECONDS)
                events = await asyncio.to_thread(posted_events, request.headers, body, time.time())
                receipts = await asyncio.wrap_future(daemon.submit(events))
        except Unavailable as error:
            text = f"{error}. Send the same events again."
            raise web.HTTPServiceUnavailable(text=text, headers={"Retry-After": "1"}) from None
        except TimeoutError:
            raise web.HTTPRequestTimeout(text=f"the body took over {_UPLOAD_SECONDS} s") from None
        outcomes: Counter[str] = Counter(receipt.outcome for receipt in receipts)
        rejections = [receipt.rejection for receipt in receipts if receipt.rejection]
        return as_json({name: outcomes[name] for name in _OUTCOMES} | {"rejections": rejections})

    async def get(request: web.Request) -> web.Response:
        rejections = request.query.get("rejected") == "true"
        site = NO_SITE if rejections else request.query.get("site") or DEFAULT_SITE
        after = whole_number(request, "after", 0, 0, 2**63 - 1)
        limit = whole_number(request, "limit", 1_000, 1, 10_000)
        page = await asyncio.to_thread(daemon.journal.page, site, after, limit)
        if page and page[0][0] != after + 1:  # folding the rest would give wrong reservations
            raise web.HTTPGone(text=f"events up to {page[0][0] - 1} are past their retention")
        events = [Raw(body) for _, body in page]
        return as_json({"events": events, "next": page[-1][0] if page else after})

    return [web.post("/v1/events", post), web.get("/v1/events", get)]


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
