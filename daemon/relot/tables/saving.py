"""Saving how a table was read, as its part of a layout file."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.tables.columns.headers import positions_of
from relot.tables.columns.table import Table
from relot.tables.kinds import ORDERS, STOCK
from relot.tables.layout import layout_text, load_layout
from relot.tables.rows.totals import quantity_column


def save_layout(path: Path, table: Table) -> None:
    """The rest of the file stays as it is, comments and all."""
    layout = tomlkit.document()
    if path.exists():
        load_layout(path)  # so that a slip of the hand overwrites no other file
        layout = tomlkit.parse(layout_text(path))
    section = layout.setdefault(table.kind.name, tomlkit.table())
    for key, value in _reading(table).items():
        section.pop(f"{key}s", None)  # the plural is another name for it
        section[key] = value
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(tomlkit.dumps(layout), "utf-8")
        draft.replace(path)
    except (OSError, UnicodeError) as error:
        draft.unlink(missing_ok=True)
        cause = getattr(error, "strerror", "a flag is not UTF-8 text")
        raise UserError(f"Cannot write {printable(str(path))}: {cause}.") from error


def _name(table: Table, key: str) -> str:
    """A header that is there twice goes by its position."""
    texts = list(map(str, table.header.row.cells))
    return "+".join(
        texts[at] if positions_of(texts[at], texts) == [at] else f"#{at + 1}"
        for at in table.positions[key]
    )


def _reading(table: Table) -> dict[str, Any]:
    """With what this file proves, such as its decimal mark, which the next may leave in doubt."""
    hints, of_orders = table.hints, table.kind is ORDERS
    columns: dict[str, str | list[str]] = {}
    for column in table.kind.columns:
        keys = [key for key in table.positions if key.partition("#")[0] == column]
        if titles := [_name(table, key) for key in keys]:
            columns[column] = titles if len(titles) > 1 else titles[0]
        elif column in hints.columns:
            columns[column] = ""
    if table.kind is STOCK:  # of several quantities, the one that is named would win
        for column in {"quantity", "unrestricted", "available"} - {quantity_column(table)}:
            columns.pop(column, None)
    reading = {
        "decimal": table.settled.get("--decimal") or hints.decimal,
        "date-order": table.settled.get("--date-order") or hints.date_order,
        "encoding": hints.encoding,
        "sheet": hints.sheet,
        "warehouse": list(hints.warehouses),
        "non-stock": of_orders and list(dict.fromkeys(hints.non_stock)),
        "due": of_orders and hints.due,
        "open-quantities": of_orders and hints.open_quantities,
        "skip": [
            f"{header}={value}"
            for header, values in hints.skip.items()
            for value in dict.fromkeys(values)
            if f"skip:{header}" in table.positions
        ],
        "same-tone": list(dict.fromkeys(hints.same_tone)),
        "same-caliber": list(dict.fromkeys(hints.same_caliber)),
        "column": columns,
        **{
            key: {name: list(dict.fromkeys(each)) for name, each in getattr(hints, key).items()}
            for key in ("statuses", "units")
        },
    }
    return {key: value for key, value in reading.items() if value}
