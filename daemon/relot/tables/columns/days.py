"""A column of dates, some of which an ERP writes to say that there is none."""

import re
from datetime import UTC, date
from zoneinfo import ZoneInfo

from relot.tables.cells import BadCell, Cell
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.spelling import dates

# The first day of .NET's calendar or of SQL Server's is how those write an empty date.
# PostgreSQL's `infinity` is a day that never comes.
_NO_DATE = re.compile(
    r"[-0./: ]+|false|null|-?infinity"
    r"|(?:(?:0001|1753)-01-01|0?1[-./]0?1[-./](?:0001|1753))(?:[T ].*)?",
    re.IGNORECASE,
)
_REMARK = re.compile(r"[^#\d]+")  # "to be confirmed", but not "week 12" or "#N/A"
_OLDEST_YEAR = 1971


def holds_a_day(cell: Cell) -> bool | None:
    """False for a date that stands for none, and None for what is no date at all."""
    if _NO_DATE.fullmatch(str(cell)):
        return False
    try:
        return any(day.year >= _OLDEST_YEAR for day in dates(UTC).readings(cell).values())
    except BadCell:
        return None


def read_days(table: Table, column: str) -> list[date | None]:
    """Empties the cells that say "no date", so that a cell which is filled but None is a fault."""
    cells = table.cells.get(column, [])
    fallback = table.hints.due if column == "due_date" else None
    none = {cell for cell in set(cells) if _NO_DATE.fullmatch(str(cell))}
    remarks = {c for c in set(cells) - none if isinstance(c, str) and _REMARK.fullmatch(c)}
    if fallback and remarks:
        said = listed(map(quoted, sorted(remarks)))
        table.warn(f"{said} in column {quoted(table.title(column))} is read as no date.")
        none |= remarks
    if none:
        cells[:] = ["" if cell in none else cell for cell in cells]

    def recent(day: date) -> date:
        # 1900-01-01 would count as overdue, and take stock from orders that are due.
        if day.year >= _OLDEST_YEAR:
            return day
        if fallback:
            return fallback
        mend = ". If it means no date, pass --due" if column == "due_date" else ""
        raise BadCell(f"is too long ago to be a due date{mend}")

    def readings(cell: Cell) -> dict[str, date]:
        try:
            return usual.readings(cell)
        except BadCell as bad:
            if cell in remarks and column == "due_date":
                raise BadCell(f"{bad}. If it means no date, pass --due") from None
            raise

    usual = dates(ZoneInfo(table.hints.time_zone))
    convention = usual._replace(readings=readings)
    return table.settle(convention, table.hints.date_order, {column: recent})[column]
