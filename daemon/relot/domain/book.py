"""An order book as an ERP exports it, and the events that load it into a site."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import msgspec

from relot.domain import limits
from relot.domain.cloudevents import Event, input_event
from relot.domain.inputs import (
    ExportedOrder,
    ImportCompleted,
    ImportStaged,
    KeptStock,
    ListedOrder,
    LotPlanned,
    Poll,
    ProductDefined,
    StockCounted,
    UnreadRow,
)

_SOURCE = "relot/import"
_PART_BYTES = limits.EVENT_BYTES // 10


class Polled(msgspec.Struct, frozen=True):
    """The name of the book that a site's latest poll gave it."""

    book: str
    altered: bool = False  # by other events since


@dataclass(frozen=True)
class Book:
    """Orders in the sequence in which they arrived, and one count for each sublot."""

    orders: list[ExportedOrder]
    stock: list[StockCounted]
    listed: list[ListedOrder] = field(default_factory=list)  # orders with no row to serve
    lots: list[LotPlanned] | None = None  # None if the export has no table of them
    open_quantities: bool = False  # the lines give what is still to ship
    with_reservations: bool = False  # it has a column for the ERP's own reservations
    kept: list[KeptStock] = field(default_factory=list)
    unread: list[UnreadRow] = field(default_factory=list)
    lots_over: list[LotPlanned] = field(default_factory=list)  # made or called off: quantity 0
    products: list[ProductDefined] = field(default_factory=list)
    # By table and reason, the rows of the export that are not in the book.
    left_out: dict[str, dict[str, int]] = field(default_factory=dict, compare=False)

    def events(
        self,
        export: str,
        site: str | None = None,
        open_quantities: bool = False,
        *,
        complete: bool = False,
        confirmed: bool = False,
        rebuild: bool = False,
        time: datetime | None = None,
        poll: Poll | None = None,
    ) -> Iterator[Event]:
        """The ids derive from `export`, so a site applies the same export only once."""
        part = 0
        for name in "stock", "orders", "listed", "lots", "products", "kept", "unread":
            over = self.lots_over if name == "lots" else []
            for rows in _parts([*(getattr(self, name) or []), *over]):
                part += 1
                staged = ImportStaged(
                    site=site, export=export, part=part, poll=bool(poll), **{name: rows}
                )
                yield input_event(_SOURCE, f"{export}/{part}", staged, time)
        completed = ImportCompleted(
            site=site,
            export=export,
            parts=part,
            open_quantities=open_quantities or self.open_quantities,
            complete=complete,
            confirmed=confirmed,
            rebuild=rebuild,
            with_lots=self.lots is not None,
            with_reservations=self.with_reservations,
            poll=poll,
        )
        yield input_event(_SOURCE, f"{export}/completed", completed, time)


def _parts(rows: list[Any]) -> Iterator[list[Any]]:
    part: list[Any] = []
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
