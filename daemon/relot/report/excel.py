"""The report as a workbook."""

from functools import cache
from typing import Any

import pandas as pd

from relot.report.months import TOTAL
from relot.report.plan import Plan
from relot.report.sheets import TEAL, Sheets
from relot.report.wording import for_people, label, notes, with_boxes

_SHEETS = "comparison before after orders moves shortages firing_list short_lines atp reservations"
_BEFORE, _AFTER = "#C9A27A", TEAL
_SUMMARY = {
    "Complete orders": "served",
    "Complete urgent orders": "urgent_served",
    "Amount of complete orders": "amount",
}


def workbook(plan: Plan) -> bytes:
    writer = _Writer()
    writer.summary(plan)
    for name in _SHEETS.split():
        table = with_boxes(getattr(plan, name), plan.packing)
        writer.table(writer.book.add_worksheet(label(name)), table)
    return writer.saved()


class _Writer(Sheets):
    def summary(self, plan: Plan) -> None:
        sheet, summary = self.book.add_worksheet("Summary"), plan.summary
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 28)
        sheet.set_column(1, 2, 16)
        titles = f"Plan for {summary['today']}", "Before", "After"
        sheet.write_row(0, 0, titles, self.heading(align="center"))
        for row, (name, key) in enumerate(_SUMMARY.items(), 1):
            for position, value in enumerate((name, summary["before"][key], summary[key])):
                self._cell(sheet, row, position, key, value)
        said = notes(summary)
        for row, note in enumerate(said, len(_SUMMARY) + 2):
            self._cell(sheet, row, 0, "note", note)
        if months := len(plan.comparison) - 1:
            top = len(_SUMMARY) + len(said) + 3
            sheet.insert_chart(top, 0, self._chart("Complete orders", 1, months))
            sheet.insert_chart(top, 4, self._chart("Their amount", 4, months))

    def table(self, sheet: Any, table: pd.DataFrame) -> None:
        columns = list(table.columns)
        by_month = columns[0] == "month"
        for position, column in enumerate(columns):
            texts = (str(for_people(column, value)) for value in table[column].head(500))
            widest = 0 if table[column].dtype == float else max(map(len, texts), default=0)
            sheet.set_column(position, position, min(max(widest, len(column)), 40) + 5)
        sheet.write_row(0, 0, map(label, columns), self.heading(align="center"))
        sheet.freeze_panes(1, 0)
        if not by_month:
            sheet.autofilter(0, 0, len(table), len(columns) - 1)
        for row, values in enumerate(table.itertuples(index=False, name=None), 1):
            look = {"bold": True} if by_month and values[0] == TOTAL else {}
            for position, value in enumerate(values):
                self._cell(sheet, row, position, columns[position], value, **look)

    def _cell(self, sheet: Any, row: int, at: int, column: str, value: object, **look: Any) -> None:
        self.write(sheet, row, at, for_people(column, value), _number_format(column), **look)

    def _chart(self, title: str, first_column: int, months: int) -> Any:
        chart = self.book.add_chart({"type": "column"})
        for column, (name, colour) in enumerate((("Before", _BEFORE), ("After", _AFTER))):
            values = ["Comparison", 1, first_column + column, months, first_column + column]
            categories = ["Comparison", 1, 0, months, 0]
            chart.add_series(
                {
                    "name": name,
                    "categories": categories,
                    "values": values,
                    "fill": {"color": colour},
                }
            )
        chart.set_title({"name": title})
        chart.set_y_axis({"num_format": "#,##0"})
        chart.set_legend({"position": "bottom"})
        return chart


@cache
def _number_format(column: str) -> str:
    if column.endswith("_change"):
        return "+0.0%;-0.0%;0%"
    if column.endswith("_share"):
        return "0%"
    return "#,##0.00" if "amount" in column else "General"
