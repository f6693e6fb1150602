"""The question of a what-if: other rules, and events that have not happened."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Raw, Struct

from relot.domain import inputs
from relot.domain.cloudevents import Event, decode
from relot.domain.errors import Rejected, UserError
from relot.domain.rules import Rules, UrgentPolicy

EVENTS = 100
NEW_ORDER = "the new order"


class BadEvent(UserError):
    def __init__(self, number: int, rejected: Rejected) -> None:
        super().__init__(f"Event {number}{',' if rejected.field else ':'} {rejected}.")
        self.number = number
        self._rejected = rejected

    def about(self, part: str) -> str:
        """For a user who filled in a form or a flag, and never saw the event."""
        field = (self._rejected.field or "").removeprefix("data.").removeprefix("sublots[0].")
        field = re.sub(r"lines\[(\d+)\]\.", lambda found: f"line {int(found[1]) + 1}, ", field)
        place = ", ".join(filter(None, [part, field.replace("_", " ")]))
        return f"{place}: {self._rejected.cause}."


class OtherRules(Struct, omit_defaults=True, forbid_unknown_fields=True):
    p1: Annotated[float, Meta(ge=0, le=1)] | None = None
    planning_days: Annotated[int, Meta(ge=1, le=36_500)] | None = None
    delivery_days: Annotated[int, Meta(ge=0, le=36_500)] | None = None
    urgent_policy: UrgentPolicy | None = None

    def over(self, rules: Rules) -> Rules:
        return replace(rules, **msgspec.to_builtins(self))


class Hypothesis(Struct, forbid_unknown_fields=True):
    """An event needs only its `type` and `data`."""

    rules: OtherRules = msgspec.field(default_factory=OtherRules)
    events: list[dict[str, Raw]] = []

    def checked_events(self, site: str) -> list[Event]:
        """Raises UserError, before any work is done, for what no site could take."""
        if not self.events and self.rules == OtherRules():
            raise UserError("There is nothing to try. Give other rules, or an event.")
        if len(self.events) > EVENTS:
            raise UserError(f"A what-if takes {EVENTS} events, and this has {len(self.events):,}.")
        events: list[Event] = []
        for number, given in enumerate(self.events, 1):
            envelope = {"specversion": "1.0", "source": "relot/what-if", "id": str(number)}
            try:
                event = decode(msgspec.json.encode(envelope | given))
                _check(event, site, events)
            except Rejected as rejected:
                raise BadEvent(number, rejected) from None
            events.append(event)
        return events


def _check(event: Event, site: str, earlier: list[Event]) -> None:
    if event.data.site not in (None, site):
        raise Rejected("data.site", f"is {event.data.site!r}, but the what-if is on {site!r}")
    if isinstance(event.data, inputs.ImportStaged | inputs.ImportCompleted):
        raise Rejected("type", "an import cannot be tried on a site. Use relot solve")
    if isinstance(event.data, inputs.ReallocationRequested) and any(
        other.type == event.type for other in earlier
    ):
        raise Rejected("type", "a what-if may ask for one full re-solve")


def supposed(kind: str, **data: object) -> dict[str, Raw]:
    """An event for a hypothesis. It is checked later, with the others."""
    event = {"type": f"relot.{kind}", "data": data}
    return {name: Raw(msgspec.json.encode(value)) for name, value in event.items()}


def new_order(
    due_date: str, amount: str, lines: Sequence[Mapping[str, Any]], project: str | None = None
) -> dict[str, Raw]:
    """Only an order's total amount counts, so the first line carries it."""
    numbered = [
        {"line": number, "amount": (number == 1 and amount) or "0", **line}
        for number, line in enumerate(lines, 1)
    ]
    return supposed(
        "order.committed", order=NEW_ORDER, due_date=due_date, project=project, lines=numbered
    )


def read_events(text: bytes, place: str) -> list[dict[str, Raw]]:
    """One event, an array of events, or JSON Lines."""
    text = text.removeprefix(b"\xef\xbb\xbf").strip()
    try:
        if text.startswith(b"["):
            return msgspec.json.decode(text, type=list[dict[str, Raw]])
        return msgspec.json.Decoder(dict[str, Raw]).decode_lines(text)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise UserError(f"{place} must hold events in JSON: {error}.") from None
