"""The sheets of an .xlsx workbook as rows."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl  # type: ignore[import-untyped]

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.cells import Cell, Grid, Number, Row, Unreadable
from relot.tables.faults import quoted

_LAST_ROW = 2**20  # of any Excel sheet
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
# The XML parser holds a row, a shared string or any other part whole, at up to 25 times its size.
_END_OF_PIECE = re.compile(rb"[/:](?:row|si)>|<row [^<>]*/>")
_PIECE_BYTES = 4 * limits.ROW_BYTES
_NEVER_PARSED = ("xl/media/", "xl/pivotCache/", "xl/calcChain", "xl/embeddings/", "xl/vbaProject")


def workbook_grids(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or all the visible ones."""
    with _reading(name):
        has_formulas = _survey(data, name)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        values = load(io.BytesIO(data), data_only=True)
        formulas = load(io.BytesIO(data)) if has_formulas else None
        titles = [
            each.title
            for each in values.worksheets
            if (each.title.casefold() == sheet.casefold() if sheet else _is_visible(each))
        ]
        if not titles:
            wanted = f"sheet {quoted(sheet)}" if sheet else "visible sheet"
            sheets = ", ".join(map(quoted, values.sheetnames)) or "none"
            raise UserError(f"{name} has no {wanted}. --sheet takes one of: {sheets}.")
    return [
        Grid(f"{name}, sheet {quoted(title)}", title, partial(_rows, name, values, formulas, title))
        for title in titles
    ]


def _is_visible(sheet: Any) -> bool:
    return bool(sheet.sheet_state == "visible")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """openpyxl meets damage with whatever exception comes first, and warns of parts it skips."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(
            f"{name} is damaged or is not an .xlsx workbook. Save it again as .xlsx or CSV."
        ) from error


def _survey(data: bytes, name: str) -> bool:
    """Refuse a workbook that is too large before parsing it. Tells whether it has formulas."""
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a part declares.
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise UserError(f"{name} unpacks to more than {limits.UNPACKED_BYTES:,} bytes.")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("a workbook is packed with deflate")
            if part.filename.startswith(_NEVER_PARSED):
                continue
            rows = strings = 0
            with archive.open(part) as xml:
                while piece := xml.read(_PIECE_BYTES):
                    if b"<!DOCTYPE" in piece:
                        raise zipfile.BadZipFile("entities could expand without bound")
                    if len(piece) == _PIECE_BYTES and not _END_OF_PIECE.search(piece):
                        raise UserError(f"{name} has a row or a part that is too large to read.")
                    rows += piece.count(b"</row>")
                    strings += piece.count(b"</si>")
                    has_formulas = has_formulas or bool(_FORMULA.search(piece))
            if rows > limits.ROWS:
                raise UserError(f"{name} has a sheet of more than {limits.ROWS:,} rows.")
            if strings > limits.TEXTS:
                raise UserError(f"{name} holds more than {limits.TEXTS:,} different texts.")
    return has_formulas


def _rows(name: str, values: Any, formulas: Any, title: str) -> Iterator[Row]:
    def cells_of(workbook: Any) -> Any:
        sheet = workbook[title]
        sheet.reset_dimensions()  # some programs declare too small a range, which would cut rows
        return sheet.iter_rows()

    rows = zip(cells_of(values), cells_of(formulas) if formulas else repeat(()), strict=False)
    for number in range(1, _LAST_ROW + 2):
        with _reading(name):
            if (row := next(rows, None)) is None:
                return
            cells = ["" if cell.value is None else _cell(cell, values.epoch) for cell in row[0]]
            for index, written in enumerate(row[1]):
                if written.data_type == "f" and _was_never_calculated(row[0][index]):
                    cause = "is a formula with no saved value. Open the workbook and save it again"
                    cells[index] = Unreadable(str(written.value), cause)
        yield Row(number, cells)
    raise UserError(f"{name} has a sheet of more than {limits.ROWS:,} rows.")


def _was_never_calculated(cell: Any) -> bool:
    return cell.value is None and cell.data_type != "str"


def _cell(cell: Any, epoch: datetime) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(str(value), "is a formula's error")
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return Unreadable(str(value), "is not text, a number or a date")
    # Excel keeps 15 digits. Any beyond them are binary noise, as in 0.30000000000000004.
    return Number(Decimal(f"{value:.15g}"), cell.number_format, epoch)
