"""The worklist as a workbook, to print or to tick off."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from relot.desk import worklist_wording as say
from relot.desk.orders import OrderBrief
from relot.desk.overview import Service
from relot.desk.wording import STATES, shade
from relot.desk.worklist import Worklist
from relot.report.sheets import Sheets

Row = Sequence[str | int | Decimal | date | None]

_STEPS = "No.", "Swap", "Step", "Action", "Order", "Line", "Product", "Quantity"
_FAULTS = "No.", "Fault", "Mend", "Order", "Due", "Line", "Product", "Quantity"
_ORDERS = "No.", "Swap", "Outcome", "Order", "Customer", "Due", "Urgent", "Amount", "In relot"
_TOTALS = "Reservations", "Urgent served", "Urgent", "Served", "Orders", "Amount served", "Amount"


def workbook(view: Worklist) -> bytes:
    def quantity(product: str, value: Decimal) -> Row:
        return (value, say.boxes(view, product, value)) if view.packing else (value,)

    boxes = ["Boxes"] if view.packing else []
    steps: list[Row] = []
    orders: list[Row] = []
    for rank, swap in enumerate(view.swaps, 1):
        for number, step in enumerate(swap.steps, 1):
            what = step.action.capitalize(), step.order, step.line, step.product
            ends = say.source(step), shade(step.new) if step.new else None
            steps.append(
                (rank, swap.id, number, *what, *quantity(step.product, step.quantity), *ends)
            )
        orders += [(rank, swap.id, "Gains", *_order(order)) for order in swap.gains]
        orders += [(rank, swap.id, "Loses", *_order(order)) for order in swap.loses]
    faults: list[Row] = [
        (
            *(rank, say.fault(fault), f"Swap {fault.swap}" if fault.swap else say.mend(fault)),
            *(line.order, line.due_date, line.line, line.product),
            *quantity(line.product, line.quantity),
            *(say.shades(line.erp), shade(line.relot) if line.relot else None),
        )
        for rank, fault in enumerate(view.faults, 1)
        for line in fault.lines
    ]
    totals = [_total(name, of) for name, of in (("ERP", view.erp), ("relot", view.relot)) if of]
    sheets = Sheets()
    _add(sheets, "Steps", (*_STEPS, *boxes, "From", "To", "Done"), steps)
    _add(sheets, "Who gains and loses", _ORDERS, orders)
    _add(sheets, "Service", _TOTALS, totals)
    if faults:
        _add(sheets, "Faults", (*_FAULTS, *boxes, "In the ERP", "In relot", "Done"), faults)
    return sheets.saved()


def _order(order: OrderBrief) -> Row:
    urgent = "Yes" if order.urgent else "No"
    return order.order, order.customer, order.due_date, urgent, order.amount, STATES[order.state]


def _total(name: str, of: Service) -> Row:
    return name, of.urgent_served, of.urgent, of.served, of.orders, of.amount_served, of.amount


def _add(sheets: Sheets, name: str, header: Sequence[str], rows: Iterable[Row]) -> None:
    """A rule sets each swap or fault apart."""
    sheet, last = sheets.book.add_worksheet(name), None
    sheet.write_row(0, 0, header, sheets.heading())
    for number, row in enumerate(rows, 1):
        for column, value in enumerate([*row, *[None] * (len(header) - len(row))]):
            sheets.write(sheet, number, column, value, top=int(row[0] != last))
        last = row[0]
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.autofit(300)
