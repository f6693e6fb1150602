"""The flags of every command that reads an ERP's tables."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from relot.cli.options import Command, start
from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.service.logs import start_logging
from relot.service.settings import Settings
from relot.tables.hints import Hints
from relot.tables.kinds import KINDS
from relot.tables.layout import Layout, hints_from, load_layout
from relot.tables.read import read_book

_FILES = {
    "orders": "The orders, as text or a workbook.",
    "stock": "The stock, as text or a workbook.",
    "lots": "The planned lots, if there are any.",
    "products": "Each product's box and pallet, and what else --same-caliber goes by.",
}
_HINT_FLAGS = [
    ("warehouse", "NAME", "Read only the rows of this warehouse or plant."),
    ("non-stock", "CODE", "Lines of this product reserve nothing. * is a wildcard."),
    ("skip", "HEADER=VALUE", "Leave out the rows with this value."),
    ("same-caliber", "HEADER", "An order's lines that agree in all such columns share a caliber."),
    ("same-tone", "HEADER", "Likewise for tones. The column is of the orders or the products."),
    ("due", "YYYY-MM-DD", "For orders with no date, which are left out otherwise."),
    ("decimal", ",|.", "The decimal mark, if a file leaves it in doubt."),
    ("date-order", "dmy|mdy", "Day or month first, if a file leaves it in doubt."),
    ("encoding", "NAME", "Of text that is not Unicode.  [default: cp1252]"),
    ("sheet", "NAME", "The sheet of a workbook, if several could be meant."),
    (
        "column",
        "COLUMN=HEADER",
        "Read a column from this header, from two as A+B, or from the sixth as #6. Like the flags "
        "above, it can be repeated, and is for all files unless its value starts with orders:, "
        "stock:, lots: or products:.",
    ),
]


def book_options(required: bool, due: bool = True) -> Callable[[Command], Command]:
    """`due` is false for a command whose own --due means something else."""

    def decorate(command: Command) -> Command:
        command = hint_options(command, due)
        for table, text in reversed(_FILES.items()):
            command = click.option(
                f"--{table}",
                type=click.Path(path_type=Path),
                metavar="FILE",
                required=required and table in ("orders", "stock"),
                help=text,
            )(command)
        return command

    return decorate


def hint_options(command: Command, due: bool = True) -> Command:
    command = click.option(
        "--layout",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A TOML file of the flags above, as `relot inspect` writes it. Flags win over it.",
    )(command)
    command = click.option(
        "--open-quantities",
        is_flag=True,
        default=None,
        help="The orders' quantity is what is still to ship, though its header does not say so.",
    )(command)
    for flag, metavar, text in reversed(_HINT_FLAGS):
        if due or flag != "due":
            command = click.option(f"--{flag}", metavar=metavar, multiple=True, help=text)(command)
    return command


def start_on_files(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """The settings among the flags. Warnings about a file are for people, so they are text."""
    settings = start(config, {k: v for k, v in flags.items() if k in Settings.__struct_fields__})
    if settings.log_format == "auto":
        start_logging(settings.log_level, "text")
    return settings


def book_from(flags: Mapping[str, Any], settings: Settings) -> Book:
    orders, stock, lots, products = (flags[table] for table in _FILES)
    if orders is None or stock is None:
        raise UserError("A book is two files. Pass both --orders and --stock.")
    hints = hints_by_table(flags, settings)
    return read_book(
        orders,
        stock,
        hints["orders"],
        hints["stock"],
        lots,
        hints["lots"],
        settings.default_grade,
        products,
        hints["products"],
    )


def hints_by_table(flags: Mapping[str, Any], settings: Settings) -> dict[str, Hints]:
    saved = load_layout(flags["layout"]) if flags["layout"] else {}
    layouts = saved, _as_layout(flags)
    return {table: hints_from(table, *layouts, time_zone=settings.time_zone) for table in KINDS}


def _as_layout(flags: Mapping[str, Any]) -> Layout:
    names = "open-quantities", *(flag for flag, _, _ in _HINT_FLAGS)
    return {name: value for name in names if (value := flags.get(name.replace("-", "_")))}
