"""Which rows of the orders are still to ship, and how much of each."""

import fnmatch
import re
from decimal import Decimal
from typing import NamedTuple

from relot.domain import limits
from relot.domain.inputs import Shade
from relot.domain.values import ZERO, positive
from relot.tables.cells import BadCell
from relot.tables.columns.headers import is_header_of
from relot.tables.columns.table import Table
from relot.tables.faults import quoted
from relot.tables.reasons import Reason
from relot.tables.rows import corrections, goods, sift
from relot.tables.rows.amounts import amount_of, price_columns
from relot.tables.rows.goods import Figures, Goods, blank_figure, bounded, exact
from relot.tables.rows.nested import fill_down
from relot.tables.spelling import is_number, shown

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
    on_credit_hold: set[int]
    split: dict[int, list[Shade]]  # the lots of each row that the ERP holds on several


def read_order_rows(table: Table, shared: set[str], *, as_held: bool = False) -> OrderRows:
    """`as_held` reads every row for which the ERP may hold goods, a quotation's too."""
    fill_down(table)
    goods.leave_out_notes(table)
    if not as_held:
        sift.skip(table)
    meanings = _sift(table, as_held)
    sift.choose_warehouses(table)
    on_credit_hold = {*meanings.get("credit_hold", ()), *sift.marked(table, "credit_hold")}
    charges = {*meanings.get("non_stock", ()), *sift.marked(table, "drop_ship")}
    table.leave_out((i for i in charges if not table.cells["product"][i]), Reason.NOTE)
    products = goods.read_products(table, shared)
    charges.update(_named_non_stock(table, products))

    prices = price_columns(table)
    quantity_columns = "quantity", "open_quantity", "delivered", "cancelled_quantity"
    checks = dict.fromkeys((*quantity_columns, "amount"), exact)
    figures = goods.read_figures(
        table, {**checks, **dict.fromkeys(prices, bounded), "priority": _priority}
    )
    corrections.from_percent(table, figures)
    split = {} if as_held else corrections.join_lots_of_a_line(table, figures)
    corrections.settle_schedule_lines(table, figures)
    corrections.doubt_amounts(table, figures)
    for column in "open_quantity", "delivered":
        _keep_if_quantities(table, figures, column)
    is_open = _quantity_is_open(table)
    if not is_open:
        _doubt_delivered(table)
        corrections.take_off_cancelled(table, figures)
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
            amount = amounts[index] = amount_of(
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
    delivered = _delivered(table, figures, left, is_open, charges)
    found = Goods(table, products, quantities, figures, delivered)
    return OrderRows(found, amounts, of_charges, knows_open, on_credit_hold, split)


def _sift(table: Table, with_quotations: bool) -> dict[str, list[int]]:
    sift.by_marks(table, "cancelled", Reason.CANCELLED)
    for column in table.all_of("rejection"):
        rows = sift.rows_where(table, column, lambda text: sift.flag(text) is not False)
        table.leave_out(rows, Reason.CANCELLED)
    reasons = {m: r for m, r in _REASONS.items() if not (with_quotations and r is Reason.QUOTED)}
    meanings = sift.by_status(table, reasons)
    cells = set(table.cells.get("delivered", ()))
    if not all(is_number(c) for c in cells if c) and None not in map(sift.flag, map(shown, cells)):
        table.leave_out(sift.rows_where(table, "delivered", sift.flag), Reason.DELIVERED)
        del table.cells["delivered"]
    goods.keep_if_numbers(table, "delivered")
    if "quantity" in table.cells:
        goods.keep_if_numbers(table, "open_quantity")
    # A day of shipping may be that of a part. Where the file says how much is left, that decides.
    says_more = table.has("delivered") or table.has("open_quantity") or _quantity_is_open(table)
    days_count = not says_more and "partly_delivered" not in meanings
    sift.by_marks(table, "closed", Reason.DELIVERED, days_count=days_count)
    return meanings


def _named_non_stock(table: Table, products: list[str | None]) -> list[int]:
    if not table.hints.non_stock:
        return []
    literal = (re.sub(r"[\[?]", r"[\g<0>]", code) for code in table.hints.non_stock)
    is_named = re.compile("|".join(map(fnmatch.translate, literal)), re.IGNORECASE).match
    named = {product for product in set(products) if product and is_named(product)}
    by_code = [index for index, product in enumerate(products) if product in named]
    return by_code + sift.rows_where(table, "product", is_named)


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


def _doubt_delivered(table: Table) -> None:
    """A header that only the user knows may be of what is still to ship."""
    mapped = table.hints.columns
    if not table.has("delivered") or table.has("open_quantity") or mapped.get("delivered"):
        return
    title = table.title("quantity")
    if mapped.get("quantity") and not is_header_of(title, table.kind, "quantity"):
        flag = quoted(f"orders:delivered={table.title('delivered')}")
        table.disregard(
            "delivered",
            f"{quoted(title)} may leave it out already. If so, pass --open-quantities, "
            f"and if not, --column {flag}",
        )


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


def _delivered(
    table: Table, figures: dict[str, Figures], left: Figures, is_open: bool, charges: set[int]
) -> dict[int, Decimal] | None:
    """What was ordered and is no longer to ship. None if the table has only the open part."""
    if is_open and not table.has("delivered"):
        return None
    delivered = {}
    for index, still in enumerate(left):
        reason = table.out.get(index)
        if is_open:
            part = figures["delivered"][index]
        else:
            part = (figures["quantity"][index] or ZERO) - (ZERO if reason else still or ZERO)
        if part and part > 0 and reason in (None, Reason.DELIVERED) and index not in charges:
            delivered[index] = part
    return delivered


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


def _priority(priority: Decimal) -> Decimal:
    if positive("", priority) > limits.PRIORITY:
        raise BadCell(f"must be at most {limits.PRIORITY}")
    return priority
