"""Which rows of the orders are still to ship, how much of each, and what it is worth."""

import fnmatch
import re
from decimal import Decimal
from typing import NamedTuple

from relot.domain import limits
from relot.domain.values import ZERO, positive
from relot.tables import goods, sift
from relot.tables.cells import BadCell, Cell, Number
from relot.tables.faults import listed, quoted
from relot.tables.goods import Figures, Goods, blank_figure, bounded, exact
from relot.tables.headers import is_header_of
from relot.tables.nested import fill_down
from relot.tables.reasons import Reason
from relot.tables.spelling import is_number, shown
from relot.tables.table import Table
from relot.tables.unread import unread_headers

_REASONS = {
    "cancelled": Reason.CANCELLED,
    "quoted": Reason.QUOTED,
    "returned": Reason.RETURNED,
    "note": Reason.NOTE,
    "delivered": Reason.DELIVERED,
}


class OrderRows(NamedTuple):
    goods: Goods
    amounts: Figures
    charges: dict[int, Decimal]  # the quantity of each row that reserves nothing
    open_quantities: bool


def read_order_rows(table: Table, shared: set[str]) -> OrderRows:
    fill_down(table)
    goods.leave_out_notes(table)
    sift.skip(table)
    meanings = _sift(table)
    sift.choose_warehouses(table)
    charges = {*meanings.get("non_stock", ())}
    table.leave_out((i for i in charges if not table.cells["product"][i]), Reason.NOTE)
    products = goods.read_products(table, shared)
    charges.update(_named_non_stock(table, products))

    prices = _price_columns(table)
    checks = dict.fromkeys(("quantity", "open_quantity", "delivered", "amount"), exact)
    figures = goods.read_figures(
        table, {**checks, **dict.fromkeys(prices, bounded), "priority": _priority}
    )
    for column in "open_quantity", "delivered":
        _keep_if_quantities(table, figures, column)
    is_open = _quantity_is_open(table)
    knows_open = is_open or table.has("open_quantity") or table.has("delivered")
    if not knows_open and (
        rows := [i for i in meanings.get("partly_delivered", ()) if i not in table.out]
    ):
        table.warn(
            f"{table.row_list(rows)} is partly delivered, but no column says how much, so all of "
            "it is read. Export the open quantity, or pass --open-quantities if this is it."
        )

    ordered = figures["quantity" if "quantity" in table.cells else "open_quantity"]
    left = _left_to_ship(table, figures, is_open) if knows_open else list(ordered)
    amounts = list(figures["amount"])
    quantities: Figures = [None] * len(table.rows)
    of_charges = {}
    for index in table.kept():
        quantity, whole, amount = left[index], ordered[index], amounts[index]
        if not (quantity and amount and quantity == whole and quantity > 0 and amount > 0):
            quantity = _to_ship(table, index, quantity, whole, amount, knows_open, index in charges)
            if quantity is None:
                continue
            amount = amounts[index] = _amount(
                table, figures, index, quantity, whole, index in charges
            )
        if index in charges or not quantity or (amount and amount < 0):
            of_charges[index] = quantity
        else:
            quantities[index] = quantity
    if rows := [index for index in of_charges if index not in charges]:
        table.warn(
            f"{table.row_list(rows)} reserves nothing, as its amount is negative or its quantity 0."
        )
    return OrderRows(Goods(table, products, quantities, figures), amounts, of_charges, knows_open)


def _sift(table: Table) -> dict[str, list[int]]:
    for column in table.all_of("cancelled"):
        if None in map(sift.flag, map(shown, set(table.cells[column]))):
            table.disregard(column, "it holds more than yes and no")
    for column in table.all_of("cancelled", "rejection"):
        rows = sift.rows_where(table, column, lambda text: sift.flag(text) is not False)
        table.leave_out(rows, Reason.CANCELLED)
    meanings = sift.by_status(table, _REASONS)
    cells = set(table.cells.get("delivered", ()))
    if not all(is_number(c) for c in cells if c) and None not in map(sift.flag, map(shown, cells)):
        table.leave_out(sift.rows_where(table, "delivered", sift.flag), Reason.DELIVERED)
        del table.cells["delivered"]
    goods.keep_if_numbers(table, "delivered")
    if "quantity" in table.cells:
        goods.keep_if_numbers(table, "open_quantity")
    return meanings


def _named_non_stock(table: Table, products: list[str | None]) -> list[int]:
    if not table.hints.non_stock:
        return []
    literal = (re.sub(r"[\[?]", r"[\g<0>]", code) for code in table.hints.non_stock)
    is_named = re.compile("|".join(map(fnmatch.translate, literal)), re.IGNORECASE).match
    named = {product for product in set(products) if product and is_named(product)}
    by_code = [index for index, product in enumerate(products) if product in named]
    return by_code + sift.rows_where(table, "product", is_named)


def _price_columns(table: Table) -> list[str]:
    """Prices are read only where they are needed, so that an odd one stops nothing."""
    if table.has("amount"):
        return []
    for column in "unit_price", "open_amount", "price_per":
        goods.keep_if_numbers(table, column)
    if "discount" in table.cells:
        discounts = table.cells["discount"]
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
    return cell.removesuffix("%").strip() if isinstance(cell, str) else cell


def _keep_if_quantities(table: Table, figures: dict[str, Figures], column: str) -> None:
    """A header such as "Outstanding" may be of money."""
    if table.has(column) and table.has("quantity") and not table.hints.columns.get(column):
        pairs = [
            (a, b) for a, b in zip(figures[column], figures["quantity"], strict=True) if a and b
        ]
        if 2 * sum(abs(part) > 2 * abs(whole) for part, whole in pairs) > len(pairs):
            table.disregard(column, "most of it is far above the quantity")
            figures[column] = [None] * len(table.rows)


def _quantity_is_open(table: Table) -> bool:
    if "quantity" not in table.cells or table.hints.open_quantities:
        return True
    return is_header_of(table.title("quantity"), table.kind, "open_quantity")


def _left_to_ship(table: Table, figures: dict[str, Figures], is_open: bool) -> Figures:
    has_open, has_delivered = table.has("open_quantity"), table.has("delivered")
    columns = figures["open_quantity"], figures["quantity"], figures["delivered"]
    left: Figures = []
    for index, (still, ordered, delivered) in enumerate(zip(*columns, strict=True)):
        if still is None and ordered is not None:
            if has_open and not has_delivered and not is_open:
                still = blank_figure(table, index, "open_quantity")
                still = ordered if still is None else still  # so that the fault is the only one
            else:
                still = ordered if is_open else ordered - (delivered or ZERO)
        left.append(still)
    return left


def _to_ship(
    table: Table,
    index: int,
    left: Decimal | None,
    ordered: Decimal | None,
    amount: Decimal | None,
    knows_open: bool,
    is_charge: bool,
) -> Decimal | None:
    """None for a row that is left out or has a fault."""
    if left is None:
        column = "quantity" if "quantity" in table.cells else "open_quantity"
        is_charge = is_charge or bool(amount and amount < 0)
        if is_charge and not table.cells[column][index]:
            return ZERO
        if (left := blank_figure(table, index, column)) is None:
            return None
    if (left if ordered is None else ordered) < 0:
        if is_charge:
            return -left if left < 0 else left
        reason = Reason.RETURNED
    elif left > 0 or (amount and not knows_open):
        return left
    else:
        reason = (
            Reason.DELIVERED
            if knows_open and (ordered or _quantity_is_open(table))
            else Reason.ZERO
        )
    table.leave_out([index], reason)
    return None


def _amount(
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


def _priority(priority: Decimal) -> Decimal:
    if positive("", priority) > limits.PRIORITY:
        raise BadCell(f"must be at most {limits.PRIORITY}")
    return priority
