"""How products are packed."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain.inputs import ProductDefined
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.engine.intake.stock import Time


def define(portfolio: Portfolio, defined: ProductDefined, time: Time) -> bool:
    """The latest to arrive wins."""
    define_all(portfolio, [defined])
    return True


def define_all(portfolio: Portfolio, rows: Iterable[ProductDefined]) -> None:
    was: dict[str, Decimal | None] = {}
    for row in rows:
        was.setdefault(row.product, portfolio.products.packing(row.product).box)
        portfolio.products.define(row.product, Packing(row.box, row.pallet))
    portfolio.orders.repack(
        {name: box for name, box in was.items() if box != portfolio.products.packing(name).box}
    )
