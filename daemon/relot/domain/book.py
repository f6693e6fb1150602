"""An order book as an ERP exports it, and the events that load it into a site."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import msgspec

from relot.domain import limits
from relot.domain.cloudevents import Event, input_event
from relot.domain.inputs import ExportedOrder, ImportCompleted, ImportStaged, StockCounted

Row = TypeVar("Row", StockCounted, ExportedOrder)

_SOURCE = "relot/import"
_PART_BYTES = limits.EVENT_BYTES // 10


@dataclass(frozen=True)
class Book:
    """Orders in the sequence in which they arrived, and one count for each sublot."""

    orders: list[ExportedOrder]
    stock: list[StockCounted]
    # By table and reason, the rows of the export that are not in the book.
    left_out: dict[str, dict[str, int]] = field(default_factory=dict, compare=False)

    def events(
        self, export: str, site: str | None = None, open_quantities: bool = False
    ) -> Iterator[Event]:
        """The ids derive from `export`, so a site applies the same export only once."""
        part = 0
        for part, stock in enumerate(_parts(self.stock), 1):
            staged = ImportStaged(site=site, export=export, part=part, stock=stock)
            yield input_event(_SOURCE, f"{export}/{part}", staged)
        first = part + 1
        for part, orders in enumerate(_parts(self.orders), first):
            staged = ImportStaged(site=site, export=export, part=part, orders=orders)
            yield input_event(_SOURCE, f"{export}/{part}", staged)
        completed = ImportCompleted(
            site=site, export=export, parts=part, open_quantities=open_quantities
        )
        yield input_event(_SOURCE, f"{export}/completed", completed)


def _parts(rows: list[Row]) -> Iterator[list[Row]]:
    part: list[Row] = []
    size = 0
    for row in rows:
        length = len(msgspec.json.encode(row))
        if part and size + length > _PART_BYTES:
            yield part
            part, size = [], 0
        part.append(row)
        size += length
    if part:
        yield part
