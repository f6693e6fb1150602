"""Where in a file its table is: the sheet or the separator, the header row and the columns."""

import logging
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import NamedTuple

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.cells import Cell, Grid, Row
from relot.tables.columns import headers
from relot.tables.faults import listed, quoted
from relot.tables.formats import Source, grids_of, name_of
from relot.tables.hints import Hints
from relot.tables.kinds import KINDS, LOTS, ORDERS, PRODUCTS, REPEATABLE, SHADE, STOCK, Kind
from relot.tables.words import plain

log = logging.getLogger(__name__)

# Between two headers for one of these, relot does not choose.
_DECISIVE = {"line", "amount", "priority", *SHADE, "reserved_tone", "reserved_caliber"}
_DECISIVE |= {"order", "product", "quantity", "due_date", "date", "box"}
_HEADER_ROWS = 3


class Header(NamedTuple):
    grid: Grid
    row: Row
    match: headers.Match
    missing: list[str]  # required columns
    parts: list[Row]  # the rows of the file that make it up

    @property
    def place(self) -> str:
        return f"{self.grid.place}, row {self.row.number}"

    @property
    def fit(self) -> tuple[int, int, int]:
        return -len(self.missing), len(self.match.positions), sum(map(bool, self.row.cells))


def find_header(source: Source, kind: Kind, hints: Hints) -> Header:
    """A header with every required column, and no doubt about which cell names which."""
    best, unreadable = _best_rows(grids_of(source, hints), kind, hints)
    if not best:
        raise unreadable or UserError(f"{name_of(source)} is empty.")
    if not (complete := [header for header in best if not header.missing]):
        raise unreadable or _lacking(best[0], best[0].missing, kind, hints)
    if kind is STOCK and not (complete := [h for h in complete if not _is_of_orders(h)]):
        raise UserError(f"{best[0].place} is the header of orders, but --stock needs the stock.")
    if kind is LOTS:  # in a workbook of all three, an order's number would pass for a lot's
        complete = [each for each in complete if "amount" not in _as_orders(each)] or complete
    if len(complete) > 1 and complete[0].grid.sheet:
        sheets = listed(quoted(header.grid.sheet) for header in complete)
        raise UserError(
            f"{name_of(source)}: the {kind.name} could be on sheets {sheets}. "
            f"Pass --sheet {kind.name}:NAME."
        )
    _check_columns(complete[0], kind, hints)
    return complete[0]


def likeliest_kind(source: Source, hints: dict[str, Hints]) -> Kind:
    """The table that the file has the most columns of, less those that it lacks."""

    def fit(kind: Kind) -> tuple[int, bool]:
        best, _ = _best_rows(grids_of(source, hints[kind.name]), kind, hints[kind.name])
        if not best:
            return 0, False
        return len(best[0].match.positions) - len(best[0].missing), not best[0].missing

    return max(KINDS.values(), key=fit)


def _best_rows(
    grids: list[Grid], kind: Kind, hints: Hints
) -> tuple[list[Header], UserError | None]:
    best: list[Header] = []
    unreadable = None
    for grid in grids:
        try:
            best += _best_row(grid, kind, hints)
        except UserError as error:
            if grid.sheet:
                raise
            unreadable = unreadable or error  # perhaps only because the separator is another
    return sorted(best, key=lambda header: header.fit, reverse=True), unreadable


def _best_row(grid: Grid, kind: Kind, hints: Hints) -> Iterator[Header]:
    """Yields nothing for an empty grid."""
    required = [group for group in kind.required if not (hints.due and "due_date" in group)]
    if kind is PRODUCTS and (hints.same_tone or hints.same_caliber):
        required = required[:1]  # it may be there for its series alone

    def header_of(parts: list[Row]) -> Header:
        row = Row(parts[-1].number, _stacked(parts))
        found = headers.match(row.cells, kind, hints)
        missing = [group[0] for group in required if found.positions.keys().isdisjoint(group)]
        return Header(grid, row, found, missing, parts)

    tried, seen = [], []
    for row in islice(grid.rows(), limits.TITLE_ROWS + 1):
        if any(row.cells):
            seen.append(row)
            best = header_of([row])
            for count in range(2, min(len(seen), _HEADER_ROWS) + 1) if best.match.positions else ():
                if (taller := header_of(seen[-count:])).fit[:2] > best.fit[:2]:
                    best = taller
            tried.append(best)
            if not best.missing:
                break
    if tried:
        yield max(tried, key=lambda header: header.fit)


def _stacked(rows: list[Row]) -> list[Cell]:
    """In a header of several rows, the lowest text of each column names it."""
    columns = zip_longest(*(row.cells for row in reversed(rows)), fillvalue="")
    return [next(filter(None, cells), "") for cells in columns]


def _as_orders(header: Header) -> set[str]:
    return set(headers.match(header.row.cells, ORDERS, Hints()).positions)


def _is_of_orders(header: Header) -> bool:
    return {"order", "due_date"} <= _as_orders(header)


def _lacking(header: Header, missing: list[str], kind: Kind, hints: Hints) -> UserError:
    named = (
        f"{column} ({quoted(hints.columns[column])})" if column in hints.columns else column
        for column in missing
    )
    undated = ", or give all orders one date with --due" if missing == ["due_date"] else ""
    return UserError(
        f"{header.place}: found no column for {listed(named)} among "
        f"{listed((quoted(cell) for cell in header.row.cells if cell), most=30)}. "
        f"Name it with --column {kind.name}:{missing[0]}=HEADER{undated}."
    )


def _check_columns(header: Header, kind: Kind, hints: Hints) -> None:
    found = header.match.positions
    if missing := [c for c in kind.columns if hints.columns.get(c) and c not in found]:
        raise _lacking(header, missing, kind, hints)
    for column, positions in found.items():
        if column == "customer" and column not in header.match.joined:
            # Its name or its number: neither bears on the plan, so there is no need to ask.
            positions[:] = [max(positions, key=lambda at: len(plain(str(header.row.cells[at]))))]
        if len(positions) > 1 and column not in REPEATABLE | header.match.joined:
            positions[:] = [_chosen(header, kind, column, positions)]


def _chosen(header: Header, kind: Kind, column: str, positions: list[int]) -> int:
    """A header's exact name wins over one that only resembles it."""
    texts = {index: str(header.row.cells[index]) for index in positions}
    for index, text in texts.items():
        if all(other.startswith(f"{text}/") for at, other in texts.items() if at != index):
            return index  # the others are its own fields, such as its ID
    exact = [index for index, text in texts.items() if headers.is_exactly(text, kind, column)]
    chosen = (exact or positions)[0]
    doubt = f"{header.place}: {listed(map(quoted, texts.values()))} could each be the {column}."
    flag = f"--column {kind.name}:{column}=HEADER"
    if len(set(texts.values())) < len(texts):
        flag += f", with its position as {' or '.join(f'#{at + 1}' for at in positions[:5])}"
    if column in _DECISIVE and len(exact) != 1:
        raise UserError(f"{doubt} Rename one, or pass {flag}.")
    which = "The first" if chosen == positions[0] else quoted(texts[chosen])
    log.warning("%s %s is read. For another, pass %s.", doubt, which, flag)
    return chosen
