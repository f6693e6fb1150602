"""The page's what-if form, read into a hypothesis."""

from collections.abc import Iterable
from itertools import zip_longest

import msgspec
from msgspec import Raw

from relot.desk.hypothesis import (
    BadEvent,
    Hypothesis,
    OtherRules,
    new_order,
    read_events,
    supposed,
)
from relot.desk.orders import Explanation
from relot.domain.errors import UserError

_SUBLOT_FIELDS = "product", "quantity", "tone", "caliber", "grade"
_LINE_FIELDS = *_SUBLOT_FIELDS, "same_tone", "same_caliber"
_RULES = {
    "p1": "Weight of amount",
    "planning_days": "Planning horizon",
    "delivery_days": "Delivery horizon",
    "urgent_policy": "Urgent policy",
}


class Form:
    """It keeps what was typed, so that the page can show it again."""

    def __init__(self, fields: Iterable[tuple[str, object]] = ()) -> None:
        self._fields: dict[str, list[str]] = {}
        for name, value in fields:
            if isinstance(value, str):
                self._fields.setdefault(name, []).append(value.strip())
        rows = zip_longest(*(self._fields.get(name, ()) for name in _LINE_FIELDS), fillvalue="")
        self.lines = [dict(zip(_LINE_FIELDS, row, strict=True)) for row in rows if any(row)]
        self._parts: list[str] = []  # for each event, the part of the form that it came from

    def __getitem__(self, name: str) -> str:
        return self._fields.get(name, [""])[0]

    def hypothesis(self) -> Hypothesis:
        events: list[tuple[str, dict[str, Raw]]] = []
        if self["cancel"]:
            events.append(("Cancellation", supposed("order.cancelled", order=self["cancel"])))
        if self["lot_product"] or self["lot_quantity"]:
            sublot = {name: self[f"lot_{name}"] for name in _SUBLOT_FIELDS}
            product = sublot.pop("product")
            lot = supposed("lot.classified", lot="what-if", product=product, sublots=[sublot])
            events.append(("New stock", lot))
        others = read_events(self["events"].encode(), '"Other events"')
        events += [(f"Other events, event {n}", event) for n, event in enumerate(others, 1)]
        if self.lines:
            order = new_order(self["due_date"], self["amount"], self.lines, self["project"])
            events.append(("New order", order))
        self._parts = [part for part, _ in events]
        return Hypothesis(self._rules(), [event for _, event in events])

    def fault(self, error: UserError) -> str:
        if isinstance(error, BadEvent):
            return error.about(self._parts[error.number - 1])
        return str(error)

    def _rules(self) -> OtherRules:
        given = {name: self[name] for name in _RULES if self[name]}
        try:
            return msgspec.convert(given, OtherRules, strict=False)
        except msgspec.ValidationError as error:
            cause, _, path = str(error).rpartition(" - at `$.")
            raise UserError(f"{_RULES[path.rstrip('`')]}: {cause}.") from None


def mending_events(order: Explanation) -> str:
    """The order's mends as JSON Lines, for the form's other events."""
    events = []
    for short in order.short:
        mend = short.mend
        codes = {"tone": mend.tone, "caliber": mend.caliber, "grade": mend.grade}
        shade = {name: code for name, code in codes.items() if code}
        if short.release_hold:
            events.append(supposed("stock.released", product=mend.product, **shade))
        if mend.quantity:
            sublots = [shade | {"quantity": str(mend.quantity)}]
            events.append(
                supposed("lot.classified", lot="mend", product=mend.product, sublots=sublots)
            )
    return msgspec.json.Encoder().encode_lines(events).decode()
