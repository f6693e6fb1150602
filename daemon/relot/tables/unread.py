"""Warnings of columns that are not read, but may bear on a promise."""

import difflib

from relot.tables import words
from relot.tables.faults import listed, quoted
from relot.tables.headers import is_header_of
from relot.tables.kinds import ORDERS, REPEATABLE, SHADE, STOCK
from relot.tables.table import Table

_MOST_HEADERS = 1_000
_MOST_STATUSES = 20
_NO_STOCK = "cancelled", "quoted", "returned", "delivered", "blocked", "finished"


def unread_headers(table: Table) -> list[str]:
    return list(_unread(table).values())


def warn_of_unread(table: Table) -> None:
    unread, kind = unread_headers(table), table.kind
    settled = set(table.hints.columns)
    if erp := table.header.match.erp:
        settled.update(column for column, headers in erp.columns.items() if not headers)
    found = set(table.header.match.positions)
    if not found.isdisjoint(["delivered", "open_quantity", "produced"]):
        found |= {"delivered", "open_quantity"}
    if kind is STOCK and not found.isdisjoint(["tone", "lot"]):
        found |= {"tone", "lot"}
    if "unrestricted" in found:
        settled.add("blocked")

    for column in kind.columns:
        if column in settled or (column in found and column not in REPEATABLE):
            continue
        # A tone that is not read would merge sublots, and nothing later could tell.
        vital = kind is STOCK and (
            column == "tone" or (column == "caliber" and "tone" in table.cells)
        )
        if like := [header for header in unread if vital or _resembles(header, table, column)]:
            also = "other " if column in found else ""
            table.warn(
                f"no {also}column is read as the {column}. If it is among "
                f"{listed(map(quoted, like))}, pass --column {kind.name}:{column}=HEADER."
            )
    lots = [header for header in unread if _tells_of(header, table, "lot")]
    if lots and kind is ORDERS and settled.isdisjoint(["tone", "reserved_tone"]):
        table.warn(
            f"column {listed(map(quoted, lots))} is not read. If the stock's lots are its "
            "tones, pass --column orders:tone=HEADER for a lot that the line requires, or "
            "--column orders:reserved_tone=HEADER for one that the ERP holds."
        )
    if "status" not in settled:
        _warn_of_statuses(table)


def _unread(table: Table) -> dict[int, str]:
    read = {index for group in table.positions.values() for index in group}
    cells = table.header.row.cells[:_MOST_HEADERS]
    return {index: str(cell) for index, cell in enumerate(cells) if cell and index not in read}


def _warn_of_statuses(table: Table) -> None:
    """Whatever its header, a column that says "Cancelled" is one."""
    known = words.values(table.kind.name)
    for index, header in _unread(table).items():
        values = {row[index] for row in table.sample}
        is_harmless = words.telling()["harmless"].intersection(words.words_of(header))
        if len(values) > _MOST_STATUSES or is_harmless or _tells_of(header, table, "status"):
            continue
        if found := sorted(str(v) for v in values if known.get(words.whole(str(v))) in _NO_STOCK):
            table.warn(
                f"column {quoted(header)} is not read, but holds {listed(map(quoted, found))}. If "
                f"it is a status, pass --column {quoted(f'{table.kind.name}:status={header}')}."
            )


def _resembles(header: str, table: Table, column: str) -> bool:
    if column in words.telling():
        return _tells_of(header, table, column)
    if column not in (*SHADE, "priority", "reserved_tone", "reserved_caliber"):
        return False
    if is_header_of(header, table.kind, "quantity"):  # one letter or two from "quality"
        return False
    text, known = words.plain(header), words.ranks(table.kind.name, column)[0]
    within = any(len(each) > 3 and each in text for each in known)
    return within or bool(difflib.get_close_matches(text, known, cutoff=0.8))


def _tells_of(header: str, table: Table, column: str) -> bool:
    said, telling = set(words.words_of(header)), words.telling()
    harmless = telling["harmless"] | (telling["naming"] if column in table.cells else set())
    return bool(said & telling[column]) and not said & harmless
