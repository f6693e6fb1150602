"""Bounds the memory of large answers that their clients have not read yet."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from time import monotonic

from aiohttp import web
from aiohttp.typedefs import Handler

from relot.web.answers import as_error, unavailable

BYTES_UNDER_WAY = 64_000_000  # and one more answer, so that none is too large ever to be sent
STALLED_SECONDS = 5.0
_PIECE = 1 << 16  # an answer of one piece costs no more than its connection does
_SOCKET_BYTES = 1 << 18  # or the kernel would keep megabytes for each client, uncounted
# Monitoring must work when the daemon is crowded, and events that were taken must be answered.
_NEVER_REFUSED = ("GET", "/metrics"), ("POST", "/v1/events")


@dataclass(eq=False)
class _Answer:
    size: int
    cut_off: Callable[[], object]
    moved_at: float = field(default_factory=monotonic)


class Room:
    """A client is cut off only when another needs its room, and the longest stalled goes first."""

    def __init__(self) -> None:
        self._answers: set[_Answer] = set()

    @property
    def taken(self) -> int:
        return sum(answer.size for answer in self._answers)

    @contextmanager
    def holding(
        self, request: web.Request, size: int, cut_off: Callable[[], object]
    ) -> Iterator[_Answer]:
        """Raises a 503 if all the room is with clients that are reading."""
        answer = _Answer(size, cut_off)
        if size > _PIECE:
            self._make_way(surely=(request.method, request.path) in _NEVER_REFUSED)
            self._answers.add(answer)
        try:
            yield answer
        finally:
            self._answers.discard(answer)

    def _make_way(self, surely: bool) -> None:
        while self.taken >= BYTES_UNDER_WAY:
            slowest = min(self._answers, key=lambda answer: answer.moved_at)
            if not surely and monotonic() - slowest.moved_at < STALLED_SECONDS:
                raise unavailable("Too many large answers are waiting to be read. Try again.")
            self._answers.remove(slowest)
            slowest.cut_off()


ROOM = web.AppKey("room", Room)


@web.middleware
async def send_within_the_room(request: web.Request, handler: Handler) -> web.StreamResponse:
    """It must come first, to see every answer."""
    whole = await handler(request)
    body = whole.body if isinstance(whole, web.Response) and request.method != "HEAD" else None
    if not isinstance(body, bytes) or len(body) <= _PIECE:
        return whole
    stream = web.StreamResponse(status=whole.status, headers=whole.headers)
    stream.content_length = len(body)
    if (transport := request.transport) is None:  # the client has left
        return stream
    try:
        with request.app[ROOM].holding(request, len(body), transport.abort) as answer:
            with suppress(OSError):
                connection = transport.get_extra_info("socket")
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
            with suppress(ConnectionError):
                await stream.prepare(request)
                for start in range(0, len(body), _PIECE):
                    await stream.write(body[start : start + _PIECE])
                    answer.moved_at = monotonic()
    except web.HTTPServiceUnavailable as error:
        return as_error(error)
    return stream
