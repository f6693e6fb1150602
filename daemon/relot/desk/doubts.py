"""The doubts that stand at a site, for the pages that they bear on."""

from collections.abc import Collection
from datetime import date

from msgspec.structs import asdict

from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock.doubts import ROUTINE, Doubt

_DOUBTS, _SUBLOTS = 50, 20  # in a list, and in one doubt


class DoubtView(Discrepancy, kw_only=True):
    since: date
    withheld: list[Holding]  # the largest first
    withheld_sublots: int  # also those that are not listed


def all_doubts(portfolio: Portfolio) -> list[DoubtView]:
    return _views(list(portfolio.doubts.values()), None)


def doubts_of_product(portfolio: Portfolio, product: str) -> list[DoubtView]:
    def is_about(doubt: Doubt) -> bool:
        stock = doubt.discrepancy.stock
        return bool(stock and stock.product == product) or _withholds(doubt, {product})

    return _views(list(filter(is_about, portfolio.doubts.values())), {product})


def doubts_of_order(portfolio: Portfolio, order: str, short_of: Collection[str]) -> list[DoubtView]:
    """Its own, and those that withhold a product that it is short of."""
    own = [each for each in portfolio.doubts.values() if each.discrepancy.order == order]
    others = [each for each in portfolio.doubts.values() if _withholds(each, short_of)]
    others = [each for each in others if each.discrepancy.order != order]
    return (_views(own, None) + _views(others, short_of))[:_DOUBTS]


def _withholds(doubt: Doubt, products: Collection[str]) -> bool:
    return any(key.product in products for key, _ in doubt.withheld)


def _views(doubts: list[Doubt], products: Collection[str] | None) -> list[DoubtView]:
    """The oldest first, but the routine ones last, lest they crowd out those that need a look."""
    doubts.sort(key=lambda d: (d.discrepancy.kind in ROUTINE, d.since, d.discrepancy.message))
    views = []
    for doubt in doubts[:_DOUBTS]:
        own = [each for each in doubt.withheld if products is None or each[0].product in products]
        own.sort(key=lambda each: -each[1])
        views.append(
            DoubtView(
                **asdict(doubt.discrepancy),
                since=doubt.since,
                withheld=[Holding(*key.published(), quantity) for key, quantity in own[:_SUBLOTS]],
                withheld_sublots=len(own),
            )
        )
    return views
