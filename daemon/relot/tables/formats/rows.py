"""A table that is in memory already, such as the result of a query."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import MAXYEAR, MINYEAR, date, datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import NamedTuple
from uuid import UUID

from relot.domain.limits import DECIMAL_PLACES
from relot.tables import limits
from relot.tables.cells import EPOCH, Cell, Grid, Number, Row, Unreadable, number

_SINGLE_NOISE = 2.0**-23  # of a 4-byte float, as a share of its value
_SINGLES_BITS = 36  # a sum of such floats fills no more of a double's 53 bits
_DOUBLE_NOISE = 1e-9  # what is left of 1000000.1 - 1000000, beside the 0.1
_UUID_BYTES = 16


class Rows(NamedTuple):
    """Messages call the table by `name`, and count its rows from 1."""

    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def rows_grid(source: Rows, name: str) -> Grid:
    rows = [Row(0, list(map(_cell, source.header)))]
    for count, values in enumerate(islice(source.rows, limits.ROWS + 1), 1):
        limits.check(name, count, limits.ROWS, "rows")
        rows.append(Row(count, list(map(_cell, values))))
    return Grid(name, None, rows.__iter__, is_query=True)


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
            return number(_without_noise(value))
        case datetime() if value.tzinfo and MINYEAR < value.year < MAXYEAR:  # else it may overflow
            return value.isoformat(timespec="minutes")
        case datetime():
            return value.date()
        case date():
            return value
        case UUID():
            return str(value)
        case bytes() | bytearray() | memoryview():
            return _binary(bytes(value))
        case timedelta():
            return Unreadable(str(value), "is a length of time. Add it to a date, or cast it")
        case Decimal():
            return Unreadable(str(value))
    return Unreadable(ascii(value))


def _binary(value: bytes) -> Cell:
    """A bit, text in a binary column, which may be padded with NULs, or a binary UUID."""
    if value in (b"\0", b"\1"):
        return str(value[0])
    with suppress(UnicodeDecodeError):
        if (text := value.rstrip(b"\0").decode().strip()).isprintable():
            return text
    if len(value) == _UUID_BYTES:
        return value.hex().upper()
    return Unreadable(f"0x{value.hex()}", "is binary. Cast it to text or to a number")


def _without_noise(value: float) -> float:
    if not math.isfinite(value):
        return value
    # A driver, or a server's arithmetic, widens a 4-byte 86.4 to 86.4000015258789.
    if round(value, 4) != value and math.ldexp(math.frexp(value)[0], _SINGLES_BITS).is_integer():
        value = meant_by_single(value)
    rounded = round(value, DECIMAL_PLACES) + 0.0  # and never -0
    # Other digits stay, as a price or a factor may need them.
    return rounded if abs(rounded - value) < _DOUBLE_NOISE else value


def meant_by_single(value: float) -> float:
    """The shortest figure that a 4-byte float can hardly tell from this one."""
    figures = (round(value, places) for places in range(DECIMAL_PLACES + 1))
    return next(
        (each for each in figures if abs(each - value) <= abs(value) * _SINGLE_NOISE), value
    )
