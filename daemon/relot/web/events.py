"""Events in and out over HTTP, for the embedded daemon."""

import asyncio
import time
from collections import Counter

import msgspec
from aiohttp import web
from msgspec import Raw

from relot.domain.inputs import DEFAULT_SITE
from relot.domain.outputs import Where
from relot.embedded.daemon import WAITING_EVENTS, EmbeddedDaemon, Unavailable
from relot.engine.engine import NO_SITE, Received, receive
from relot.web.answers import as_json, whole_number

REQUEST_BYTES = 16_000_000
_OUTCOMES = "applied", "duplicate", "stale", "rejected"


def routes(daemon: EmbeddedDaemon) -> list[web.RouteDef]:
    async def post(request: web.Request) -> web.Response:
        events = await asyncio.to_thread(_receive, await request.read(), time.time())
        try:
            receipts = await asyncio.wrap_future(daemon.submit(events))
        except Unavailable as error:
            text = f"{error}. Send the same events again."
            raise web.HTTPServiceUnavailable(text=text, headers={"Retry-After": "1"}) from None
        outcomes: Counter[str] = Counter(receipt.outcome for receipt in receipts)
        rejections = [receipt.rejection for receipt in receipts if receipt.rejection]
        return as_json({name: outcomes[name] for name in _OUTCOMES} | {"rejections": rejections})

    async def get(request: web.Request) -> web.Response:
        rejections = request.query.get("rejected") == "true"
        site = NO_SITE if rejections else request.query.get("site") or DEFAULT_SITE
        after = whole_number(request, "after", 0, 0, 2**63 - 1)
        limit = whole_number(request, "limit", 1_000, 1, 10_000)
        page = await asyncio.to_thread(daemon.journal.page, site, after, limit)
        if after and page and page[0][0] != after + 1:
            raise web.HTTPGone(text=f"events before {page[0][0]} are past their retention")
        events = [Raw(body) for _, body in page]
        return as_json({"events": events, "next": page[-1][0] if page else after})

    return [web.post("/v1/events", post), web.get("/v1/events", get)]


def _receive(body: bytes, at: float) -> list[Received]:
    texts = [(number, text) for number, text in enumerate(_split(body), 1) if text.strip()]
    if not texts:
        raise web.HTTPBadRequest(text="the body holds no event")
    if len(texts) > WAITING_EVENTS:
        text = f"a request may hold {WAITING_EVENTS:,} events, and this one has {len(texts):,}"
        raise web.HTTPRequestEntityTooLarge(WAITING_EVENTS, len(texts), text=text)
    return [receive(text, Where("POST /v1/events", number), at) for number, text in texts]


def _split(body: bytes) -> list[bytes]:
    """One event, a JSON array of events, or JSON Lines."""
    try:
        if body.lstrip().startswith(b"["):
            return [bytes(event) for event in msgspec.json.decode(body, type=list[Raw])]
        return [bytes(msgspec.json.decode(body, type=Raw))]
    except (msgspec.DecodeError, RecursionError):
        return body.splitlines()
