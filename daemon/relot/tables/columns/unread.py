"""Warnings of columns that are not read, but may bear on a promise."""

import difflib

from relot.tables import words
from relot.tables.cells import Cell
from relot.tables.columns.headers import is_header_of
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.kinds import BOXES, ORDERS, PRODUCTS, REPEATABLE, SHADE, STOCK
from relot.tables.rows.sift import flag, known_statuses
from relot.tables.spelling import NUMBERS, is_number, shown

_MOST_HEADERS = 1_000
_MOST_STATUSES = 20
_NO_STOCK = "cancelled", "quoted", "returned", "delivered", "blocked", "finished", "credit_hold"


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
    if kind is PRODUCTS and not found.isdisjoint(BOXES):
        found.update(BOXES)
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
    if "status" in kind.columns and "status" not in settled:
        _warn_of_statuses(table)
    if kind is not STOCK and "delivered" not in found | settled and "quantity" in found:
        _warn_of_quantities(table)
    if kind is ORDERS:
        _warn_of_currencies(table)


def warn_of_merged(stock: Table, orders: Table) -> None:
    """What both tables have, and alone tells two rows of stock apart, is likely a grade or so."""
    others = *unread_headers(orders), *map(orders.title, orders.all_of("project"))
    of_orders = set(map(words.plain, others))
    keys = stock.all_of("product", *SHADE, "lot", "warehouse", "location")
    codes = [index for key in keys for index in stock.positions[key]]
    for index, header in _unread(stock).items():
        is_harmless = words.telling()["harmless"].intersection(words.words_of(header))
        if is_harmless or words.plain(header) not in of_orders:
            continue
        first: dict[tuple[Cell, ...], Cell] = {}
        for row in stock.sample:
            other = first.setdefault(tuple(row[at] for at in codes), row[index])
            if other != row[index]:
                stock.warn(
                    f"rows that differ in column {quoted(header)}, as {quoted(other)} and "
                    f"{quoted(row[index])} do, are added up, though the orders have it too. If it "
                    f"is the grade, tone or caliber, pass --column {quoted(f'grade={header}')} "
                    "or the like."
                )
                break


def _unread(table: Table) -> dict[int, str]:
    read = {index for group in table.positions.values() for index in group}
    cells = table.header.row.cells[:_MOST_HEADERS]
    return {index: str(cell) for index, cell in enumerate(cells) if cell and index not in read}


def _warn_of_statuses(table: Table) -> None:
    """Whatever its header, a column that says "Cancelled" is one."""
    known = {word: meaning for word, meaning in known_statuses(table).items() if len(word) > 1}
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
        elif _marks_rows(table, header, set(map(shown, values)), known):
            table.warn(
                f"column {quoted(header)} holds yes and no, and is not read. If it marks rows "
                f"that do not count, pass --skip {quoted(f'{header}=VALUE')}."
            )


def _marks_rows(table: Table, header: str, texts: set[str], known: dict[str, str]) -> bool:
    """Under a header such as `Is Return`, or under any that sets some of the stock apart."""
    said = set(map(flag, texts))
    if None in said or True not in said:
        return False
    sets_apart = table.kind is STOCK and False in said and not any(map(str.isdigit, texts))
    return sets_apart or any(known.get(word) in _NO_STOCK for word in words.words_of(header))


def _warn_of_quantities(table: Table) -> None:
    """Whatever its header, a second quantity that is no more than the first may be a part of it."""
    first, done = (
        table.positions["quantity"][0],
        "delivered" if table.kind is ORDERS else "produced",
    )
    others = words.telling()["unshipped"].union(words.values("units"))
    for index, header in _unread(table).items():
        if not _tells_of(header, table, "any_quantity") or others & set(words.words_of(header)):
            continue
        if _tells_of(header, table, "delivered") or _tells_of(header, table, "open_quantity"):
            continue  # it has been warned of by its name
        pairs = {(row[index], row[first]) for row in table.sample}
        if any(a != b for a, b in pairs) and any(_is_part(a, b) for a, b in pairs):
            table.warn(
                f"column {quoted(header)} is not read, so all of {quoted(table.title('quantity'))} "
                f"is still to come. If it tells otherwise, pass --column {table.kind.name}:{done}"
                f"=HEADER or --column {table.kind.name}:open_quantity=HEADER."
            )


def _is_part(part: Cell, whole: Cell) -> bool:
    if not (is_number(part) and is_number(whole)):
        return False
    parts, wholes = NUMBERS.readings(part), NUMBERS.readings(whole)
    return any(0 < parts[way] <= wholes[way] for way in parts.keys() & wholes.keys())


def _warn_of_currencies(table: Table) -> None:
    for index, header in _unread(table).items():
        if not words.telling()["currency"].isdisjoint(words.words_of(header)):
            found = {shown(row[index]) for row in table.sample if not is_number(row[index])} - {""}
            if len(found) > 1:
                table.warn(
                    f"column {quoted(header)} has {listed(map(quoted, sorted(found)))}, but the "
                    "amounts are compared as they stand. Export them in one currency."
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
