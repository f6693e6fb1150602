"""The stock table. Rows of one sublot add up, as an ERP has one for each pallet or location."""

from decimal import Decimal

from relot.domain.inputs import StockCounted
from relot.domain.values import ZERO, BadValue
from relot.tables.cells import Unreadable
from relot.tables.columns.headers import is_header_of
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.reasons import Reason
from relot.tables.rows import goods, sift
from relot.tables.rows.goods import Figures, Goods, exact
from relot.tables.rows.totals import quantity_column
from relot.tables.spelling import NUMBERS, is_number, shown

_Key = tuple[str, str | None, str | None, str | None]


def read_stock_rows(table: Table, shared: set[str]) -> Goods:
    """A row's quantity is what can serve an order, reserved or not."""
    goods.leave_out_notes(table)
    sift.skip(table)
    column = quantity_column(table)
    if column != "available":
        goods.keep_if_numbers(table, "available")
    is_net = any(
        column == each or is_header_of(table.title(column), table.kind, each)
        for each in ("unrestricted", "available")
    )
    if table.hints.warehouses:
        sift.choose_warehouses(table)
    sift.by_status(table, {"blocked": Reason.BLOCKED})
    table.leave_out(sift.blocked_places(table), Reason.BLOCKED)
    blocked = _blocked_columns(table, is_net)
    if not table.hints.warehouses:  # a place for blocked stock is no second warehouse
        sift.choose_warehouses(table)

    products = goods.read_products(table, shared)
    reserved = ["reserved"] if column == "available" else []
    figures = goods.read_figures(table, dict.fromkeys([column, *blocked, *reserved], exact))
    quantities = figures[column]
    for index in table.kept() if "" in table.cells[column] else ():
        if quantities[index] is None:
            is_none = not table.cells[column][index] and _has_other_stock(table, index, blocked)
            quantities[index] = ZERO if is_none else goods.blank_figure(table, index, column)
    if reserved and "reserved" in table.cells:
        _add(quantities, figures["reserved"], 1)
    elif reserved:
        table.warn(
            f"{quoted(table.title(column))} is read as all that is on hand. If the ERP has taken "
            "its reservations off it, export the stock on hand instead."
        )
    _take_off_blocked(table, quantities, {key: figures[key] for key in blocked}, is_net)
    return Goods(table, products, quantities, figures)


def read_stock(found: Goods) -> list[StockCounted]:
    """A sublot that is wholly blocked, or below zero, is counted as 0."""
    table = found.table
    codes = found.products, _tones(table), table.codes("caliber"), table.codes("grade")
    totals: dict[_Key, Decimal] = {}
    rows_of: dict[_Key, list[int]] = {}
    for row, (product, tone, caliber, grade) in enumerate(zip(*codes, strict=True)):
        reason = table.out.get(row)
        quantity = ZERO if reason is Reason.BLOCKED else None if reason else found.quantities[row]
        if product and quantity is not None and not table.is_bad(row):
            key = product, tone, caliber, grade
            totals[key] = totals.get(key, ZERO) + quantity
            rows_of.setdefault(key, []).append(row)

    stock = []
    for key, total in totals.items():
        product, tone, caliber, grade = key
        if total < 0:
            table.leave_out(rows_of[key], Reason.BELOW_ZERO)
            total = ZERO
        try:
            stock.append(
                StockCounted(
                    product=product, tone=tone, caliber=caliber, grade=grade, quantity=total
                )
            )
        except BadValue as bad:
            row = [row for row in rows_of[key] if row not in table.out][-1]
            table.fault(row, quantity_column(table), f"leaves its sublot a total that {bad.cause}")
    return stock


def tone_column(table: Table) -> str:
    """A lot stands for the tone in a table that has none."""
    has_tones = table.has("tone") or table.hints.columns.get("tone") == ""
    return "lot" if table.has("lot") and not has_tones else "tone"


def _has_other_stock(table: Table, index: int, blocked: list[str]) -> bool:
    """Goods that are only on order, or only blocked, are listed with nothing on hand."""
    cells = (table.cells[key][index] for key in table.all_of("incoming") + blocked)
    return any(is_number(cell) and any(NUMBERS.readings(cell).values()) for cell in cells)


def _tones(table: Table) -> list[str | None]:
    if (column := tone_column(table)) == "lot" or not table.has("lot"):
        return table.codes(column)
    tones, lots = table.codes("tone"), dict[str, set[str]]()
    for index in table.kept():
        if not tones[index] and (lot := table.cells["lot"][index]):
            lots.setdefault(shown(table.cells["product"][index]), set()).add(shown(lot))
    if mixed := [quoted(product) for product, each in lots.items() if len(each) > 1]:
        table.warn(
            f"lots of {listed(mixed)} have no tone, so they are read as one sublot. To keep them "
            f"apart, pass --column {quoted('stock:tone=' + table.title('lot'))}."
        )
    return tones


def _blocked_columns(table: Table, is_net: bool) -> list[str]:
    """Those that hold quantities. One that holds yes and no blocks whole rows."""
    columns = []
    for column in table.all_of("blocked"):
        if table.header.grid.is_query:  # a query's value of an odd type is no reason to block
            for index, cell in enumerate(table.cells[column]):
                if isinstance(cell, Unreadable):
                    table.fault(index, column, cell.cause)
        cells = set(table.cells[column]) - {""}
        numbers = [cell for cell in cells if is_number(cell)]
        if None not in map(sift.flag, map(shown, cells)) and not (is_net and numbers):
            table.leave_out(sift.rows_where(table, column, sift.flag), Reason.BLOCKED)
        elif numbers:
            columns.append(column)
        else:  # a reason for the block, most likely
            rows = sift.rows_where(table, column, lambda text: sift.flag(text) is not False)
            table.leave_out(rows, Reason.BLOCKED)
    return columns


def _take_off_blocked(
    table: Table, quantities: Figures, blocked: dict[str, Figures], is_net: bool
) -> None:
    """More blocked than on hand, in any row, shows that the quantity leaves it out already."""
    kept, own = table.kept(), quoted(table.title(quantity_column(table)))
    rows_of = {key: [index for index in kept if each[index]] for key, each in blocked.items()}
    is_net = is_net or any(
        (blocked[key][index] or ZERO) > (quantities[index] or ZERO) >= 0
        for key, rows in rows_of.items()
        for index in rows
    )
    for key, rows in rows_of.items():
        if not rows:
            continue
        found = f"the stock in column {quoted(table.title(key))} serves nobody"
        if is_net:
            table.warn(f"{found}, and is read as no part of {own}: {table.row_list(rows)}.")
        else:
            _add(quantities, blocked[key], -1)
            table.warn(
                f"{found}, and is taken off {own}: {table.row_list(rows)}. If {own} leaves it out "
                "already, pass --column stock:blocked=."
            )


def _add(quantities: Figures, others: Figures, sign: int) -> None:
    for index, (quantity, other) in enumerate(zip(quantities, others, strict=True)):
        if quantity is not None and other:
            quantities[index] = quantity + sign * other
