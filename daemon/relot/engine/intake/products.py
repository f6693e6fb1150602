"""How products are packed."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain.inputs import ProductDefined
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.engine.intake.stock import Time


def define(portfolio: Portfolio, defined: ProductDefined, time: Time) -> bool:
    if _is_stale(portfolio, defined, time):
        return False
    define_all(portfolio, [defined], time)
    return True


def define_all(portfolio: Portfolio, rows: Iterable[ProductDefined], time: Time) -> None:
    was: dict[str, Decimal | None] = {}
    for row in (row for row in rows if not _is_stale(portfolio, row, time)):
        was.setdefault(row.product, portfolio.products.packing(row.product).box)
        portfolio.products.define(row.product, Packing(row.box, row.pallet, time))
    portfolio.orders.repack(
        {name: box for name, box in was.items() if box != portfolio.products.packing(name).box}
    )


def _is_stale(portfolio: Portfolio, defined: ProductDefined, time: Time) -> bool:
    since = portfolio.products.packing(defined.product).since
    return bool(time and since and time < since)
