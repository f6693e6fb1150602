"""The ERP's reservations that could not be laid: a mixed group, or a line on several sublots."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from relot.desk.erp_reservations import ErpReservations
from relot.desk.worklist_swaps import Draft, relots_code
from relot.domain.orders import Line
from relot.domain.stock import SublotKey


class Codes(Struct):
    tone: str | None
    caliber: str | None
    grade: str | None


class FaultyLine(Struct):
    order: str
    due_date: date
    line: str
    product: str
    quantity: Decimal
    erp: list[Codes]
    relot: Codes | None


class Fault(Struct):
    kind: Literal["mixed_tone", "mixed_caliber", "split_line"]
    lines: list[FaultyLine]
    swap: str | None  # that mends it
    group: str | None = None
    project: str | None = None
    code: str | None = None  # the tone or caliber that relot gives the group
    fixed: bool = False  # by a shipment


def faults(erp: ErpReservations, swaps: dict[str, Draft]) -> list[Fault]:
    """The one that is due first comes first."""
    found = [*_mixed(erp, swaps), *_split(erp, swaps)]
    return sorted(found, key=lambda fault: min(line.due_date for line in fault.lines))


def codes(key: SublotKey) -> Codes:
    return Codes(key.tone or None, key.caliber or None, key.grade or None)


def _mixed(erp: ErpReservations, swaps: dict[str, Draft]) -> Iterator[Fault]:
    mended_by = {tie: name for name, draft in swaps.items() for tie in draft.ties}
    for tie in erp.mixed:
        held = [line for line in tie.lines if line.all_in_erp]
        held.sort(key=lambda line: (line.delivery.arrival, line.id))
        yield Fault(
            "mixed_tone" if tie.kind == "tone" else "mixed_caliber",
            list(map(_line, held)),
            mended_by.get(tie),
            group=tie.name,
            project=held[0].delivery.order.project,
            code=relots_code(tie) or None,
            fixed=bool(tie.fixed),
        )


def _split(erp: ErpReservations, swaps: dict[str, Draft]) -> Iterator[Fault]:
    mended_by = {line: name for name, draft in swaps.items() for line in draft.lines}
    return (Fault("split_line", [_line(line)], mended_by.get(line)) for line in erp.split)


def _line(line: Line) -> FaultyLine:
    return FaultyLine(
        line.delivery.order.id,
        line.delivery.due_date,
        line.id,
        line.product,
        line.quantity,
        list(map(codes, line.all_in_erp)),
        codes(line.reserved.key) if line.reserved else None,
    )
