"""The table of planned lots: a row is a lot that is still to be classified."""

import re
from datetime import date
from decimal import Decimal

from relot.domain import limits
from relot.domain.inputs import LotPlanned
from relot.domain.values import ZERO, BadValue
from relot.tables.cells import BadCell, Cell, Number
from relot.tables.columns.days import read_days
from relot.tables.columns.table import Table
from relot.tables.reasons import Reason
from relot.tables.rows import goods, sift
from relot.tables.rows.goods import Goods, exact
from relot.tables.rows.totals import quantity_column
from relot.tables.spelling import as_text

_REASONS = {"cancelled": Reason.CANCELLED, "finished": Reason.FINISHED, "draft": Reason.DRAFT}
_NO_DAY = date(1970, 1, 1)  # of a lot that is over, and whose row has none
_SHARE = re.compile(r"([0-9]{1,3}(?:[.,][0-9]{1,4})?|[.,][0-9]{1,4}) ?%?")


def read_lot_rows(table: Table, shared: set[str]) -> Goods:
    """A row's quantity is what is still to come: neither produced yet, nor scrapped."""
    goods.leave_out_notes(table)
    sift.skip(table)
    sift.by_marks(table, "cancelled", Reason.CANCELLED)
    sift.by_marks(table, "closed", Reason.FINISHED)
    sift.by_status(table, _REASONS)
    sift.choose_warehouses(table)
    for column in table.all_of("produced", "scrapped"):
        goods.keep_if_numbers(table, column)
    scrap = table.all_of("scrapped")
    products = goods.read_products(table, shared)
    columns = "quantity", "open_quantity", "produced"
    figures = goods.read_figures(table, dict.fromkeys([*columns, *scrap], exact))
    quantities: goods.Figures = [None] * len(table.rows)
    for index in table.kept():
        planned, left, produced = (figures[column][index] for column in columns)
        scrapped = sum(abs(figures[column][index] or ZERO) for column in scrap)
        if planned is not None and (left is None or scrapped):
            # An ERP's own open quantity may or may not allow for the scrap.
            unmade = planned - (produced or ZERO) - scrapped
            left = unmade if left is None else min(left, unmade)
        if left is None:
            left = goods.blank_figure(table, index, quantity_column(table))
        if planned is not None and planned < 0:
            table.fault(index, "quantity", "must not be negative")
        elif left is not None and left <= 0:
            table.leave_out([index], Reason.FINISHED if planned else Reason.ZERO)
        else:
            quantities[index] = left
    return Goods(table, products, quantities, figures)


def read_lots(found: Goods) -> tuple[list[LotPlanned], list[LotPlanned]]:
    """The lots that are to come, and with a quantity of 0, those that are over."""
    table = found.table
    days = read_days(table, "date")
    table.leave_out(
        (i for i, cell in enumerate(table.cells["date"]) if not cell), Reason.UNSCHEDULED
    )
    names, grades = table.codes("lot", needed=True), table.codes("grade")
    splits = table.read("split", _split)
    lots, first = [], dict[tuple[str, str | None], int]()
    for row in table.kept():
        name, product, quantity, day = (
            names[row],
            found.products[row],
            found.quantities[row],
            days[row],
        )
        if name and (other := first.setdefault((name, product), row)) != row:
            mend = "If a second column tells lots apart, pass --column lots:lot=HEADER+HEADER"
            table.fault(row, "lot", f"is in row {table.rows[other]} already. {mend}")
        elif name and product and quantity and day:
            try:
                lots.append(
                    LotPlanned(
                        lot=name,
                        product=product,
                        quantity=quantity,
                        date=day,
                        grade=grades[row],
                        split=splits[row],
                    )
                )
            except BadValue as bad:
                table.fault(row, "split" if splits[row] else quantity_column(table), bad.cause)
    coming = {name for name, _ in first}
    over = {
        (name, product): LotPlanned(
            lot=name, product=product, quantity=ZERO, date=days[row] or _NO_DAY
        )
        for row, reason in sorted(table.out.items())
        if reason in (Reason.FINISHED, Reason.CANCELLED)
        if (name := names[row]) and name not in coming and (product := found.products[row])
    }
    return lots, list(over.values())


def _split(cell: Cell) -> list[Decimal]:
    """Shares of 1, from `70/20/10` or `0.7;0.2;0.1`."""
    text = str(cell) if isinstance(cell, Number) else as_text(cell)
    found = [_SHARE.fullmatch(part.strip()) for part in re.split("[/;|]", text)]
    shares = [Decimal(each[1].replace(",", ".")) for each in found if each]
    if len(shares) < len(found) or not all(shares):
        raise BadCell("is not a split such as 70/20/10 or 0.7;0.2;0.1")
    if len(shares) > limits.SHARES:
        raise BadCell(f"has more than {limits.SHARES} shares")
    if "%" in text or max(shares) > 1:
        shares = [share / 100 for share in shares]
    if sum(shares) > 1:
        raise BadCell("adds up to more than the whole lot")
    return shares
