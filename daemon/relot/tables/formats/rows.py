"""A table that is in memory already, such as the result of a query."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.cells import EPOCH, Cell, Grid, Number, Row, Unreadable, number


class Rows(NamedTuple):
    """Messages call the table by `name`, and count its rows from 1."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def rows_grid(source: Rows, name: str) -> Grid:
    rows = [Row(0, list(map(_cell, source.header)))]
    for count, values in enumerate(islice(source.rows, limits.ROWS + 1), 1):
        if count > limits.ROWS:
            raise UserError(f"{name} has more than {limits.ROWS:,} rows.")
        rows.append(Row(count, list(map(_cell, values))))
    return Grid(name, None, rows.__iter__)


def _cell(value: object) -> Cell:
    """Numbers keep their type, so that 1.244 is never in doubt."""
    match value:
        case None:
            return ""
        case str() if value.isascii() or not any("\ud800" <= each <= "\udfff" for each in value):
            return value.strip()
        case Decimal() if value.is_finite() and abs(value.adjusted()) < 40:
            whole = value == value.to_integral_value()
            return str(int(value)) if whole else Number(value, "General", EPOCH)
        case int():
            return str(value)
        case float():
            return number(value)
        case datetime():
            return value.isoformat(timespec="minutes") if value.tzinfo else value.date()
        case date():
            return value
    return Unreadable(ascii(value), "is not text, a number or a date")
