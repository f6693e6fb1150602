"""The stock table. Rows of one sublot add up, as an ERP has one for each pallet or location."""

from decimal import Decimal
from functools import partial

from relot.domain.inputs import StockCounted
from relot.domain.values import ZERO, BadValue, signed
from relot.tables.spelling import NUMBERS
from relot.tables.table import Table

_Key = tuple[str, str | None, str | None, str | None]


def read_stock(table: Table) -> list[StockCounted]:
    codes = [table.codes(column) for column in ("product", "tone", "caliber", "grade")]
    [quantities] = table.settle(NUMBERS, table.hints.decimal, {"quantity": partial(signed, "")})
    totals: dict[_Key, Decimal] = {}
    last_row: dict[_Key, int] = {}
    for row, (product, tone, caliber, grade) in enumerate(zip(*codes, strict=True)):
        if product and (quantity := quantities[row]) is not None:
            key = product, tone, caliber, grade
            totals[key] = totals.get(key, ZERO) + quantity
            last_row[key] = row

    stock = []
    for key, total in totals.items():
        product, tone, caliber, grade = key
        try:
            stock.append(
                StockCounted(
                    product=product, tone=tone, caliber=caliber, grade=grade, quantity=total
                )
            )
        except BadValue as bad:
            table.fault(last_row[key], "quantity", f"leaves its sublot a total that {bad.cause}")
    return stock
