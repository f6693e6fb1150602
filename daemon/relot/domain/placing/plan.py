"""A plan: which deliveries go where. It names things by code, so it can be made elsewhere."""

from datetime import date

from msgspec import Struct

from relot.domain.stock import SublotKey


class Step(Struct, frozen=True):
    """A delivery and the sublots of its lines, or None if it is to hold nothing.

    Lines that are not named stay where they are.
    """

    order: str
    due_date: date
    places: dict[str, SublotKey] | None


Plan = tuple[Step, ...]
