"""The table of planned lots: a row is a lot that is still to be classified."""

import re
from decimal import Decimal

from relot.domain import limits
from relot.domain.inputs import LotPlanned
from relot.domain.values import ZERO, BadValue
from relot.tables import goods, sift
from relot.tables.cells import BadCell, Cell, Number
from relot.tables.days import read_days
from relot.tables.goods import Goods, exact
from relot.tables.reasons import Reason
from relot.tables.spelling import as_text
from relot.tables.table import Table
from relot.tables.totals import quantity_column

_REASONS = {"cancelled": Reason.CANCELLED, "finished": Reason.FINISHED, "draft": Reason.DRAFT}
_SHARE = re.compile(r"([0-9]{1,3}(?:[.,][0-9]{1,4})?|[.,][0-9]{1,4}) ?%?")


def read_lot_rows(table: Table, shared: set[str]) -> Goods:
    """A row's quantity is what is still to come: what has been produced is in the stock."""
    goods.leave_out_notes(table)
    sift.skip(table)
    sift.by_marks(table, "cancelled", Reason.CANCELLED)
    sift.by_marks(table, "closed", Reason.FINISHED)
    sift.by_status(table, _REASONS)
    sift.choose_warehouses(table)
    goods.keep_if_numbers(table, "produced")
    products = goods.read_products(table, shared)
    columns = "quantity", "open_quantity", "produced"
    figures = goods.read_figures(table, dict.fromkeys(columns, exact))
    quantities: goods.Figures = [None] * len(table.rows)
    for index in table.kept():
        planned, left, produced = (figures[column][index] for column in columns)
        if left is None and planned is not None:
            left = planned - (produced or ZERO)
        if left is None:
            left = goods.blank_figure(table, index, quantity_column(table))
        if planned is not None and planned < 0:
            table.fault(index, "quantity", "must not be negative")
        elif left is not None and left <= 0:
            table.leave_out([index], Reason.FINISHED if planned else Reason.ZERO)
        else:
            quantities[index] = left
    return Goods(table, products, quantities, figures)


def read_lots(found: Goods) -> list[LotPlanned]:
    table = found.table
    days = read_days(table, "date")
    table.leave_out(
        (i for i, cell in enumerate(table.cells["date"]) if not cell), Reason.UNSCHEDULED
    )
    names, grades = table.codes("lot", needed=True), table.codes("grade")
    splits = table.read("split", _split)
    lots, first = [], dict[str, int]()
    for row in table.kept():
        name, product, quantity, day = (
            names[row],
            found.products[row],
            found.quantities[row],
            days[row],
        )
        if name and first.setdefault(name, row) != row:
            mend = "If a second column tells lots apart, pass --column lots:lot=HEADER+HEADER"
            table.fault(row, "lot", f"is in row {table.rows[first[name]]} already. {mend}")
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
    return lots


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
