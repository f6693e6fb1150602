"""What the ERP holds for rows that relot leaves out, such as a quotation's."""

from collections.abc import Mapping
from decimal import Decimal

from relot.domain.inputs import KeptStock
from relot.domain.values import ZERO
from relot.tables.columns.table import Table
from relot.tables.kinds import RESERVED
from relot.tables.reasons import Reason
from relot.tables.rows.goods import Goods, rounded
from relot.tables.rows.order_rows import read_order_rows
from relot.tables.rows.units import Sizes, convert_like

_SPOKEN_FOR = Reason.QUOTED, Reason.SKIPPED


def read_kept(
    table: Table,
    twin: Table,
    unread: set[str],
    shared: set[str],
    tables: list[Goods],
    sizes: Mapping[str, Sizes],
) -> tuple[list[KeptStock], set[str | None]]:
    """Also gives the orders of which the ERP holds something, but no row says how much.

    `twin` is the table as it was before reading. A row is left out for the first reason that fits,
    so only a second reading tells whether a skipped one is cancelled too, or of another warehouse.
    """
    held = [twin.cells[key] for key in twin.all_of(*RESERVED)]
    names = table.twin().codes("order")
    rows = {
        row
        for row, name in enumerate(names)
        if table.out.get(row) in _SPOKEN_FOR or name in unread or table.is_bad(row)
        if any(cells[row] for cells in held)
    }
    if not rows:
        return [], set()
    found = read_order_rows(twin, shared, as_held=True)
    rows -= {*twin.out, *found.charges}
    tones, calibers, grades = map(twin.codes, (*RESERVED, "grade"))
    quantities = {row: size for row in sorted(rows) if (size := found.goods.quantities[row])}
    convert_like(tables, sizes, found.goods, quantities)
    totals: dict[tuple[str | None, str, str | None, str | None, str | None], Decimal] = {}
    for row, quantity in quantities.items():
        if (product := found.goods.products[row]) and (tones[row] or calibers[row]):
            key = names[row], product, tones[row], calibers[row], grades[row]
            if total := rounded(twin, row, "product", totals.get(key, ZERO) + quantity):
                totals[key] = total
                rows.remove(row)
    if unreported := sorted(row for row in rows if not table.is_bad(row)):
        table.warn(
            f"the ERP holds goods for {table.row_list(unreported)}, which is left out, but which "
            "goods or how much cannot be read. Mend the row, or they may be promised to others."
        )
    kept = [
        KeptStock(order=order, product=product, tone=t, caliber=c, grade=g, quantity=quantity)
        for (order, product, t, c, g), quantity in totals.items()
    ]
    return kept, {names[row] for row in rows}
