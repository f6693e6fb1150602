"""Leaving rows out for what a cell says: --skip, --warehouse, and a status or a type."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from relot.domain.errors import UserError
from relot.tables import words
from relot.tables.cells import Cell
from relot.tables.columns.days import holds_a_day
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.kinds import LOTS, STOCK
from relot.tables.reasons import Reason
from relot.tables.spelling import shown
from relot.tables.words import whole

# `90 - Delivered`, `C: Closed` or `Cancelled by customer`. `Delivered in part` stays unknown.
_DRESSED_STATUS = re.compile(
    r"(?:\d+\W+|\w(?: - |: ))?(\D{4,}?)(?: (?:by|por|pel[oa]|dal) .+| \(\d+\))?", re.IGNORECASE
)
# Warehouse systems say where, too: `Blocked Warehouse` or `Unrestricted-Use in Putaway`.
_WHERE = re.compile(r" (?:in |en )?(?:warehouse|putaway|almac[eé]n|magazzino)$", re.IGNORECASE)


def rows_where(table: Table, column: str, test: Callable[[str], object]) -> list[int]:
    """Of the rows that are kept."""
    cells = table.cells[column]
    if not (hits := {cell for cell in set(cells) if test(shown(cell))}):
        return []
    return [i for i, cell in enumerate(cells) if cell in hits and i not in table.out]


def skip(table: Table) -> None:
    for header, values in table.hints.skip.items():
        if (column := f"skip:{header}") in table.cells:
            table.leave_out(_rows_with(table, column, values), Reason.SKIPPED)


def choose_warehouses(table: Table) -> None:
    """A name stands for its own locations too: `WH` takes `WH/Stock`."""
    columns = [key for key in table.all_of("warehouse", "location") if table.has(key)]
    if not (names := table.hints.warehouses):
        for column in [key for key in columns if key != "location"] or columns:
            if len(found := _warehouses(table, column)) > 1:
                table.warn(
                    f"column {quoted(table.title(column))} has several warehouses, which are read "
                    f"as one: {_counted(found)}. To read only some, pass --warehouse NAME."
                )
        return
    if not columns:
        if table.kind is STOCK and table.rows:
            table.warn(
                "--warehouse has no column to go by, so all the stock is read. "
                "Name one with --column stock:warehouse=HEADER."
            )
        return
    kept = table.kept()
    rows_of = {name: _rows_of_place(table, columns, name) for name in names}
    chosen = {index for rows in rows_of.values() for index in rows}
    if kept and (absent := [quoted(name) for name, rows in rows_of.items() if not rows]):
        known = _counted(sum((_warehouses(table, key) for key in columns), Counter[str]()))
        problem = f"no row is of --warehouse {listed(absent)}. The file has {known}."
        if table.kind is STOCK and not chosen:
            raise UserError(f"{table.place}: {problem}")
        table.warn(problem)
    if table.kind is not STOCK:  # freight, or an order that no warehouse has been given yet
        chosen.update(i for i in kept if not any(table.cells[key][i] for key in columns))
    table.leave_out((index for index in kept if index not in chosen), Reason.ELSEWHERE)


def by_status(table: Table, reasons: dict[str, Reason]) -> dict[str, list[int]]:
    """Leaves out the rows whose status has one of these meanings. Gives all rows by meaning."""
    known = known_statuses(table)
    rows: dict[str, list[int]] = {}
    unknown: dict[str, list[int]] = {}
    for column in table.all_of("status", "type"):
        meanings = {cell: _meaning(table, known, cell) for cell in set(table.cells[column]) if cell}
        for index, cell in enumerate(table.cells[column]):
            if cell and index not in table.out:
                meaning = meanings[cell]
                (rows if meaning else unknown).setdefault(meaning or column, []).append(index)
    for meaning, reason in reasons.items():
        table.leave_out(rows.get(meaning, ()), reason)
    for column, indexes in unknown.items():
        cells, title = table.cells[column], table.title(column)
        if found := Counter(shown(cells[index]) for index in indexes if index not in table.out):
            example = quoted(f"{title}={found.most_common()[-1][0]}")  # the usual one is open
            table.warn(
                f"column {quoted(title)} has values that relot does not know, and their rows are "
                f"read: {_counted(found)}. To leave some out, pass --skip {example}, or give "
                "their meaning under [statuses] in a layout."
            )
    return rows


def by_marks(table: Table, column: str, reason: Reason, *, days_count: bool = True) -> None:
    """Leaves out the rows that have a yes in such a column, or the day on which it happened."""

    def is_marked(cell: Cell) -> bool | None:
        if (said := flag(shown(cell))) is not None:
            return said
        return holds_a_day(cell) and days_count

    for key in table.all_of(column):
        marks = {cell: is_marked(cell) for cell in set(table.cells[key])}
        if None in marks.values():
            table.disregard(key, "it holds more than yes, no and dates")
        else:
            table.leave_out((i for i, cell in enumerate(table.cells[key]) if marks[cell]), reason)


def marked(table: Table, column: str) -> list[int]:
    """The rows that have a yes in this column."""
    if column not in table.cells:
        return []
    if None in map(flag, map(shown, set(table.cells[column]))):
        table.disregard(column, "it holds more than yes and no")
        return []
    return rows_where(table, column, flag)


def blocked_places(table: Table) -> Iterator[int]:
    """Stock in a place such as `WH/Quality Control`, unless --warehouse asks for that place."""
    known, asked = known_statuses(table), {name.casefold() for name in table.hints.warehouses}

    def is_blocked(place: str) -> bool:
        parts = re.split("/| - ", place)
        return place.casefold() not in asked and "blocked" in (known.get(whole(p)) for p in parts)

    for column in table.all_of("warehouse", "location"):
        yield from rows_where(table, column, is_blocked)


def flag(text: str) -> bool | None:
    """Whether the text says yes or no, if it says either."""
    return words.flags().get(whole(text)) if text else False


def known_statuses(table: Table) -> dict[str, str]:
    erp, possible = table.header.match.erp, words.meanings(table.kind.name)
    own = {meaning: each for meaning, each in table.hints.statuses.items() if meaning in possible}
    return words.values(table.kind.name) | (erp.values if erp else {}) | words.by_value(own)


def _meaning(table: Table, known: dict[str, str], cell: Cell) -> str | None:
    if meaning := known.get(whole(text := shown(cell))):
        return meaning
    if (bare := _DRESSED_STATUS.fullmatch(text[:100])) and (meaning := known.get(whole(bare[1]))):
        return meaning
    if table.kind is STOCK:
        return known.get(whole(_WHERE.sub("", text)))
    if table.kind is LOTS and (erp := table.header.match.erp):  # SAP lists several: REL PRT TECO
        found = {erp.values.get(word) for word in words.words_of(text)}
        return next((each for each in ("cancelled", "finished", "open") if each in found), None)
    return None


def _rows_with(table: Table, column: str, values: Sequence[str]) -> list[int]:
    wanted = {value.casefold() for value in values}
    return rows_where(table, column, lambda text: text.casefold() in wanted)


def _rows_of_place(table: Table, columns: list[str], name: str) -> list[int]:
    def is_in(place: str) -> bool:
        return f"{place.casefold()}/".startswith(f"{name.casefold()}/")

    return [index for column in columns for index in rows_where(table, column, is_in)]


def _warehouses(table: Table, column: str) -> Counter[str]:
    cells = table.cells[column]
    found = Counter[str]()
    for cell, count in Counter(cells[index] for index in table.kept()).items():
        if cell:
            found[shown(cell).partition("/")[0] if column == "location" else shown(cell)] += count
    return found


def _counted(found: Counter[str]) -> str:
    return listed(f"{quoted(value)} ({count:,})" for value, count in found.most_common())
