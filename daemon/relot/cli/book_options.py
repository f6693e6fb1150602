"""The flags of every command that reads an order book from files."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from relot.cli.options import Command, start
from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.service.logs import start_logging
from relot.service.settings import Settings
from relot.tables.faults import quoted
from relot.tables.hints import Hints
from relot.tables.read import read_book

_TABLES = "orders", "stock"
_HINT_FLAGS = [
    ("--decimal", ",|.", "The decimal mark, if a file leaves it in doubt."),
    ("--date-order", "dmy|mdy", "Day or month first, if the orders leave it in doubt."),
    ("--encoding", "NAME", "Of text that is not Unicode.  [default: cp1252]"),
    ("--sheet", "NAME", "The sheet of a workbook, if several could be meant."),
    (
        "--column",
        "COLUMN=HEADER",
        "Read a column from this header. Like the four flags above, it is for both files unless "
        "its value starts with orders: or stock:.",
    ),
]


def book_options(required: bool) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for flag, metavar, text in reversed(_HINT_FLAGS):
            command = click.option(flag, metavar=metavar, multiple=True, help=text)(command)
        for table in reversed(_TABLES):
            command = click.option(
                f"--{table}",
                type=click.Path(path_type=Path),
                metavar="FILE",
                required=required,
                help=f"The {table}, as CSV or Excel.",
            )(command)
        return command

    return decorate


def start_on_files(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """The settings among the flags. Warnings about a file are for people, so they are text."""
    settings = start(config, {k: v for k, v in flags.items() if k in Settings.__struct_fields__})
    if settings.log_format == "auto":
        start_logging(settings.log_level, "text")
    return settings


def book_from(flags: dict[str, Any]) -> Book:
    """Takes its own flags out of `flags`, which leaves the rest for the settings."""
    orders, stock = (flags.pop(table) for table in _TABLES)
    names = [flag.removeprefix("--").replace("-", "_") for flag, _, _ in _HINT_FLAGS]
    given = {name: flags.pop(name) for name in names}
    if orders is None or stock is None:
        raise UserError("A book is two files. Pass both --orders and --stock.")
    return read_book(orders, stock, *(_hints(table, given) for table in _TABLES))


def _hints(table: str, given: dict[str, tuple[str, ...]]) -> Hints:
    values = {name: _meant_for(table, each) for name, each in given.items()}
    columns = {}
    for mapping in values.pop("column"):
        column, equals, header = mapping.partition("=")
        if not equals:
            raise UserError(f"--column {quoted(mapping)} is not of the form COLUMN=HEADER.")
        columns[column.strip()] = header.strip()
    return Hints(columns=columns, **{name: each[-1] for name, each in values.items() if each})


def _meant_for(table: str, values: tuple[str, ...]) -> list[str]:
    """Those for the table alone come last, so that they win."""
    prefixes = tuple(f"{each}:" for each in _TABLES)
    shared = [value for value in values if not value.startswith(prefixes)]
    return shared + [value.partition(":")[2] for value in values if value.startswith(f"{table}:")]
