"""A report may name a warehouse or a status above a group of rows, and in no column."""

from relot.tables.columns.headers import is_header_of
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.reasons import Reason

# With how many different headings it takes to mislead. One warehouse is the whole file's.
_TELLING = {"warehouse": 2, "lot": 2, "tone": 2, "status": 1, "type": 1}


def remove_headings(table: Table) -> None:
    for column in filter(table.kind.columns.__contains__, _TELLING):
        found = {
            number: quoted(f"{label}: {value}")
            for number, (label, value) in table.headings.items()
            if is_header_of(label, table.kind, column)
        }
        if not found:
            continue
        table.remove({i for i, number in enumerate(table.rows) if number in found}, Reason.NOTE)
        headings = dict.fromkeys(found.values())
        if len(headings) >= _TELLING[column] and column not in table.cells:
            table.warn(
                f"the headings {listed(headings)} are not read, so the rows below them are read "
                f"alike. Export the {column} as a column, or only the rows that count."
            )
