"""A product: its sublots, the orders that hold them, and the orders that wait for it."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict

from relot.desk.doubts import DoubtView, doubts_of_product
from relot.desk.orders import OrderBrief, Unknown, brief
from relot.domain.orders import Line
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO, Date


class Claim(OrderBrief):
    """One line of an order."""

    line: str
    quantity: Decimal
    same_tone: str | None
    same_caliber: str | None


class SublotView(Struct):
    tone: str | None
    caliber: str | None
    grade: str | None
    on_hand: Decimal
    free: Decimal
    held: bool
    holders: list[Claim]
    on_hold: Decimal
    holds: dict[str, Decimal | None]  # by name. None is the whole sublot
    withheld: Decimal  # the part of `on_hold` that is there for a doubt


class LotView(Struct):
    """A planned lot. `sublots` are the sizes that relot counts on, and `comes` the day."""

    lot: str
    grade: str | None
    comes: Date | None
    date: Date
    remaining: Decimal
    sublots: list[Decimal]
    awaited_by: list[Claim]


class ProductBrief(Struct):
    product: str
    on_hand: Decimal
    free: Decimal
    unserved: Decimal  # what the orders that hold nothing want of it


class ProductView(ProductBrief):
    sublots: list[SublotView]
    waiting: list[Claim]
    lots: list[LotView]
    doubts: list[DoubtView]
    packing: Packing


def product_brief(portfolio: Portfolio, product: str) -> ProductBrief:
    shelf, lines = (
        portfolio.stock.shelves.get(product, ()),
        portfolio.placing.demand.get(product, ()),
    )
    return ProductBrief(
        product,
        on_hand=sum((sublot.on_hand for sublot in shelf), ZERO),
        free=sum(map(fit.spare, shelf), ZERO),
        unserved=sum((line.quantity for line in lines if not line.reserved), ZERO),
    )


def product_view(portfolio: Portfolio, name: str) -> ProductView:
    product = name.strip()
    doubts = doubts_of_product(portfolio, product)
    if not doubts and not any(
        product in known
        for known in (portfolio.stock.shelves, portfolio.stock.coming, portfolio.placing.demand)
    ):
        raise Unknown(f"Product {name!r} has no stock and no open order at this site.")
    shelf = sorted(portfolio.stock.shelves.get(product, ()), key=lambda s: (-s.on_hand, s.key))
    return ProductView(
        **asdict(product_brief(portfolio, product)),
        sublots=[
            SublotView(
                *s.key.published()[1:],
                s.on_hand,
                fit.spare(s),
                s.held,
                _claims(s.holders),
                s.on_hold,
                dict(s.holds),
                min(s.withheld, s.on_hold),
            )
            for s in shelf
        ],
        waiting=_claims(
            line for line in portfolio.placing.demand.get(product, ()) if not line.sublot
        ),
        lots=_lots(portfolio, product),
        doubts=doubts,
        packing=portfolio.products.packing(product),
    )


def _lots(portfolio: Portfolio, product: str) -> list[LotView]:
    views = []
    for name in dict.fromkeys(part.lot for part in portfolio.stock.coming.get(product, ())):
        lot = portfolio.lots[name, product]
        assert lot.plan, "only a planned lot is expected"
        lines = _claims(
            line for part in portfolio.lots.parts(name, product) for line in part.holders
        )
        figures = lot.comes, lot.plan.date, lot.remaining, list(lot.expected)
        views.append(LotView(name, lot.plan.grade or None, *figures, lines))
    return sorted(views, key=lambda view: (view.date, view.lot))


def _claims(lines: Iterable[Line]) -> list[Claim]:
    lines = sorted(lines, key=lambda line: (line.delivery.due_date, line.delivery.arrival, line.id))
    briefs = {each: asdict(brief(each)) for each in {line.delivery for line in lines}}
    return [
        Claim(
            **briefs[line.delivery],
            line=line.id,
            quantity=line.quantity,
            same_tone=line.same_tone or None,
            same_caliber=line.same_caliber or None,
        )
        for line in lines
    ]
