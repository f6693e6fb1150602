"""Excel's number formats, less what has no bearing on the digits that a cell shows."""

import re
from datetime import datetime
from functools import lru_cache

from relot.tables.cells import EPOCH, Number, Unreadable, number

_SECTION = re.compile(r'((?:"[^"]*"|\\.|[^;])*+);')
_CURRENCY_SIGN = r'\[\$[^-\]]{1,9}(?:-[^\]]{1,30})?\]|"[€$£]"|\\?[€$£]'
_SPACE = r'(?:\\?\s|"\s")?'
_DRESS = re.compile(
    r"\[\$-[^\]]{1,30}\]"  # a locale
    r"|\[(?:black|blue|cyan|green|magenta|red|white|yellow|color ?\d+)\]"
    rf"|{_SPACE}(?:{_CURRENCY_SIGN}){_SPACE}"
    r"|_.",  # a gap as wide as a character
    re.IGNORECASE,
)
_CONDITION = re.compile(r"\[[<=>]")
_LONGEST = 255  # Excel's own limit


def formatted(value: float, format: str, epoch: datetime = EPOCH) -> Number | Unreadable:
    return number(value, _plain(format, (value > 0) - (value < 0)), epoch)


@lru_cache(maxsize=1_024)
def _plain(format: str, sign: int) -> str:
    """`[$-C0A]00` and `[Blue]00;[Red]-00` both show 5 as `00` does."""
    if len(format) > _LONGEST or _CONDITION.search(format):
        return format
    sections = _SECTION.findall(f"{format};")  # for positive numbers, negative ones and zero
    if sign >= 0:
        format = sections[2 if sign == 0 and len(sections) > 2 else 0] or format
    return _DRESS.sub("", format)
