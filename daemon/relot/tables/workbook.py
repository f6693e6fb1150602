"""The sheets of an .xlsx workbook as rows."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl  # type: ignore[import-untyped]

from relot.domain.errors import UserError
from relot.tables.cells import Cell, Grid, Number, Row, Unreadable
from relot.tables.faults import quoted
from relot.tables.survey import Merge, survey

_LAST_ROW = 2**20  # of any Excel sheet


def workbook_grids(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or all the visible ones."""
    with _reading(name):
        has_formulas, merges = survey(data, name)
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        values = load(io.BytesIO(data), data_only=True)
        formulas = load(io.BytesIO(data)) if has_formulas else None
        chosen = [
            each
            for each in values.worksheets
            if (each.title.casefold() == sheet.casefold() if sheet else _is_visible(each))
        ]
        if not chosen:
            wanted = f"sheet {quoted(sheet)}" if sheet else "visible sheet"
            sheets = ", ".join(map(quoted, values.sheetnames)) or "none"
            raise UserError(f"{name} has no {wanted}. --sheet takes one of: {sheets}.")

    def rows(each: Any) -> Iterator[Row]:
        # openpyxl tells of merged cells only when it holds the whole sheet in memory.
        merged = merges.get(each._worksheet_path, set())
        return _unmerged(_rows(name, values, formulas, each.title), merged)

    return [Grid(f"{name}, sheet {quoted(s.title)}", s.title, partial(rows, s)) for s in chosen]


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


def _unmerged(rows: Iterator[Row], merges: set[Merge]) -> Iterator[Row]:
    """A tone that is merged down over several rows is the tone of each."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.first_row, []).append(merge)
    running: dict[int, tuple[int, Cell]] = {}  # by column, the last row and the value
    for number, cells in rows:
        running = {column: run for column, run in running.items() if run[0] >= number}
        for column, (_, value) in running.items():
            cells.extend([""] * (column + 1 - len(cells)))
            cells[column] = value
        for column, _, last_row in starting.get(number, ()):
            if column < len(cells) and (value := cells[column]):
                if isinstance(value, Number):  # repeating it would count a quantity twice
                    value = Unreadable(str(value), "is merged over several rows. Unmerge it")
                running[column] = last_row, value
        yield Row(number, cells)


def _rows(name: str, values: Any, formulas: Any, title: str) -> Iterator[Row]:
    def cells_of(workbook: Any) -> Any:
        sheet = workbook[title]
        sheet.reset_dimensions()  # some programs declare too small a range, which would cut rows
        return sheet.iter_rows()

    def filled() -> Iterator[Row]:
        both = zip(cells_of(values), cells_of(formulas) if formulas else repeat(()), strict=False)
        for number, (saved, written) in enumerate(both, 1):
            if number > _LAST_ROW:
                raise ValueError("Excel has no such row")
            if saved:
                yield Row(number, _cells(saved, written, values.epoch))

    rows = filled()
    while True:
        with _reading(name):  # not around the yield, or it would mute the caller's warnings
            row = next(rows, None)
        if row is None:
            return
        yield row


def _cells(saved: Any, written: Any, epoch: datetime) -> list[Cell]:
    cells = ["" if cell.value is None else _cell(cell, epoch) for cell in saved]
    for index, formula in enumerate(written):
        if formula.data_type == "f" and _was_never_calculated(saved[index]):
            cause = "is a formula with no saved value. Open the workbook and save it again"
            cells[index] = Unreadable(str(formula.value), cause)
    return cells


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
