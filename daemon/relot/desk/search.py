"""Orders and products by a part of their name, whatever its case and accents."""

import unicodedata

from msgspec import Struct

from relot.desk.orders import OrderBrief, State, order_brief
from relot.desk.products import ProductBrief, product_brief
from relot.domain.portfolio import Portfolio


class FoundOrders(Struct):
    total: int
    orders: list[OrderBrief]


class FoundProducts(Struct):
    total: int
    products: list[ProductBrief]


def find_orders(portfolio: Portfolio, text: str, state: State | None, page: slice) -> FoundOrders:
    """By code or customer. An exact code comes first, then open orders by due date."""
    wanted = _folded(text)
    found = [
        order
        for order in portfolio.orders.values()
        if state in (None, order.status, *(each.standing for each in order.deliveries))
        and (wanted in _folded(order.id) or wanted in _folded(order.customer or ""))
    ]
    found.sort(key=lambda o: (_folded(o.id) != wanted, o.status != "open", o.due_date, o.arrival))
    return FoundOrders(len(found), [order_brief(order) for order in found[page]])


def find_products(portfolio: Portfolio, text: str, page: slice) -> FoundProducts:
    wanted = _folded(text)
    known = (
        portfolio.stock.shelves.keys()
        | portfolio.stock.coming.keys()
        | portfolio.placing.demand.keys()
    )
    found = [product for product in known if wanted in _folded(product)]
    found.sort(key=lambda product: (_folded(product) != wanted, product))
    return FoundProducts(len(found), [product_brief(portfolio, name) for name in found[page]])


def _folded(text: str) -> str:
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return text.strip().casefold()
