"""Two files, as an ERP saves them, read into a book."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import msgspec

from relot.domain.book import Book
from relot.domain.errors import UserError
from relot.domain.inputs import Shade
from relot.tables.faults import listed, quoted
from relot.tables.headers import ORDERS, STOCK, Layout
from relot.tables.hints import Hints
from relot.tables.mismatches import warn_of_mismatches
from relot.tables.orders import read_orders
from relot.tables.stock import read_stock
from relot.tables.table import Table

T = TypeVar("T")


def read_book(
    orders: Path, stock: Path, orders_hints: Hints | None = None, stock_hints: Hints | None = None
) -> Book:
    """Raises one UserError that lists the faults of both files. Warnings are logged."""
    faults: list[str] = []

    def read(path: Path, layout: Layout, hints: Hints, rows: Callable[[Table], list[T]]) -> list[T]:
        _check_mapping(hints)
        try:
            table = Table(path, layout, hints)
            found = rows(table)
            table.faults.raise_any()
        except UserError as error:
            faults.append(str(error))
            return []
        return found

    book = Book(
        read(orders, ORDERS, orders_hints or Hints(), read_orders),
        read(stock, STOCK, stock_hints or Hints(), read_stock),
    )
    if faults:
        raise UserError("\n".join(dict.fromkeys(faults)))
    _reserve_plain_goods(book)
    warn_of_mismatches(book)
    return book


def export_id(book: Book, *files: Path) -> str:
    """The same for the same files. An export that is saved anew counts even if it repeats one."""
    saved = [str(file.stat().st_mtime_ns) for file in files]
    return hashlib.sha256(msgspec.json.encode([book, saved])).hexdigest()[:24]


def _reserve_plain_goods(book: Book) -> None:
    """Adhesive has no tone to name, so it counts as reserved if the rest of its order is."""
    shaded = {counted.product for counted in book.stock if counted.tone or counted.caliber}
    plain = {counted.product for counted in book.stock} - shaded
    for order in book.orders:
        rest = [line for line in order.lines if line.line not in order.reserved]
        if order.reserved and all(line.product in plain for line in rest):
            order.reserved.update({str(line.line): Shade() for line in rest})


def _check_mapping(hints: Hints) -> None:
    if unknown := [column for column in hints.columns if column not in ORDERS.columns]:
        raise UserError(
            f"--column: {quoted(unknown[0])} is none of {listed(ORDERS.columns, most=20)}."
        )
