"""Older records, brought up to the present format one step at a time.

A record says its own format, and is migrated whenever it is read. So an upgrade rewrites nothing,
and a crash cannot leave it half done. Released steps must never change.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import msgspec

from relot.engine.storage.records import FORMAT, OrderRecord, Record, SublotRecord

R = TypeVar("R", bound=Record)

_PRESENT = b'{"format":%d,' % FORMAT
_DECODERS: dict[type, msgspec.json.Decoder[Any]] = {}


def read(kind: type[R], value: bytes) -> R:
    """Raises ValueError or LookupError for a damaged record."""
    if value.startswith(_PRESENT):
        decoder = _DECODERS.get(kind) or _DECODERS.setdefault(kind, msgspec.json.Decoder(kind))
        record: R = decoder.decode(value)
        return record
    data = msgspec.json.decode(value)
    found = data.get("format", 1) if isinstance(data, dict) else 1
    if found not in range(1, FORMAT + 1):
        raise ValueError(f"a record is in format {found}")
    try:
        for number in range(found, FORMAT):
            data = _STEPS[number].get(kind, dict)(data) | {"format": number + 1}
    except (TypeError, AttributeError) as error:
        raise ValueError(f"a record is not in format {found}: {error}") from None
    return msgspec.convert(data, kind)


def _sublot_from_1(data: list[Any]) -> dict[str, Any]:
    on_hand, held = data
    return {"on_hand": on_hand, "holds": {"": None} if held else {}}


def _order_from_1(data: dict[str, Any]) -> dict[str, Any]:
    """Lines and notes were arrays, and an order was its own only delivery."""
    line = "id product tone caliber grade ordered amount shipped shipped_from sublot"
    note = "time decision event_type event_id outcome made_room_for"
    alarm = "postponed" if data.get("postponed") else "raised"
    delivery = {name: data[name] for name in ("due_date", "locked", "served")}
    delivery["alarm"] = alarm if data["reported_unservable"] else "off"
    lines = [dict(zip(line.split(), each, strict=True)) for each in data["lines"]]
    for each in lines:
        if each["shipped_from"]:
            each["shipments"] = [[None, each["shipped"], each["shipped_from"]]]
    return data | {
        "lines": lines,
        "history": [dict(zip(note.split(), each, strict=True)) for each in data["history"]],
        "deliveries": [delivery] if data["status"] == "open" else [],
    }


def _order_from_2(data: dict[str, Any]) -> dict[str, Any]:
    return data | {"vanished": "absence" in data.get("times", ())}


# By the format that they start from. A kind that is not named did not change.
_STEPS: dict[int, dict[type, Callable[[Any], dict[str, Any]]]] = {
    1: {SublotRecord: _sublot_from_1, OrderRecord: _order_from_1},
    2: {OrderRecord: _order_from_2},
}
