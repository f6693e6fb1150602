"""A file as rows of cells, before any column has a meaning."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple


class Number(NamedTuple):
    """A workbook's number. Its format tells whether it stands for a code such as 007."""

    value: Decimal
    format: str
    epoch: datetime  # of the workbook's calendar, should it be a date that lost its format

    def __str__(self) -> str:
        return f"{self.value:f}"


class Unreadable(NamedTuple):
    """A workbook's cell with no value to take. It is a fault only in a column that is read."""

    shown: str
    cause: str

    def __str__(self) -> str:
        return self.shown


Cell = str | Number | date | Unreadable  # text is trimmed, and an empty cell is ""


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Grid(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text split at one separator."""

    place: str
    sheet: str | None
    rows: Callable[[], Iterator[Row]]


class BadCell(ValueError):
    """The message completes a sentence that starts with the cell's value."""
