"""How relot knows the events of its own offers again, and the state that they were made on."""

import re
from collections.abc import Iterable
from decimal import Decimal
from hashlib import blake2b
from itertools import takewhile
from operator import attrgetter
from typing import Any

from relot.domain.inputs import OrderCommitted, OrderLine
from relot.domain.orders import Line, Order

SOURCE = "relot/offers"

# The offers of relot 1.0 named no basis. Their ids hold the decision, order, date and kind.
_FORMER_ID = re.compile(r"(\d{1,20})/(.+)/\d{4}-\d\d-\d\d/\w+/\d+")
_WITH_A_VERSION = "relot.order.committed", "relot.order.cancelled"
# Any other field of a commit is one of the order's terms, and is read from the order by its name.
# So a new field is kept by every offer, or fails at once.
_NOT_TERMS = "site", "order", "lines", "version", "basis", "replaces"
_HEAD = [name for name in OrderCommitted.__struct_fields__ if name not in _NOT_TERMS]
_OF_A_LINE = {name: name for name in OrderLine.__struct_fields__} | {
    "line": "id",
    "quantity": "ordered",
}


def head_terms(order: Order) -> dict[str, Any]:
    """The fields of a commit that would leave the order as it is, but for its lines."""
    return {name: getattr(order, name) for name in _HEAD}


def line_terms(line: Line) -> dict[str, Any]:
    terms = {name: getattr(line, own) for name, own in _OF_A_LINE.items()}
    return {name: None if value == "" else value for name, value in terms.items()}


def terms_of(order: Order | None) -> str:
    """A digest of all that an offer's commit would replace, and of what has shipped of it."""
    if order is None:
        return _digest([])
    lines = (
        (*line_terms(line).values(), line.shipped)
        for line in sorted(order.lines, key=attrgetter("id", "product"))
    )
    rows = (order.status, order.vanished, *head_terms(order).values()), *lines
    return _digest([v.normalize() if isinstance(v, Decimal) else v for v in row] for row in rows)


def picking_of(order: Order) -> str:
    """A digest of what the warehouse has said that it picks."""
    lines = (line for delivery in order.deliveries if delivery.locked for line in delivery.lines)
    picks = sorted((line.id, line.sublot and tuple(line.sublot.key)) for line in lines)
    return _digest([(order.times.get("lock"),), *picks])


def former_basis(event_id: str | None) -> tuple[int, str] | None:
    """The decision and the order, if this is the id of an offer that names no basis."""
    found = _FORMER_ID.fullmatch(event_id or "")
    return (int(found[1]), found[2]) if found else None


def versions_used_up(order: Order) -> int:
    """By such offers since the ERP's last word, in a state that relot 1.0 has stored."""
    notes = (note for note in reversed(order.history) if note.event_type in _WITH_A_VERSION)
    return len(list(takewhile(lambda note: former_basis(note.event_id), notes)))


def _digest(rows: Iterable[Iterable[object]]) -> str:
    text = "\n".join("\t".join(map(str, row)) for row in rows)
    return blake2b(text.encode(), digest_size=8).hexdigest()
