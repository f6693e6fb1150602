"""A file as rows of cells, before any column has a meaning."""

import math
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

EPOCH = datetime(1899, 12, 30)  # of most workbooks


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
    cause: str = "is not text, a number or a date"
    is_code: bool = False  # it is no figure, but what it shows will do as a code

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
    is_text: bool = False
    is_query: bool = False  # so it has no titles, subtotals or nested rows


class BadCell(ValueError):
    """The message completes a sentence that starts with the cell's value."""


class Ambiguous(BadCell):
    """The file leaves in doubt how it is written, which is no fault of one row."""


def number(value: float, format: str = "General", epoch: datetime = EPOCH) -> Number | Unreadable:
    if not math.isfinite(value):
        return Unreadable(str(value))
    # Excel keeps 15 digits. Any beyond them are binary noise, as in 0.30000000000000004.
    return Number(Decimal(f"{value:.15g}"), format, epoch)


def truth(value: bool) -> Unreadable:
    """A checkbox. It is read in a column of yes and no, and is a fault in any other."""
    return Unreadable(str(value))


def error(shown: str) -> Unreadable:
    return Unreadable(shown, "is a formula's error")
