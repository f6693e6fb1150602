"""The sheets of an old Excel workbook, .xls, as rows."""

import io
import re
import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import xlrd  # type: ignore[import-untyped]

from relot.tables import limits
from relot.tables.cells import EPOCH, Cell, Grid, Number, Row, Unreadable, error, truth
from relot.tables.formats.number_formats import formatted
from relot.tables.formats.sheets import Merge, chosen_sheets, place_of, reading, unmerged
from relot.tables.hints import Hints

_FORMAT = "an .xls workbook with no password"
_LAST_DAY = 2_900_000
_FORMULA, _END_OF_SHEET = 0x06, 0x0A  # kinds of record
_EMPTY_TEXT = re.compile(rb"\x17\x00[\x00\x01]")  # "" among a formula's tokens
_ZERO_OR_EMPTY = "may be an empty formula, which LibreOffice saves in .xls as 0. Save it as .xlsx"


def xls_grids(data: bytes, name: str, hints: Hints) -> list[Grid]:
    with reading(name, _FORMAT):
        book = xlrd.open_workbook(
            file_contents=_stream(data),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            encoding_override=hints.encoding,
            logfile=io.StringIO(),
        )
        titles = book.sheet_names()
        limits.check(name, len(titles), limits.PARTS, "sheets")
        # xlrd tells whether a sheet is hidden only once it has loaded the sheet.
        hidden = dict(zip(titles, book._sheet_visibility, strict=False))
        chosen = chosen_sheets({t: not hidden.get(t) for t in titles}, name, hints.sheet)
        sheets, size = [], 0
        for title in chosen:
            sheets.append(sheet := book.sheet_by_name(title))
            size += sum(sheet.row_len(row) + 1 for row in range(sheet.nrows))
            limits.check(name, size, limits.CELLS, "cells")
        formats = [
            getattr(book.format_map.get(x.format_key), "format_str", "") for x in book.xf_list
        ]
    epoch = datetime(1904, 1, 1) if book.datemode else EPOCH

    def rows(sheet: Any) -> Iterator[Row]:
        merges = (Merge(column, top + 1, end) for top, end, column, _ in sheet.merged_cells)
        with reading(name, _FORMAT):
            doubtful = set(_zero_or_empty(book, sheet))
        return unmerged(_rows(name, sheet, dict(enumerate(formats)), epoch, doubtful), merges)

    return [Grid(place_of(name, each.name), each.name, partial(rows, each)) for each in sheets]


class _Chain(dict[int, int]):
    """Links that can be followed once. xlrd would follow a damaged file's loop for ever."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


def _stream(data: bytes) -> bytes:
    """The workbook, out of the container that it shares with other things."""
    if not data.startswith(xlrd.compdoc.SIGNATURE):
        return data
    container = xlrd.compdoc.CompDoc(data, logfile=io.StringIO())
    container.SSAT = _Chain(enumerate(container.SSAT))
    stream: bytes = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if stream.startswith(xlrd.compdoc.SIGNATURE):
        raise ValueError("a container holds no other")
    return stream


def _zero_or_empty(book: Any, sheet: Any) -> Iterator[tuple[int, int]]:
    """Rows and columns. Under a number format, LibreOffice saves a formula's "" as 0."""
    if book.user_name.strip() != "Calc":
        return
    position, kind = book._sh_abs_posn[sheet.number], None
    while kind != _END_OF_SHEET:
        kind, length = struct.unpack_from("<HH", book.mem, position)
        position += 4 + length
        if kind == _FORMULA:
            record = book.mem[position - length : position]
            if not any(record[6:14]) and _EMPTY_TEXT.search(record, 22):
                yield struct.unpack_from("<HH", record)


def _rows(
    name: str, sheet: Any, formats: dict[int, str], epoch: datetime, doubtful: set[tuple[int, int]]
) -> Iterator[Row]:
    for index in range(sheet.nrows):
        with reading(name, _FORMAT):
            cells = [_cell(cell, formats, epoch) for cell in sheet.row(index)]
        for column, cell in enumerate(cells if doubtful else ()):
            # As a figure 0 does no harm, but as a code it would be a caliber 00.
            if (index, column) in doubtful and _is_padded(cell):
                cells[column] = Unreadable("0", _ZERO_OR_EMPTY)
        yield Row(index + 1, cells)


def _is_padded(cell: Cell) -> bool:
    return isinstance(cell, Number) and bool(re.fullmatch("00+", cell.format))


def _cell(cell: Any, formats: dict[int, str], epoch: datetime) -> Cell:
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return str(cell.value).strip()
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return formatted(cell.value, formats.get(cell.xf_index) or "General", epoch)
    if cell.ctype == xlrd.XL_CELL_DATE:
        if not 1 <= cell.value < _LAST_DAY:
            return Unreadable(str(cell.value))
        return epoch.date() + timedelta(days=int(cell.value))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return truth(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return ""
