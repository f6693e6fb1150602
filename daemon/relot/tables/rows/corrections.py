"""Figures of the orders that do not mean what they seem to. They are mended in place."""

from relot.domain.inputs import Shade
from relot.domain.values import ZERO
from relot.tables import words
from relot.tables.cells import Cell
from relot.tables.columns.table import Table
from relot.tables.faults import quoted
from relot.tables.kinds import RESERVED
from relot.tables.reasons import Reason
from relot.tables.rows.goods import Figures, rounded

_ADDING_UP = "quantity", "open_quantity", "delivered", "cancelled_quantity", "amount", "open_amount"


def from_percent(table: Table, figures: dict[str, Figures]) -> None:
    """`% Delivered` is a share of the quantity."""
    if table.has("delivered") and "%" in table.title("delivered"):
        for index in table.kept():
            if (share := figures["delivered"][index]) and (whole := figures["quantity"][index]):
                part = whole * share / 100
                figures["delivered"][index] = rounded(table, index, "delivered", part)


def take_off_cancelled(table: Table, figures: dict[str, Figures]) -> None:
    """10 ordered for 20, of which 3 are cancelled, are 7 ordered for 14."""
    quantities, amounts = figures["quantity"], figures["amount"]
    for index in table.kept() if table.has("cancelled_quantity") else ():
        cancelled, whole = abs(figures["cancelled_quantity"][index] or ZERO), quantities[index]
        if not (cancelled and whole and whole > 0):
            continue
        if cancelled >= whole:
            table.leave_out([index], Reason.CANCELLED)
        quantities[index] = rest = whole - cancelled
        if amount := amounts[index]:
            amounts[index] = rounded(table, index, "amount", amount * rest / whole)


def doubt_amounts(table: Table, figures: dict[str, Figures]) -> None:
    """A flat export may repeat the order's total on each of its lines."""
    amounts, quantities = figures["amount"], figures["quantity"]
    first_of: dict[Cell, int] = {}
    repeats = 0
    for index in table.kept():
        first = first_of.setdefault(table.cells["order"][index], index)
        if amounts[index] != amounts[first]:
            return
        repeats += quantities[index] != quantities[first]
    if repeats and len(set(amounts) - {None}) > 1:
        table.warn(
            f"column {quoted(table.title('amount'))} is the same on all lines of an order, but is "
            "read as each line's amount. If it is the order's total, pass --column orders:amount=."
        )


def join_lots_of_a_line(table: Table, figures: dict[str, Figures]) -> dict[int, list[Shade]]:
    """A line that the ERP holds on several lots has a row for each, and so has no one sublot.

    A figure that differs between such rows anywhere is each lot's part. Any other is the line's.
    Returns the lots of each line that has several, by its first row.
    """
    held = [table.cells[key] for key in table.all_of(*RESERVED)]
    if not (held and table.has("line")):
        return {}
    terms = table.all_of("order", "line", "product", "due_date", "unit")
    rows_of: dict[tuple[Cell, ...], list[int]] = {}
    for index in table.kept():
        rows_of.setdefault(tuple(table.cells[key][index] for key in terms), []).append(index)
    lines = [
        rows
        for rows in rows_of.values()
        if len(rows) > 1 and len({tuple(cells[i] for cells in held) for i in rows}) > 1
    ]
    if not lines:
        return {}
    shades = list(zip(table.codes("reserved_tone"), table.codes("reserved_caliber"), strict=True))
    lots = {rows[0]: dict.fromkeys(filter(any, (shades[i] for i in rows))) for rows in lines}
    for column in filter(figures.__contains__, _ADDING_UP):
        each = figures[column]
        if any(len({each[index] for index in rows}) > 1 for rows in lines):
            for rows in lines:
                total = sum((each[index] or ZERO for index in rows), ZERO)
                each[rows[0]] = rounded(table, rows[0], "line", total)
    for first, *rest in lines:
        table.leave_out(rest, Reason.FURTHER_LOT)
        for cells in held:
            cells[first] = ""
    table.warn(
        f"the line of {table.row_list(rows[0] for rows in lines)} is reserved on several lots. It "
        "is read as one line that has no sublot yet. Figures that its rows repeat count once."
    )
    return {
        row: [Shade(tone=tone, caliber=caliber) for tone, caliber in own]
        for row, own in lots.items()
        if len(own) > 1
    }


def settle_schedule_lines(table: Table, figures: dict[str, Figures]) -> None:
    """SAP has a row for each date of a line, and repeats the whole line's figures on all."""
    erp = table.header.match.erp
    if not (erp and erp.of_whole_line and table.has("line")):
        return
    repeated = {key for key in table.cells if words.whole(table.title(key)) in erp.of_whole_line}
    rows_of: dict[tuple[Cell, ...], list[int]] = {}
    for index in table.kept():
        line = tuple(table.cells[key][index] for key in ("order", "line", "product"))
        rows_of.setdefault(line, []).append(index)
    quantities, amounts = figures["quantity"], figures["amount"]
    for rows in (each for each in rows_of.values() if len(each) > 1):
        if "quantity" in repeated:
            table.leave_out(rows[1:], Reason.REPEATED)
        elif total := sum(quantities[index] or ZERO for index in rows):
            table.leave_out((index for index in rows if quantities[index] == 0), Reason.ZERO)
            for index in rows if "amount" in repeated else ():
                if (amount := amounts[index]) and (part := quantities[index]):
                    amounts[index] = rounded(table, index, "amount", amount * part / total)
