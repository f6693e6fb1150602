"""`relot inspect`: how a file would be read."""

import io
import logging
import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import click
from rich.cells import cell_len

from relot.cli.book_options import hint_options, hints_by_table, start_on_files
from relot.cli.inspect_trade import boxes_of, groups_of
from relot.cli.options import config_option
from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.tables.columns.find import likeliest_kind
from relot.tables.columns.table import Table
from relot.tables.columns.unread import unread_headers
from relot.tables.faults import listed, quoted
from relot.tables.kinds import BOXES, KINDS, SHADE
from relot.tables.read import Reading
from relot.tables.saving import save_layout

_SHOWN_ROWS = 5


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--table",
    type=click.Choice(list(KINDS)),
    help="What the file holds.  [default: what its headers fit best]",
)
@click.option(
    "--write-layout",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Save this reading for --layout. A layout that exists is read first, and added to.",
)
@click.option(
    "--products",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Read the products too, to see the boxes and the groups that they give.",
)
@hint_options
@config_option
def command(
    file: Path,
    table: str | None,
    products: Path | None,
    write_layout: Path | None,
    config: Path | None,
    **flags: Any,
) -> None:
    """Show how an export would be read: its columns, its first rows, and what is left out."""
    if write_layout and write_layout.exists() and not flags["layout"]:
        flags["layout"] = write_layout
    hints = hints_by_table(flags, start_on_files(config, {}))
    # Warnings are part of the answer here, whatever the log's level.
    logger, warnings = logging.getLogger("relot.tables"), BufferingHandler(sys.maxsize)
    logger.handlers, logger.propagate = [warnings], False
    logger.setLevel(logging.WARNING)
    name = table or likeliest_kind(file, hints).name
    sources = {"products": (products, hints["products"])} if products else {}
    reading = Reading({**sources, name: (file, hints[name])})
    if {"orders", "products"} <= reading.tables.keys():
        reading.check_matches()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a header may not fit its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    if found := reading.tables.get(name):
        said = dict.fromkeys(record.getMessage() for record in warnings.buffer)
        for line in _description(found, reading, said):
            click.echo(printable(line))
    if reading.faults or not found:
        raise UserError("\n".join(reading.faults))
    if write_layout:
        save_layout(write_layout, found)
        click.echo(f"\nWrote [{name}] in {printable(str(write_layout))}. Pass it as --layout.")


def _description(table: Table, reading: Reading, warnings: Iterable[str]) -> Iterator[str]:
    erp, book = table.header.match.erp, reading.book
    yield f"{table.header.place} is the header of {table.kind.name}."
    if erp:
        yield f"It fits the layout of {erp.name}."
    yield from ("", "Columns")
    columns = sorted(
        (at, key) for key, at in table.positions.items() if not key.startswith("skip:")
    )
    yield from _aligned([[quoted(table.title(key)), _use_of(key)] for _, key in columns])
    if unread := unread_headers(table):
        yield f"  Not read: {listed(map(quoted, unread), most=100)}"
    if absent := [name for name in table.hints.skip if f"skip:{name}" not in table.cells]:
        yield f"  Named by --skip, but not in this file: {listed(map(quoted, absent))}"
    other = "among the products, so pass --products" if book.orders else "among the orders"
    for column, header in reading.unfound_matches():
        yield f"  Named for {column}, but not in this file: {quoted(header)}. It must be {other}."
    if table.kind.name == "products" and len(table.all_of(*BOXES)) > 1:
        yield "  Which box counts depends on the unit of each product's quantities."
    if book.open_quantities:
        yield "  Quantities are read as what is still to ship."

    if rows := _first_rows(book):
        yield from ("", f"The first of {_size(book)}")
        names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        cells = [["" if row[name] is None else str(row[name]) for name in names] for row in rows]
        yield from _aligned([names, *cells])
    for heading, below in *groups_of(book), *boxes_of(book):
        yield from ("", heading, *_aligned(below))
    yield from ("", "Left out" if table.left_out() else "No row is left out.")
    yield from _aligned(
        [f"{len(numbers):,}", reason.label, f"row {listed(map(str, numbers))}"]
        for reason, numbers in table.left_out().items()
    )
    if book.kept:
        yield from ("", f"Held in the ERP for rows that are left out: {len(book.kept):,}")
        shown = (_fields(each, "order", "product", *SHADE, "quantity") for each in book.kept)
        yield from _aligned(
            [str(cell or "") for cell in row.values()] for row in islice(shown, _SHOWN_ROWS)
        )
    told = (each.removeprefix(f"{table.place}: ") for each in warnings)
    if others := [each for each in told if not each.startswith("left out ")]:
        yield from ("", "Warnings")
        yield from (f"  {each[0].upper()}{each[1:]}" for each in others)


def _use_of(key: str) -> str:
    column, derives, _ = key.partition(":")
    return f"for {column}" if derives else column.partition("#")[0]


def _size(book: Book) -> str:
    if book.orders:
        lines = sum(len(order.lines) for order in book.orders)
        return f"{lines:,} lines in {len(book.orders):,} orders"
    return f"{len(book.lots):,} lots" if book.lots else f"{len(book.stock):,} sublots"


def _first_rows(book: Book) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = [
        {
            "order": order.order,
            **_fields(line, "line", "product", *SHADE, "quantity", "amount"),
            "due_date": line.due_date or order.due_date,
            "customer": order.customer,
            "credit": "on hold" if order.credit_hold else None,
            "reserves": None if line.stocked else "nothing",
        }
        for order in book.orders[:_SHOWN_ROWS]
        for line in order.lines[:_SHOWN_ROWS]
    ]
    rows += (_fields(each, "product", *SHADE, "quantity") for each in book.stock[:_SHOWN_ROWS])
    for lot in (book.lots or [])[:_SHOWN_ROWS]:
        split = "/".join(map(str, lot.split)) if lot.split else None
        rows.append({**_fields(lot, "lot", "product", "grade", "quantity", "date"), "split": split})
    return rows[:_SHOWN_ROWS]


def _fields(data: object, *names: str) -> dict[str, object]:
    return {name: getattr(data, name) for name in names}


def _aligned(rows: Iterable[list[str]]) -> Iterator[str]:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        yield f"  {'  '.join(padded)}".rstrip()
