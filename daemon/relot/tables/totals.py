"""Rows that only add up others. A product may well be called `Total White`, and is none."""

import re
from collections.abc import Mapping, Sequence

from relot.tables.cells import BadCell, Cell
from relot.tables.spelling import NUMBERS

_TOTAL = re.compile(
    r"(?:(?P<before>.+) )??(?:grand? |suma |sub-?)?(?:total(?:es|s)?|suma?)"
    r"(?: (?:general|stock|existencias|inventario|producto?|art[ií]culo))?"
    r"(?:[ :.]+(?P<after>.*))?",
    re.IGNORECASE,
)
_LONGEST_LABEL = 200
_SHADE = "tone", "caliber", "grade"


def is_labelled_total(cells: list[Cell], named: Mapping[str, Cell], products: set[str]) -> bool:
    """`named` are the cells that are read, by column, and `products` those of the rows above."""
    if named.get("due_date"):
        return False
    if shades := [named[column] for column in _SHADE if named.get(column)]:
        return any(map(_label, shades))
    if not named["product"]:
        return any(map(_label, cells))
    if not (label := _label(named["product"])):
        return any(map(_label, cells)) and "due_date" in named
    of = label["before"] or label["after"]
    return not of or of in products or "due_date" in named


def ends_in_bare_total(columns: Mapping[str, Sequence[Cell]]) -> bool:
    """Whether the last row holds nothing but the sums of its columns."""
    filled = {name: cells for name, cells in columns.items() if len(cells) > 1 and cells[-1]}
    only_figures = bool(filled) and filled.keys() <= {"quantity", "amount"}
    return only_figures and all(map(_ends_in_sum, filled.values()))


def _label(cell: Cell) -> re.Match[str] | None:
    return _TOTAL.fullmatch(cell[:_LONGEST_LABEL]) if isinstance(cell, str) else None


def _ends_in_sum(cells: Sequence[Cell]) -> bool:
    try:
        *parts, total = map(NUMBERS.readings, cells)
    except BadCell:
        return False
    return any(sum(part.get(way, 0) for part in parts) == total[way] for way in total)
