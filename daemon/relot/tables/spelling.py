"""What a cell could mean as a code, a number or a date."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from relot.domain import limits
from relot.tables.cells import BadCell, Cell, Number, Unreadable

T = TypeVar("T")


class Convention(NamedTuple, Generic[T]):
    """Two ways of writing a value. `readings` gives the value under each way that fits a cell."""

    readings: Callable[[Cell], dict[str, T]]
    ways: dict[str, str]
    flag: str


_CURRENCY = r"[€$£]|US\$|R\$|EUR|EUROS?|USD|GBP|MXN|BRL"
_DRESSED = re.compile(
    rf"(?P<before>[-+−(]?) ?(?:{_CURRENCY})? ?(?P<sign>[-−]?)"
    rf"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<exponent>E[-+]?[0-9]{{1,2}})?"
    rf" ?(?P<minus>-?) ?(?:{_CURRENCY}|m2|m²|mq)? ?(?P<after>\)?)",
    re.IGNORECASE,
)
_SPACES_AND_TICKS = str.maketrans("\xa0\u202f\u2009’", "   '")
_NUMBER = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\2\d{{3}})*)"
        rf"(?:[{mark}](?P<part>\d+))?"
    )
    for mark, other in (",.", ".,")
}
_SIMPLE = re.compile(r"[0-9]{1,12}(?:[.,][0-9]{1,2})?")
_LONGEST = 60  # no number or date is longer, and the patterns need not see more

_TIME = r"(?:(?:T|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?|Z|UTC|[-+][\d:]+)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}", re.I | re.A)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}|\d\d){_TIME}", re.I | re.A)
_GAP = r"(?:[-/., ]+(?:de )?)"
_NAMED = re.compile(
    rf"(?:(\d\d?){_GAP}?([a-zç]{{3,}})|([a-zç]{{3,}}){_GAP}(\d\d?)){_GAP}(\d{{4}}|\d\d){_TIME}",
    re.I | re.A,
)
_WITH_OFFSET = re.compile(
    r"(?<![\d:+-])(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:Z|UTC|([-+])(\d\d?):?(\d\d)?)$",
    re.I | re.A,
)
_MONTHS = (
    "january enero gennaio janeiro, february febrero febbraio fevereiro, march marzo março, "
    "april abril aprile, may mayo maggio maio, june junio giugno junho, july julio luglio julho, "
    "august agosto, september septiembre settembre setembro, october octubre ottobre outubro, "
    "november noviembre novembre novembro, december diciembre dicembre dezembro"
)
_SERIALS = range(30_000, 80_000)  # days in Excel's count, from the 1980s to the next century


def as_text(cell: Cell) -> str:
    """The code that a cell shows. Excel turns codes into numbers and dates, at times for good."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Unreadable):
        if cell.is_code:
            return cell.shown
        raise BadCell(cell.cause)
    mend = "Format the column as text and export it again"
    if isinstance(cell, date):
        raise BadCell(f"is a date, which Excel may have made of a code. {mend}")
    if "E+" in cell.format.upper() or abs(cell.value) >= 10**15:
        raise BadCell(f"is a number that has lost the spelling of its code. {mend}")
    if padded := re.fullmatch(r"(0+)(?:\.(0+))?", cell.format):
        width = len(cell.format)
        text = f"{cell.value:0{width}.{len(padded[2] or '')}f}"
        if Decimal(text) == cell.value:
            return text
    elif "00" in cell.format and "#" not in cell.format:
        raise BadCell(f"is a number that its format shows as another code. {mend}")
    return str(cell)


def _numbers(cell: Cell) -> dict[str, Decimal]:
    if isinstance(cell, Number):
        return dict.fromkeys(_NUMBER, Decimal(str(cell)))
    if isinstance(cell, Unreadable):
        raise BadCell(cell.cause)
    if isinstance(cell, date):
        raise BadCell("is a date, not a number")
    if _SIMPLE.fullmatch(cell):  # as most are
        number = Decimal(cell.replace(",", "."))
        return {mark: number for mark, other in (",.", ".,") if other not in cell}
    readings = {}
    dressed = len(cell) <= _LONGEST and _DRESSED.fullmatch(cell.translate(_SPACES_AND_TICKS))
    if dressed and (dressed["before"] == "(") == bool(dressed["after"]):
        negative = dressed["before"].strip("+") or dressed["sign"] or dressed["minus"]
        for mark, pattern in _NUMBER.items():
            if found := pattern.fullmatch(dressed["digits"]):
                whole = re.sub(r"\D", "", found["whole"])
                text = f"{whole}.{found['part'] or ''}{dressed['exponent'] or ''}"
                readings[mark] = _without_noise(Decimal(f"{'-' if negative else ''}{text}"))
    if not readings:
        raise BadCell("is not a number")
    return readings


def _without_noise(number: Decimal) -> Decimal:
    """86.40000000000001 is how a program prints a binary 86.4."""
    _, digits, exponent = number.as_tuple()
    if len(digits) > 15 and int(exponent) < -limits.DECIMAL_PLACES:
        return Decimal(f"{float(number):.15g}")
    return number


def _dates(zone: tzinfo, cell: Cell) -> dict[str, date]:
    if isinstance(cell, Unreadable):
        raise BadCell(cell.cause)
    if isinstance(cell, Number) and int(cell.value) in _SERIALS:
        cell = cell.epoch.date() + timedelta(days=int(cell.value))
    if isinstance(cell, date):
        return {"dmy": cell, "mdy": cell}
    readings = {}
    for way, (year, month, day) in _date_parts(str(cell)).items():
        with suppress(ValueError, OverflowError):
            written = date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
            readings[way] = _day_in(zone, written, str(cell))
    if not readings and re.fullmatch(r"[3-7][0-9]{4}", str(cell)):
        raise BadCell("may be Excel's count of days. Format the column as dates and save it again")
    if not readings:
        raise BadCell("is not a date such as 2027-01-31 or 31/01/2027")
    return readings


def _day_in(zone: tzinfo, written: date, text: str) -> date:
    """A time with an offset is an instant, which may fall on another day at the plant."""
    if not (found := _WITH_OFFSET.search(text)):
        return written
    hour, minute, sign, hours, minutes = found.groups("0")
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    at = time(int(hour), int(minute), tzinfo=timezone(-offset if sign == "-" else offset))
    return datetime.combine(written, at).astimezone(zone).date()


def _date_parts(text: str) -> dict[str, tuple[str, str, str]]:
    if len(text) > _LONGEST:
        return {}
    text = text.translate(_SPACES_AND_TICKS)
    if found := _YEAR_LAST.fullmatch(text):
        first, second, year = found.groups()
        return {"dmy": (year, second, first), "mdy": (year, first, second)}
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, found.groups())
    elif found := _NAMED.fullmatch(text):
        year, day = found[5], found[1] or found[4]
        month = str(_month((found[2] or found[3]).lower()))
    else:
        return {}
    return dict.fromkeys(("dmy", "mdy"), (year, month, day))


def _month(start: str) -> int:
    """0 if no month's name starts so."""
    for number, names in enumerate(_MONTHS.split(","), 1):
        if any(name.startswith(start) for name in names.split()):
            return number
    return 0


NUMBERS = Convention(_numbers, {",": "a decimal comma", ".": "a decimal point"}, "--decimal")


def dates(zone: tzinfo) -> Convention[date]:
    ways = {"dmy": "the day first", "mdy": "the month first"}
    return Convention(partial(_dates, zone), ways, "--date-order")


def is_number(cell: Cell) -> bool:
    try:
        return bool(_numbers(cell))
    except BadCell:
        return False


def shown(cell: Cell) -> str:
    """The cell as text, for comparing with a word. It never fails."""
    try:
        return as_text(cell)
    except BadCell:
        return str(cell)
