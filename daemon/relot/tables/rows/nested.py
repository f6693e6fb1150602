"""Orders whose own fields stand on their first row only."""

from relot.tables.cells import Cell
from relot.tables.columns.table import Table
from relot.tables.kinds import OF_A_LINE


def fill_down(table: Table) -> None:
    _fill_unnamed_rows(table)
    _fill_named_rows(table)


def _fill_named_rows(table: Table) -> None:
    """What every order has on its first row, and none on another, is the order's own."""
    gapped = [key for key in _shared(table) if table.has(key) and not all(table.cells[key])]
    if not gapped:
        return
    first_of: dict[Cell, int] = {}
    firsts = [first_of.setdefault(order, i) for i, order in enumerate(table.cells["order"])]
    for key in gapped if len(first_of) > 1 else ():
        cells = table.cells[key]
        if all(bool(cells[i]) == (i == first) for i, first in enumerate(firsts)):
            cells[:] = [cells[first] for first in firsts]


def _shared(table: Table) -> list[str]:
    """The columns that may be of an order, and decide whether its rows are read."""
    keys = table.all_of(
        "status", "type", "cancelled", "closed", "rejection", "warehouse", "order_series"
    )
    keys += [key for key in table.cells if key.startswith("skip:")]
    of_lines = table.header.match.of_lines.union(*(table.positions.get(c, ()) for c in OF_A_LINE))
    return [key for key in keys if table.positions[key][0] not in of_lines]


def _fill_unnamed_rows(table: Table) -> None:
    orders = table.cells["order"]
    dates = table.cells.get("due_date")
    if all(orders) and (not dates or all(dates)):
        return
    of_lines = table.header.match.of_lines
    own = {
        key: cells for key, cells in table.cells.items() if table.positions[key][0] not in of_lines
    }
    marks = [own[key] for key in ("customer", "due_date") if key in own]
    first_of: dict[int, int] = {}  # for each row with no order, the row that names it
    named_again: dict[int, int] = {}  # the same for a row that repeats the order but not its date
    first = None
    for index, order in enumerate(orders):
        if order and (first is None or order != orders[first]):
            first = index
        elif first is None:
            continue
        elif order:
            if dates and dates[first] and not dates[index]:
                named_again[index] = first
        elif not table.header.grid.is_query:
            # Another customer, or with none to go by another date, shows a lost order number.
            telling = next((cells for cells in marks if cells[first]), None)
            if not telling or telling[index] in ("", telling[first]):
                first_of[index] = first

    repeats = [i for i in first_of if marks and all(cells[i] for cells in marks)]
    if repeats:
        table.warn(f"{table.row_list(repeats)} names no order, and is read as of the one above.")
    for key in _shared(table):
        cells, rows = own[key], first_of | named_again if key.startswith("status") else first_of
        if "" in table.hints.skip.get(key.removeprefix("skip:"), ()):  # a subtotal keeps its blank
            rows = {index: first for index, first in rows.items() if table.cells["product"][index]}
        if not any(cells[index] for index in rows):  # or else it is a field of the line
            for index, first in rows.items():
                cells[index] = cells[first]
    for index, first in first_of.items():
        orders[index] = orders[first]
