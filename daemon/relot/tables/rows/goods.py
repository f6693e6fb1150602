"""What every table says of a row's goods: the product, the figures and the unit."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from relot.domain import limits
from relot.domain.values import optional_code, signed
from relot.tables.cells import BadCell, Cell
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.reasons import Reason
from relot.tables.rows.totals import quantity_column
from relot.tables.spelling import NUMBERS, as_text, is_number

Figures = list[Decimal | None]
Check = Callable[[Decimal], Decimal]

_CODE_AND_NAME = re.compile(r"\[([^\[\]]*[^\[\]\s][^\[\]]*)\]\s+(\S.*)", re.DOTALL)
_ZERO = re.compile(r"0*[.,]?0*")
_SMALLEST = Decimal(10) ** -limits.DECIMAL_PLACES

exact: Check = partial(signed, "")


class Goods(NamedTuple):
    """A table's rows, read as far as they can be without the other tables."""

    table: Table
    products: list[str | None]
    quantities: Figures  # None for a row that takes no stock. Units are converted in place
    figures: dict[str, Figures]
    delivered: dict[int, Decimal] | None = None  # by row, if the table says. Converted likewise


def leave_out_notes(table: Table) -> None:
    """A row with no product and no quantity, or with one lone text, such as a page's footer."""
    products, quantities = table.cells["product"], table.cells[quantity_column(table)]
    if all(products) and all(quantities):
        return
    columns = [cells for key, cells in table.cells.items() if ":" not in key]

    def is_lone_text(index: int) -> bool:
        is_text = " " in str(products[index]) and not table.header.grid.is_query
        return is_text and sum(bool(cells[index]) for cells in columns) == 1

    notes = (
        index
        for index, (product, quantity) in enumerate(zip(products, quantities, strict=True))
        if (not product and _ZERO.fullmatch(str(quantity)))
        or (not quantity and is_lone_text(index))
    )
    table.leave_out(notes, Reason.NOTE)


def shared_codes(stock: Table) -> set[str]:
    """What stands in brackets before several names is a tag, as in `[OUTLET] Oak`, and no code."""
    names: dict[str, set[str]] = {}
    for cell in set(stock.cells["product"]):
        if found := _code_and_name(cell):
            names.setdefault(found[1].strip(), set()).add(found[2])
    if shared := {code for code, each in names.items() if len(each) > 1}:
        stock.warn(
            f"{listed(map(quoted, sorted(shared)))} stands in brackets before several names, "
            "so the whole text is read as the product."
        )
    return shared


def read_products(table: Table, shared: set[str]) -> list[str | None]:
    return table.read("product", partial(product_of, shared=shared), needed=True)


def product_of(cell: Cell, shared: set[str]) -> str | None:
    found = _code_and_name(cell)
    has_code = found and found[1].strip() not in shared
    return optional_code("product", found[1] if found and has_code else as_text(cell))


def read_figures(table: Table, checks: Mapping[str, Check]) -> dict[str, Figures]:
    """All of a table's numbers at once, since one column may show the decimal mark of another."""
    for column in "unit_factor", "box_area":
        keep_if_numbers(table, column)
    checks = {**checks, "unit_factor": bounded, "box_area": bounded}
    if table.header.grid.is_query:
        checks = {key: c if c is bounded else _after_rounding(c) for key, c in checks.items()}
    return table.settle(NUMBERS, table.hints.decimal, checks)


def _after_rounding(check: Check) -> Check:
    """A query's 100 / 3 has as many places as its server cares to give."""

    def checked(number: Decimal) -> Decimal:
        short = bounded(number).quantize(_SMALLEST)
        return check(number if short == number else short.normalize())

    return checked


def keep_if_numbers(table: Table, column: str) -> None:
    cells = set(table.cells.get(column, ())) - {""}
    if cells and not table.hints.columns.get(column) and not any(map(is_number, cells)):
        table.disregard(column, "it holds no numbers")


def blank_figure(table: Table, index: int, column: str) -> Decimal | None:
    """0 in an ERP that shows it as an empty cell. Elsewhere an empty cell is a fault."""
    if table.cells[column][index]:
        return None  # and it is a fault already
    if (erp := table.header.match.erp) and erp.blank_is_zero:
        return Decimal(0)
    table.fault(index, column, "is empty")
    return None


def bounded(number: Decimal) -> Decimal:
    """A price or a factor may have any number of decimal places."""
    if abs(number) >= 10**limits.INTEGER_DIGITS:
        raise BadCell(f"has more than {limits.INTEGER_DIGITS} digits before the point")
    return number


def rounded(table: Table, index: int, column: str, number: Decimal) -> Decimal | None:
    """A figure that relot has worked out, within the limits of an event."""
    if (short := within_limits(number)) is None:
        table.fault(index, column, "makes a number that is too large")
    return short


def within_limits(number: Decimal) -> Decimal | None:
    if abs(number) >= 10**limits.INTEGER_DIGITS - 1:
        return None
    return Decimal(f"{number.quantize(_SMALLEST).normalize():f}") if number else Decimal(0)


def _code_and_name(cell: Cell) -> re.Match[str] | None:
    is_candidate = isinstance(cell, str) and cell.startswith("[") and "]" in cell[:200]
    return _CODE_AND_NAME.fullmatch(str(cell)) if is_candidate else None
