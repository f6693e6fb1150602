"""What a row of the orders is worth: its total, or failing that, its price."""

import re
from decimal import Decimal
from math import prod

from relot.domain.values import ZERO
from relot.tables.cells import Cell, Number, number
from relot.tables.columns.table import Table
from relot.tables.columns.unread import unread_headers
from relot.tables.faults import listed, quoted
from relot.tables.rows import goods
from relot.tables.rows.goods import Figures, blank_figure

_CHAIN = re.compile(r"(?:\d\d?(?:[.,]\d\d?)?\+){1,5}\d\d?(?:[.,]\d\d?)?", re.ASCII)  # 50+10 is 55%
_FRACTION = re.compile(r"0|0?[.,][0-9]{1,20}")


def price_columns(table: Table) -> list[str]:
    """Prices are read only where they are needed, so that an odd one stops nothing."""
    if table.hints.columns.get("unit_price") and "amount" not in table.hints.columns:
        table.cells.pop("amount", None)
        table.positions.pop("amount", None)
    if table.has("amount"):
        return []
    for column in "unit_price", "open_amount", "price_per":
        goods.keep_if_numbers(table, column)
    if "discount" in table.cells:
        discounts = table.cells["discount"]
        if _are_fractions(table):
            table.warn(f"column {quoted(table.title('discount'))} is read as shares: 0.1 is 10%.")
            discounts[:] = (_hundredfold(cell) for cell in discounts)
        else:
            discounts[:] = map(_percent, discounts)
        if table.has("unit_price") and "net" in table.title("unit_price").casefold():
            del table.cells["discount"]
    if table.has("unit_price"):
        return ["unit_price", "price_per", "discount"]
    if table.has("open_amount"):
        return ["open_amount"]
    if table.rows:
        unread = listed(map(quoted, unread_headers(table)))
        mend = f" If it is among {unread}, pass --column orders:amount=HEADER." if unread else ""
        table.warn(f"no column gives an amount or a price, so orders rank by date alone.{mend}")
    return []


def _percent(cell: Cell) -> Cell:
    if isinstance(cell, Number) and "%" in cell.format:  # it shows 10% and holds 0.1
        return cell._replace(value=cell.value * 100)
    if isinstance(cell, str) and _CHAIN.fullmatch(chain := re.sub("[ %]", "", cell)):
        left = prod(1 - Decimal(each) / 100 for each in chain.replace(",", ".").split("+"))
        return number(float(100 - 100 * left))
    return cell.removesuffix("%").strip() if isinstance(cell, str) else cell


def _are_fractions(table: Table) -> bool:
    """Nothing says percent, and every discount is below 1."""
    cells = set(table.cells["discount"]) - {""}
    formats = (cell.format for cell in cells if isinstance(cell, Number))
    if any("%" in text for text in (table.title("discount"), *formats)):
        return False
    return all(_FRACTION.fullmatch(str(c)) for c in cells) and any(map(_fraction, cells))


def _fraction(cell: Cell) -> float:
    return float(str(cell).replace(",", "."))


def _hundredfold(cell: Cell) -> Cell:
    return number(100 * _fraction(cell)) if cell else cell


def amount_of(
    table: Table,
    figures: dict[str, Figures],
    index: int,
    left: Decimal,
    ordered: Decimal | None,
    is_charge: bool,
) -> Decimal | None:
    """Of what is left to ship."""
    if table.has("amount"):
        if (amount := figures["amount"][index]) is None:
            return ZERO if is_charge else blank_figure(table, index, "amount")
        if not ordered or abs(ordered) == left:
            return amount
        return goods.rounded(table, index, "amount", amount * left / abs(ordered))
    if "unit_price" in figures:
        price = (figures["unit_price"][index] or ZERO) / (figures["price_per"][index] or 1)
        discount = figures["discount"][index] or ZERO
        if discount > 100:
            table.fault(index, "discount", "is no percentage. Pass --column orders:discount=")
        signed = -left if ordered and ordered < 0 else left
        return goods.rounded(table, index, "unit_price", signed * price * (100 - discount) / 100)
    if "open_amount" in figures:
        return goods.rounded(table, index, "open_amount", figures["open_amount"][index] or ZERO)
    return ZERO
