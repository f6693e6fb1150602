"""The worklist as a workbook, to print or to tick off."""

import io
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from relot.desk.orders import OrderBrief
from relot.desk.overview import Service
from relot.desk.wording import STATES, shade
from relot.desk.worklist import Worklist
from relot.service.logs import printable

Row = Sequence[str | int | Decimal | date | None]

_STEPS = "No.", "Swap", "Step", "Action", "Order", "Line", "Product", "Quantity", "From", "To"
_ORDERS = "No.", "Swap", "Outcome", "Order", "Customer", "Due", "Urgent", "Amount", "In relot"
_TOTALS = "Reservations", "Urgent served", "Urgent", "Served", "Orders", "Amount served", "Amount"


def workbook(view: Worklist) -> bytes:
    import xlsxwriter  # type: ignore[import-untyped]  # noqa: PLC0415 - slow to import

    steps: list[Row] = []
    orders: list[Row] = []
    for rank, swap in enumerate(view.swaps, 1):
        for number, step in enumerate(swap.steps, 1):
            what = step.action.capitalize(), step.order, step.line, step.product, step.quantity
            ends = (shade(end) if end else None for end in (step.old, step.new))
            steps.append((rank, swap.id, number, *what, *ends))
        orders += [(rank, swap.id, "Gains", *_order(order)) for order in swap.gains]
        orders += [(rank, swap.id, "Loses", *_order(order)) for order in swap.loses]
    totals = [_total(name, of) for name, of in (("ERP", view.erp), ("relot", view.relot)) if of]
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheets = _Sheets(book)
        sheets.add("Steps", (*_STEPS, "Done"), steps)
        sheets.add("Who gains and loses", _ORDERS, orders)
        sheets.add("Service", _TOTALS, totals)
    return file.getvalue()


def _order(order: OrderBrief) -> Row:
    urgent = "Yes" if order.urgent else "No"
    return order.order, order.customer, order.due_date, urgent, order.amount, STATES[order.state]


def _total(name: str, of: Service) -> Row:
    return name, of.urgent_served, of.urgent, of.served, of.orders, of.amount_served, of.amount


class _Sheets:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._style = cache(lambda **properties: book.add_format(properties))

    def add(self, name: str, header: Sequence[str], rows: Iterable[Row]) -> None:
        """A rule sets each swap apart."""
        sheet, last = self._book.add_worksheet(name), None
        sheet.write_row(
            0, 0, header, self._style(bold=True, font_color="white", bg_color="#17757F")
        )
        for number, row in enumerate(rows, 1):
            for column, value in enumerate([*row, *[None] * (len(header) - len(row))]):
                self._cell(sheet, number, column, value, top=int(row[0] != last))
            last = row[0]
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.autofit(300)

    def _cell(self, sheet: Any, row: int, column: int, value: object, top: int) -> None:
        """Each by its type, so that nothing guesses a formula, a link or a number from text."""
        if value is None or value == "":
            sheet.write_blank(row, column, None, self._style(top=top))
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self._style(top=top, num_format="yyyy-mm-dd"))
        elif not isinstance(value, str):
            sheet.write_number(row, column, value, self._style(top=top))
        elif value.startswith("<r>") and value.endswith("</r>"):  # XlsxWriter's own markup
            sheet.write_rich_string(row, column, "<", "r", printable(value[2:]))
        else:
            style = self._style(top=top, quote_prefix=value[0] in "=+-@")
            sheet.write_string(row, column, printable(value), style)
