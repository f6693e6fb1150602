"""Which cell of a header row names which column."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relot.tables import words
from relot.tables.cells import Cell
from relot.tables.hints import Hints
from relot.tables.kinds import OF_A_LINE, ORDERS, REPEATABLE, Kind
from relot.tables.words import Erp, plain, whole

_LAST_BRACKETS = re.compile(r"(.*)\(([^()]*)\)")
_POSITION = re.compile(r"#([1-9][0-9]{0,3})")
_MOST_CELLS = 1_000
_LONGEST_HEADER = 200


class Match(NamedTuple):
    positions: dict[str, list[int]]  # for each column, the cells that could name it
    joined: set[str]  # the columns that are made of all their positions
    of_lines: set[int]  # the positions that are marked as a line's field
    erp: Erp | None


def match(cells: Sequence[Cell], kind: Kind, hints: Hints) -> Match:
    """The user's word comes first, then what the ERP means by a header, then what most mean."""
    texts = [str(cell)[:_LONGEST_HEADER] for cell in cells[:_MOST_CELLS]]
    fields = [_line_field(text) if kind is ORDERS else None for text in texts]
    found = Match({}, set(), {i for i, field in enumerate(fields) if field}, _erp(texts, kind))
    taken: set[int] = set()

    def take(column: str, positions: list[int]) -> None:
        found.positions.setdefault(column, []).extend(positions)
        taken.update(positions)

    for column, mapped in hints.columns.items():
        if column in kind.columns:
            take(column, _mapped(column, mapped, texts, found.joined))
    settled = set(found.positions)
    wholes = list(map(whole, texts))
    for column, headers in found.erp.columns.items() if found.erp else ():
        free = (i for each in headers for i, text in enumerate(wholes) if text == each)
        positions = [index for index in free if index not in taken][:1]
        if column not in settled and (positions or not headers):
            take(column, positions)
            settled.add(column)

    plains = [plain(field or text) for field, text in zip(fields, texts, strict=True)]
    for column, known in _ranked(kind, hints):
        if column in settled or (found.positions.get(column) and column not in REPEATABLE):
            continue
        among = plains if known else [text.casefold() for text in texts]
        wanted = known or {column}
        positions = [i for i, text in enumerate(among) if text in wanted and i not in taken]
        if found.of_lines and column not in REPEATABLE:
            marked = [index for index in positions if index in found.of_lines]
            positions = marked if marked or column in OF_A_LINE else positions
        take(column, positions)
    for index, (field, text) in enumerate(zip(fields, texts, strict=True)):
        loose = None if index in taken else _loosely(field or text, kind)
        if (
            not loose
            or loose in settled
            or (found.positions.get(loose) and loose not in REPEATABLE)
        ):
            continue
        if field or not found.of_lines or loose not in OF_A_LINE:
            take(loose, [index])
    return found._replace(positions={name: at for name, at in found.positions.items() if at})


def positions_of(header: str, texts: Sequence[str]) -> list[int]:
    """Where a header that the user typed is: as typed, or failing that, as it may vary."""
    if header not in texts and (position := _POSITION.fullmatch(header)):
        index = int(position[1]) - 1
        is_title = sum(map(bool, texts)) < 2
        return [index] if index < len(texts) and not is_title else []
    for loosen in str.casefold, whole, plain:
        if (wanted := loosen(header)) and (
            found := [index for index, text in enumerate(texts) if loosen(text) == wanted]
        ):
            return found
    return []


def is_header_of(header: str, kind: Kind, column: str) -> bool:
    header = _line_field(header) or header
    is_listed = any(plain(header) in rank for rank in words.ranks(kind.name, column))
    return is_listed or words.columns_in_short(kind.name, header) == {column}


def is_exactly(header: str, kind: Kind, column: str) -> bool:
    """`Cantidad` is the quantity's exact name, and `Cantidad (cajas)` is not."""
    return whole(_line_field(header) or header) in words.exact_names(kind.name, column)


def _ranked(kind: Kind, hints: Hints) -> Iterator[tuple[str, set[str] | None]]:
    """Every column's best headers before any column's next best. None is relot's own name."""
    for column in kind.columns:
        yield column, None
    for column in kind.columns:
        if headers := hints.headers.get(column):
            yield column, set(map(plain, headers))
    ranks = {column: words.ranks(kind.name, column) for column in kind.columns}
    for rank in range(max(map(len, ranks.values()))):
        yield from ((column, each[rank]) for column, each in ranks.items() if rank < len(each))


def _loosely(header: str, kind: Kind) -> str | None:
    """The one column that a header can stand for, if shortened or under its order's name."""
    owner, _, field = header.partition("/")
    if field and kind is ORDERS and is_header_of(owner, kind, "order"):
        of_order = (each for each in kind.columns if each not in OF_A_LINE)
        found = {column for column in of_order if is_header_of(field, kind, column)}
    else:
        found = words.columns_in_short(kind.name, header).intersection(kind.columns)
    return found.pop() if len(found) == 1 else None


def _mapped(column: str, to: str | Sequence[str], texts: list[str], joined: set[str]) -> list[int]:
    if not isinstance(to, str):
        each = [positions_of(header, texts) for header in to]
        return sorted({index for found in each for index in found}) if all(each) else []
    if "+" in to and to.casefold() not in map(str.casefold, texts):
        parts = [positions_of(part.strip(), texts) for part in to.split("+")]
        if all(len(part) == 1 for part in parts):
            joined.add(column)
            return [index for (index,) in parts]
    return positions_of(to, texts)


def _erp(texts: list[str], kind: Kind) -> Erp | None:
    present = set(map(whole, texts))
    return next((erp for erp in words.erps(kind.name) if all(present & s for s in erp.when)), None)


def _line_field(header: str) -> str | None:
    """`Quantity`, of `Order Lines/Quantity` or of `Quantity (Items)`."""
    prefixes, suffixes = words.line_marks()
    before, _, field = header.partition("/")
    if field and whole(before) in prefixes:
        return field
    bracketed = _LAST_BRACKETS.fullmatch(header)
    return bracketed[1] if bracketed and whole(bracketed[2]) in suffixes else None
