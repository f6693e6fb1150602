"""The report as a workbook."""

import io
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import pandas as pd
from openpyxl import Workbook  # type: ignore[import-untyped]
from openpyxl.cell import WriteOnlyCell  # type: ignore[import-untyped]
from openpyxl.styles import Alignment, Font, PatternFill  # type: ignore[import-untyped]
from openpyxl.utils import get_column_letter  # type: ignore[import-untyped]

from relot.tables.faults import printable
from relot.tables.report.months import TOTAL
from relot.tables.report.plan import Plan
from relot.tables.report.wording import for_people, label, notes

_SHEETS = "comparison before after orders moves shortages short_lines atp reservations"
_BOLD = Font(bold=True)


def workbook(plan: Plan) -> bytes:
    book = Workbook(write_only=True)
    _summarise(book.create_sheet("Summary"), plan.summary)
    for name in _SHEETS.split():
        _fill(book.create_sheet(label(name)), getattr(plan, name))
    book.save(file := io.BytesIO())
    return file.getvalue()


def _summarise(sheet: Any, summary: dict[str, Any]) -> None:
    for letter, width in zip("ABC", (26, 16, 16), strict=True):
        sheet.column_dimensions[letter].width = width
    sheet.append([_heading(sheet, text) for text in (f"{summary['today']}", "Before", "After")])
    figures = {
        "Complete orders": "served",
        "Complete urgent orders": "urgent_served",
        "Amount of complete orders": "amount",
    }
    for name, key in figures.items():
        values = summary["before"][key], summary[key]
        sheet.append([name, *(_cell(sheet, key, value) for value in values)])
    sheet.append([])
    for note in notes(summary):
        sheet.append([printable(note)])


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    columns = list(table.columns)
    for number, column in enumerate(columns, 1):
        texts = (str(for_people(column, value)) for value in table[column].head(500))
        widest = 0 if table[column].dtype == float else max(map(len, texts), default=0)
        width = min(max(widest, len(column)), 40) + 5
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.freeze_panes = "A2"
    if "month" not in columns:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"
    sheet.append([_heading(sheet, label(column)) for column in columns])
    for row in _rows(sheet, table):
        sheet.append(row)


def _rows(sheet: Any, table: pd.DataFrame) -> Iterator[list[object]]:
    columns = list(table.columns)
    for row in table.itertuples(index=False, name=None):
        bold = (columns[0], row[0]) == ("month", TOTAL)
        yield [_cell(sheet, *each, bold=bold) for each in zip(columns, row, strict=True)]


def _heading(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, text)
    cell.font = Font(bold=True, color="FFFFFF")
    cell.fill = PatternFill("solid", fgColor="17565E")
    cell.alignment = Alignment(horizontal="center")
    return cell


def _cell(sheet: Any, column: str, value: object, bold: bool = False) -> Any:
    value = for_people(column, value)
    if value == "":
        return None
    cell = WriteOnlyCell(sheet, printable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"  # or `=1+1` would be a formula, and `#N/A` an error
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # so that it stays text when it is edited, too
    elif isinstance(value, float):
        cell.number_format = "+0.0%;-0.0%;0%" if column.endswith("_change") else "0%"
    elif isinstance(value, Decimal) and "amount" in column:
        cell.number_format = "#,##0.00"
    if bold:
        cell.font = _BOLD
    return cell
