"""The sheets of an .xlsx workbook as rows."""

import io
import shutil
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl  # type: ignore[import-untyped]

from relot.tables.cells import Cell, Grid, Row, Unreadable, error
from relot.tables.formats.number_formats import formatted
from relot.tables.formats.sheets import chosen_sheets, place_of, reading, uncalculated, unmerged
from relot.tables.formats.survey import NEVER_PARSED, survey

_FORMAT = "an .xlsx workbook"
_LAST_ROW = 2**20  # of any Excel sheet
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL = b"http://schemas.openxmlformats.org/"
_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": _USUAL + b"spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": _USUAL + b"officeDocument/2006/relationships",
    b' conformance="strict"': b"",
    b' dateCompatibility="0"': b"",
}


def workbook_grids(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    with reading(name, _FORMAT):
        has_formulas, merges = survey(data, name)
        data = _in_usual_namespaces(data)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        values = load(io.BytesIO(data), data_only=True)
        formulas = load(io.BytesIO(data)) if has_formulas else None
        is_visible = {each.title: each.sheet_state == "visible" for each in values.worksheets}

    def rows(title: str) -> Iterator[Row]:
        # openpyxl tells of merged cells only when it holds the whole sheet in memory.
        merged = merges.get(values[title]._worksheet_path, set())
        return unmerged(_rows(name, values, formulas, title), merged)

    chosen = chosen_sheets(is_visible, name, sheet)
    return [Grid(place_of(name, title), title, partial(rows, title)) for title in chosen]


def _in_usual_namespaces(data: bytes) -> bytes:
    """Strict Open XML differs, for a reader of values, only in its namespaces."""
    with zipfile.ZipFile(io.BytesIO(data)) as old:
        if "_rels/.rels" not in old.namelist() or _STRICT not in old.read("_rels/.rels"):
            return data
        with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
            for part in dict.fromkeys(old.namelist()):
                if not part.startswith(NEVER_PARSED):
                    with old.open(part) as xml, new.open(part, "w") as copy:
                        start = xml.read(2**20)  # a part names them at its top
                        for strict, usual in _NAMESPACES.items():
                            start = start.replace(strict, usual)
                        copy.write(start)
                        shutil.copyfileobj(xml, copy)
    return file.getvalue()


def _rows(name: str, values: Any, formulas: Any, title: str) -> Iterator[Row]:
    def cells_of(workbook: Any) -> Any:
        sheet = workbook[title]
        sheet.reset_dimensions()  # some programs declare too small a range, which would cut rows
        return sheet.iter_rows()

    def filled() -> Iterator[Row]:
        both = zip(cells_of(values), cells_of(formulas) if formulas else repeat(()), strict=False)
        for count, (saved, written) in enumerate(both, 1):
            if count > _LAST_ROW:
                raise ValueError("Excel has no such row")
            if saved:
                yield Row(count, _cells(saved, written, values.epoch))

    rows = filled()
    while True:
        with reading(name, _FORMAT):  # not around the yield, or it would mute the caller's warnings
            row = next(rows, None)
        if row is None:
            return
        yield row


def _cells(saved: Any, written: Any, epoch: datetime) -> list[Cell]:
    cells = ["" if cell.value is None else _cell(cell, epoch) for cell in saved]
    for index, formula in enumerate(written):
        if formula.data_type == "f" and _was_never_calculated(saved[index]):
            cells[index] = uncalculated(str(formula.value))
    return cells


def _was_never_calculated(cell: Any) -> bool:
    return cell.value is None and cell.data_type != "str"


def _cell(cell: Any, epoch: datetime) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return error(str(value))
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Unreadable(str(value))
    return formatted(value, cell.number_format, epoch)
