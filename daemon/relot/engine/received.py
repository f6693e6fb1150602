"""What goes into a step: an input as it arrived, decoded or with the reason why it is no event."""

from collections.abc import Mapping

from msgspec import Struct

from relot.domain.cloudevents import Event, decode, to_structured
from relot.domain.errors import Rejected
from relot.domain.outputs import EventRejected, Where

_QUOTED_BYTES = 2_000


class Received(Struct, frozen=True):
    body: bytes | None
    where: Where
    event: Event | Rejected
    at: float  # when it reached relot, in seconds since the epoch


def receive(
    body: bytes | None,
    where: Where,
    at: float,
    headers: Mapping[str, bytes] | None = None,
    prefix: str = "",
) -> Received:
    """`headers` and `prefix` are for a transport with a binary mode, whose body is completed."""
    try:
        if headers:
            body = to_structured(headers, prefix, body)
        return Received(body, where, decode(body), at)
    except Rejected as rejected:
        return Received(body, where, rejected.with_traceback(None), at)


def rejection_of(received: Received, rejected: Rejected) -> EventRejected:
    body = received.body or b""
    return EventRejected(
        site=received.event.site if isinstance(received.event, Event) else None,
        field=rejected.field,
        cause=rejected.cause,
        where=received.where,
        input=body[:_QUOTED_BYTES].decode(errors="backslashreplace"),
        truncated=len(body) > _QUOTED_BYTES,
    )
