"""A layout: the flags for reading tables, kept as TOML. The command line is read as one too."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from relot.domain.errors import UserError, attempting
from relot.service.logs import printable
from relot.tables import limits
from relot.tables.faults import listed, quoted
from relot.tables.formats.text import decode
from relot.tables.hints import Hints
from relot.tables.kinds import KINDS

Layout = Mapping[str, Any]

_SINGLE = "decimal", "date-order", "encoding", "sheet", "due"
_WORD_LISTS = "headers", "statuses", "units"
_MATCHES = "same-tone", "same-caliber"
_KEYS = (
    *_SINGLE,
    "column",
    "warehouse",
    "non-stock",
    "skip",
    "open-quantities",
    *_MATCHES,
    *_WORD_LISTS,
)
_PLURALS = {"columns": "column", "warehouses": "warehouse"}


def load_layout(path: Path) -> Layout:
    name, text = printable(str(path)), layout_text(path)
    try:
        layout = tomllib.loads(text)
        for table in KINDS:
            hints_from(table, layout)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{name} is not TOML: {printable(str(error))}.") from None
    except UserError as error:
        raise UserError(f"{name}: {error}") from None
    return layout


def layout_text(path: Path) -> str:
    name = printable(str(path))
    mend = "`relot inspect FILE --write-layout LAYOUT` writes one."
    with attempting(f"read the layout {name}", mend):
        return decode(limits.read(path, name, limits.LAYOUT_BYTES), name, None)


def hints_from(table: str, *layouts: Layout, time_zone: str = "UTC") -> Hints:
    """The hints for one of the tables. A later layout wins over an earlier one."""
    given: dict[str, Any] = {key: {} for key in ("columns", "skip", *_WORD_LISTS)}
    for layout in layouts:
        for key, value in _entries(table, layout):
            if key == "open-quantities":
                if not isinstance(value, bool):
                    raise UserError("open-quantities must be true or false.")
                given["open_quantities"] = value
            elif key == "column":
                given["columns"].update(_pairs(table, key, value, "COLUMN=HEADER"))
            elif key == "skip" or key in _WORD_LISTS:
                for name, more in _pairs(table, key, value, "HEADER=VALUE"):
                    given[key].setdefault(name, []).extend(_texts(key, more))
            elif not (texts := _meant_for(table, _texts(key, value))):
                continue
            elif key == "warehouse":
                given["warehouses"] = texts
            elif key in _MATCHES:
                given[key.replace("-", "_")] = list(filter(None, texts))
            elif key == "non-stock":
                given.setdefault("non_stock", []).extend(texts)
            else:
                given[key.replace("-", "_")] = texts[-1]
    with suppress(KeyError, ValueError):  # Hints refuses what is no date
        given["due"] = date.fromisoformat(given["due"])
    return Hints(time_zone=time_zone, **given)


def _entries(table: str, layout: Layout) -> Iterator[tuple[str, Any]]:
    """Those under the table's own heading come last, so that they win."""
    own = layout.get(table, {})
    if not isinstance(own, Mapping):
        raise UserError(f"{table} must be a heading, [{table}]. Name the file with --{table}.")
    for name, value in [*(each for each in layout.items() if each[0] not in KINDS), *own.items()]:
        if (key := _PLURALS.get(name, name.replace("_", "-"))) not in _KEYS:
            raise UserError(f"{quoted(name)} is none of {listed([*_KEYS, *KINDS], most=30)}.")
        yield key, value


def _pairs(table: str, key: str, value: Any, form: str) -> Iterator[tuple[str, str | list[str]]]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield name, each if isinstance(each, str) else _texts(key, each)
        return
    if key in _WORD_LISTS:
        raise UserError(f"{key} must be a heading, [{key}], with lists below it.")
    for text in _meant_for(table, _texts(key, value)):
        name, equals, rest = text.partition("=")
        if not equals:
            raise UserError(f"--{key} {quoted(text)} is not of the form {form}.")
        yield name.strip(), rest.strip()


def _texts(key: str, value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    if not all(type(each) in (str, int, date) for each in values):
        raise UserError(f"{key} must be a text in quotes, or a list of them.")
    return list(map(str, values))


def _meant_for(table: str, values: list[str]) -> list[str]:
    """Those for the table alone come last, so that they win."""
    prefixes = tuple(f"{each}:" for each in KINDS)
    shared = [value for value in values if not value.startswith(prefixes)]
    return shared + [value.partition(":")[2] for value in values if value.startswith(f"{table}:")]
