"""Where in a file its table is: the sheet or the separator, the header row and the columns."""

import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.tables import headers, limits
from relot.tables.cells import Grid, Row
from relot.tables.faults import listed, quoted
from relot.tables.headers import ORDERS, STOCK, Layout
from relot.tables.hints import Hints
from relot.tables.text import text_grids

log = logging.getLogger(__name__)

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_HEADER_CELLS = 1_000


class Header(NamedTuple):
    grid: Grid
    row: Row
    positions: dict[str, list[int]]

    @property
    def place(self) -> str:
        return f"{self.grid.place}, row {self.row.number}"


def find_header(path: Path, layout: Layout, hints: Hints) -> Header:
    """A header with every required column, and one position for each column that it has."""
    name = printable(str(path))
    best: list[Header] = []
    unreadable = None
    for grid in _grids(_read(path, name), name, hints):
        try:
            best += _best_row(grid, layout, hints)
        except UserError as error:
            if grid.sheet:
                raise
            unreadable = unreadable or error  # perhaps only because the separator is another
    if not best:
        raise unreadable or UserError(f"{name} is empty.")
    best.sort(key=lambda header: _fit(header, layout), reverse=True)
    complete = [header for header in best if layout.required.keys() <= header.positions.keys()]
    if not complete:
        raise unreadable or _lacking(best[0], list(layout.required), layout, hints)
    if layout is STOCK and not (complete := [h for h in complete if not _is_of_orders(h)]):
        raise UserError(f"{best[0].place} is the header of orders, but --stock needs the stock.")
    if len(complete) > 1 and complete[0].grid.sheet:
        sheets = listed(quoted(header.grid.sheet) for header in complete)
        raise UserError(
            f"{name}: the {layout.name} could be on sheets {sheets}. "
            f"Pass --sheet {layout.name}:NAME."
        )
    _check_columns(complete[0], layout, hints)
    return complete[0]


def _read(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read {name}: {error.strerror}.") from error
    if len(data) > limits.FILE_BYTES:
        raise UserError(f"{name} is larger than {limits.FILE_BYTES:,} bytes.")
    return data


def _grids(data: bytes, name: str, hints: Hints) -> list[Grid]:
    """Goes by the content, because ERPs call many a text file .xls."""
    if data.startswith(_OLD_EXCEL):
        raise UserError(
            f"{name} is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV."
        )
    if data.startswith(_ZIP):
        from relot.tables.workbook import workbook_grids  # noqa: PLC0415 - slow to import

        return workbook_grids(data, name, hints.sheet)
    return text_grids(data, name, hints.encoding)


def _best_row(grid: Grid, layout: Layout, hints: Hints) -> Iterator[Header]:
    """Yields nothing for an empty grid."""
    tried = []
    for row in islice(grid.rows(), limits.TITLE_ROWS + 1):
        if any(row.cells):
            positions = headers.match(row.cells[:_HEADER_CELLS], layout, hints.columns)
            tried.append(Header(grid, row, positions))
            if layout.required.keys() <= positions.keys():
                break
    if tried:
        yield max(tried, key=lambda header: _fit(header, layout))


def _fit(header: Header, layout: Layout) -> tuple[int, int, int]:
    required = len(layout.required.keys() & header.positions.keys())
    return required, len(header.positions), sum(map(bool, header.row.cells))


def _is_of_orders(header: Header) -> bool:
    found = headers.match(header.row.cells[:_HEADER_CELLS], ORDERS, {})
    return "order" in found and "due_date" in found


def _lacking(header: Header, wanted: list[str], layout: Layout, hints: Hints) -> UserError:
    missing = [column for column in wanted if column not in header.positions]
    named = (
        f"{column} ({quoted(hints.columns[column])})" if column in hints.columns else column
        for column in missing
    )
    return UserError(
        f"{header.place}: found no column for {listed(named)} among "
        f"{listed((quoted(cell) for cell in header.row.cells if cell), most=30)}. "
        f"Name it with --column {layout.name}:{missing[0]}=HEADER."
    )


def _check_columns(header: Header, layout: Layout, hints: Hints) -> None:
    cells = header.row.cells
    mapped = [column for column in layout.columns if hints.columns.get(column)]
    if not header.positions.keys() >= set(mapped):
        raise _lacking(header, mapped, layout, hints)
    for column, positions in header.positions.items():
        if len(positions) > 1:
            raise UserError(
                f"{header.place}: {listed(quoted(cells[index]) for index in positions)} "
                f"could each be the {column}. "
                f"Rename one, or pass --column {layout.name}:{column}=HEADER."
            )
    # A tone that is not read would merge sublots, and nothing later could tell.
    used = {index for (index,) in header.positions.values()}
    unused = [cell for i, cell in enumerate(cells[:_HEADER_CELLS]) if cell and i not in used]
    for column, known in layout.optional.items():
        if column not in header.positions and column not in hints.columns:
            vital = layout is STOCK and column != "grade"
            if like := [cell for cell in unused if vital or headers.resembles(cell, known)]:
                log.warning(
                    "%s: no column is read as the %s. "
                    "If it is among %s, pass --column %s:%s=HEADER.",
                    *(header.place, column, listed(map(quoted, like)), layout.name, column),
                )
