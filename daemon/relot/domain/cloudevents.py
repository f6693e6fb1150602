"""CloudEvents 1.0 in JSON: bytes to a checked event, and back."""

import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import accumulate
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta, Raw, Struct

from relot.domain import limits
from relot.domain.errors import Rejected
from relot.domain.inputs import DEFAULT_SITE, INPUT_TYPES, Input
from relot.domain.outputs import OUTPUT_TYPES, Output

T = TypeVar("T")
Attribute = Annotated[str, Meta(min_length=1, max_length=limits.TEXT_LENGTH)]


class Event(Struct, frozen=True, gc=False):
    source: str
    id: str
    type: str
    data: Input
    time: datetime | None = None  # when it happened, if the sender said so
    has_odd_time: bool = False  # the sender said so, but not as RFC 3339 with an offset

    @property
    def site(self) -> str:
        return self.data.site or DEFAULT_SITE


class InputEnvelope(Struct, omit_defaults=True):
    specversion: Literal["1.0"]
    id: Attribute
    source: Attribute
    type: Attribute
    data: Raw = Raw(b"null")
    data_base64: bytes | None = None
    time: Raw = Raw(b"null")


class OutputEnvelope(Struct, gc=False):
    specversion: Literal["1.0"]
    id: str
    source: str
    type: str
    time: str
    sequence: str
    data: Output


_ATTRIBUTES = "specversion", "id", "source", "type", "time"
_NULL = Raw(b"null")
_RAW = msgspec.json.Decoder(Raw)
_ENVELOPE = msgspec.json.Decoder(InputEnvelope)
_TIME = msgspec.json.Decoder(Annotated[datetime, Meta(tz=True)])
_DATA = {name: msgspec.json.Decoder(kind) for name, kind in INPUT_TYPES.items()}
_TYPE_NAMES: dict[type, str] = {kind: name for name, kind in (INPUT_TYPES | OUTPUT_TYPES).items()}
_encode = msgspec.json.Encoder().encode

_NOT_A_BRACKET = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?|[^\[\]{}"]++', re.DOTALL)
_FAULT = re.compile(r"(?:(?P<field>\w+): )?(?P<cause>.*?)(?: - at `\$(?P<path>[^`]*)`)?", re.DOTALL)
_MISSING = re.compile(r"Object missing required field `(\w+)`")
_PLAINER = {
    "Invalid RFC3339 encoded date": "is not a date of the form YYYY-MM-DD",
    "Invalid base64 encoded string": "is not Base64",
    "Invalid decimal string": 'is not a decimal number such as "12.5"',
}


def decode(body: bytes | None) -> Event:
    """Raises Rejected, with the field and the cause, for anything but a valid event."""
    if not body:
        raise Rejected(None, "the event is empty")
    envelope = _parse(_ENVELOPE, _within_limits(body), "")
    if (decoder := _DATA.get(envelope.type)) is None:
        raise Rejected("type", f"{envelope.type!r} is not an event type that relot takes")
    checked = _parse(decoder, _data(envelope), "data")
    if envelope.time == _NULL:
        return Event(envelope.source, envelope.id, envelope.type, checked)
    event = envelope.source, envelope.id, envelope.type, checked
    with suppress(msgspec.DecodeError, UnicodeDecodeError):
        return Event(*event, _TIME.decode(envelope.time))
    return Event(*event, has_odd_time=True)


def to_structured(headers: Mapping[str, bytes], prefix: str, body: bytes | None) -> bytes | None:
    """In binary mode the body is the data alone, and the attributes are headers with a prefix."""
    media_type = headers.get("content-type", b"").partition(b";")[0].strip().lower()
    attributes = {name: headers[prefix + name] for name in _ATTRIBUTES if prefix + name in headers}
    if media_type.startswith(b"application/cloudevents") or not attributes:
        return body
    if media_type and not media_type.endswith((b"/json", b"+json")):
        named = media_type[: limits.CODE_LENGTH].decode(errors="replace")
        raise Rejected("datacontenttype", f"is {named!r}, but relot takes only JSON")
    envelope: dict[str, object] = {}
    for name, value in attributes.items():
        try:
            envelope[name] = value.decode()
        except UnicodeDecodeError:
            raise Rejected(name, "is not UTF-8 text") from None
    if body:
        # Checked by itself first, or it could close the envelope and add attributes of its own.
        envelope["data"] = _as_json("data", body)
    return _encode(envelope)


def input_event(source: str, id: str, data: Input, time: datetime | None = None) -> Event:
    return Event(source, id, _TYPE_NAMES[type(data)], data, time)


def encode_input(event: Event) -> bytes:
    envelope = InputEnvelope("1.0", event.id, event.source, event.type, Raw(_encode(event.data)))
    if event.time:
        envelope.time = Raw(_encode(event.time))
    return _encode(envelope)


def encode_output(source: str, sequence: int, time: str, data: Output) -> bytes:
    number = str(sequence).zfill(20)
    return _encode(
        OutputEnvelope("1.0", number, source, _TYPE_NAMES[type(data)], time, number, data)
    )


def _data(envelope: InputEnvelope) -> Raw:
    if not envelope.data_base64:
        return Raw(b"{}") if envelope.data == _NULL else envelope.data
    if envelope.data != _NULL:
        raise Rejected("data_base64", "cannot be given together with data")
    return _as_json("data_base64", envelope.data_base64)


def _as_json(field: str, body: bytes) -> Raw:
    try:
        return _RAW.decode(_within_limits(body))
    except msgspec.DecodeError as error:
        raise Rejected(field, f"is not JSON: {error}") from None


def _within_limits(body: bytes) -> bytes:
    """The body without a byte-order mark."""
    if len(body) > limits.EVENT_BYTES:
        raise Rejected(None, f"the event is larger than {limits.EVENT_BYTES:,} bytes")
    if body.count(b"{") + body.count(b"[") > limits.NESTING and _depth(body) > limits.NESTING:
        raise Rejected(None, f"the event is nested more than {limits.NESTING} levels deep")
    return body.removeprefix(codecs.BOM_UTF8)


def _depth(body: bytes) -> int:
    steps = (1 if bracket in b"[{" else -1 for bracket in _NOT_A_BRACKET.sub(b"", body))
    return max(accumulate(steps), default=0)


def _parse(decoder: msgspec.json.Decoder[T], body: bytes | Raw, root: str) -> T:
    try:
        return decoder.decode(body)
    except msgspec.ValidationError as error:
        raise _name_the_field(str(error), root) from None
    except msgspec.DecodeError as error:
        raise Rejected(None, f"the event is not JSON: {error}") from None
    except UnicodeDecodeError:
        raise Rejected(None, "the event is not UTF-8 text") from None
    except ArithmeticError:
        raise Rejected(root or None, "holds a number that is out of range") from None


def _name_the_field(message: str, root: str) -> Rejected:
    fault = _FAULT.fullmatch(message)
    assert fault, "the pattern matches any text"
    field, cause = fault["field"], fault["cause"]
    if missing := _MISSING.fullmatch(cause):
        field, cause = missing[1], "is missing"
    path = f"{root}{fault['path'] or ''}.{field or ''}".strip(".")
    return Rejected(path or None, _PLAINER.get(cause, cause[: limits.TEXT_LENGTH]))
