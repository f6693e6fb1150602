"""Orders whose own fields stand on their first row only."""

from relot.tables.table import Table


def fill_down(table: Table) -> None:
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
        else:
            # Another customer, or with none to go by another date, shows a lost order number.
            telling = next((cells for cells in marks if cells[first]), None)
            if not telling or telling[index] in ("", telling[first]):
                first_of[index] = first

    repeats = [i for i in first_of if marks and all(cells[i] for cells in marks)]
    if repeats:
        table.warn(f"{table.row_list(repeats)} names no order, and is read as of the one above.")
    shared = table.all_of("status", "type", "cancelled", "rejection", "warehouse", "order_series")
    for key, cells in own.items():
        if key in shared or key.startswith("skip:"):
            rows = first_of | named_again if key.startswith("status") else first_of
            if not any(cells[index] for index in rows):  # or else it is a field of the line
                for index, first in rows.items():
                    cells[index] = cells[first]
    for index, first in first_of.items():
        orders[index] = orders[first]
