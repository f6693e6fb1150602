"""The events in a request: one in either CloudEvents mode, a JSON array, or JSON Lines."""

import codecs
import io
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from urllib.parse import unquote_to_bytes

import msgspec
from aiohttp import web
from msgspec import Raw, Struct

from relot.domain.outputs import Where
from relot.embedded.daemon import WAITING_EVENTS
from relot.engine.received import Received, receive

_INPUT = "POST /v1/events"
_QUOTED = re.compile(rb'"((?:[^"\\]|\\.)*)"')
_ESCAPED = re.compile(rb"\\(.)")


class _AnyObject(Struct, gc=False):
    """Counts the events of an array in little memory."""


def posted_events(headers: Mapping[str, str], body: bytes, at: float) -> list[Received]:
    if "ce-specversion" in headers and "cloudevents" not in headers.get("Content-Type", "").lower():
        decoded = {name.lower(): _attribute(value) for name, value in headers.items()}
        return [receive(body, Where(_INPUT, 1), at, decoded, prefix="ce-")]
    body = body.removeprefix(codecs.BOM_UTF8)
    if not body.strip():
        raise web.HTTPBadRequest(text="the body holds no event")
    numbered = enumerate(_split(body), 1)
    texts = list(islice((pair for pair in numbered if pair[1].strip()), WAITING_EVENTS + 1))
    _check_count(len(texts))
    return [receive(text.rstrip(), Where(_INPUT, number), at) for number, text in texts]


def _attribute(header: str) -> bytes:
    """The HTTP binding takes the quotes off first, and then undoes the percent-encoding."""
    value = header.encode(errors="surrogateescape").strip(b" \t")
    if quoted := _QUOTED.fullmatch(value):
        value = _ESCAPED.sub(rb"\1", quoted[1])
    return unquote_to_bytes(value)


def _split(body: bytes) -> Iterable[bytes]:
    try:
        whole = bytes(msgspec.json.decode(body, type=Raw))
    except (msgspec.DecodeError, RecursionError):
        return io.BytesIO(body)
    try:
        _check_count(
            len(msgspec.json.decode(whole, type=list[_AnyObject | float | str | bool | None]))
        )
    except msgspec.DecodeError:
        return [whole]
    return map(bytes, msgspec.json.decode(whole, type=list[Raw]))


def _check_count(count: int) -> None:
    if count > WAITING_EVENTS:
        text = f"a request may hold {WAITING_EVENTS:,} events. Send them in parts"
        raise web.HTTPRequestEntityTooLarge(WAITING_EVENTS, count, text=text)
