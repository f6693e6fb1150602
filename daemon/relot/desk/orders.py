"""An order in brief and in full: where it stands, why, and how it got there."""

from datetime import date, timedelta
from decimal import Decimal
from math import inf
from typing import Literal, cast

from msgspec import Struct
from msgspec.structs import asdict, replace

from relot.desk.doubts import DoubtView, doubts_of_order
from relot.desk.groups import GroupView, groups_of, holding
from relot.desk.offers import Offer, offers
from relot.domain.errors import UserError
from relot.domain.orders.order import Delivery, Line, Order, Outcome, Standing
from relot.domain.outputs import Holder, Holding, ShortLine
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO
from relot.engine.shortage.causes import Shortfall
from relot.engine.shortage.mend import Mend
from relot.engine.site import Site

State = Literal[Standing, "dormant", "cancelled", "shipped"]


class Unknown(UserError):
    """There is no such site, order or product."""


class OrderBrief(Struct):
    order: str
    customer: str | None
    due_date: date
    amount: Decimal
    state: State
    urgent: bool
    locked: bool


class Shortage(ShortLine, kw_only=True):
    """`suitable` and `largest` are of the stock that the line accepts, reserved or not."""

    suitable: Decimal
    largest: Decimal
    on_hold: Decimal
    kept: Decimal  # of the sublot in `mend`, by orders that do not give way
    ahead: list[Holder]  # `missing` includes what these could take first
    packing: Packing
    must_match: list[str]  # "tone", "caliber" or both
    withheld: Decimal = ZERO  # the part of `on_hold` that is there for a doubt


class Explanation(OrderBrief):
    planned_from: date | None  # for an order beyond the planning horizon
    short: list[Shortage]
    expected_on: date | None = None  # when the goods of an expected order should all exist
    lots: list[str] = []  # that it waits for
    offers: list[Offer] = []


class LineView(Struct):
    """`tone`, `caliber` and `grade` are what the line requires."""

    line: str
    product: str
    tone: str | None
    caliber: str | None
    grade: str | None
    ordered: Decimal
    shipped: Decimal
    amount: Decimal
    reserved: Holding | None
    stocked: bool
    due_date: date
    lot: str | None  # the planned lot that it waits for
    quantity: Decimal  # still to ship, in whole boxes
    packing: Packing
    same_tone: str | None
    same_caliber: str | None


class HistoryItem(Struct):
    time: str
    decision: int
    event_type: str
    event_id: str | None
    outcome: Outcome
    made_room_for: str | None


class OrderView(Explanation, kw_only=True):
    priority: Decimal
    lines: list[LineView]
    history: list[HistoryItem]
    deliveries: list[Explanation]  # if there are several
    doubts: list[DoubtView] = []
    project: str | None = None
    groups: list[GroupView] = []


def brief(delivery: Delivery) -> OrderBrief:
    order, state = delivery.order, delivery.standing
    facts = delivery.due_date, delivery.amount, state, delivery.urgent, delivery.locked
    return OrderBrief(order.id, order.customer, *facts)


def leading_delivery(order: Order) -> Delivery | None:
    """The one whose state the order shows: the first that is not served, or else the first."""
    return min(order.deliveries, key=lambda delivery: delivery.served, default=None)


def order_brief(order: Order) -> OrderBrief:
    if order.status == "open" and (delivery := leading_delivery(order)):
        return replace(brief(delivery), amount=order.amount)
    state = cast(State, order.status)
    return OrderBrief(order.id, order.customer, order.due_date, order.amount, state, False, False)


def explanation(
    site: Site, delivery: Delivery, with_offers: bool = True, deadline: float = inf
) -> Explanation:
    """A delivery beyond the horizon is measured against today's free stock."""
    portfolio, short = site.portfolio, []
    if not (delivery.covered or delivery.suspended):
        shortfall = Shortfall(site.decider, delivery, deadline)
        short = [_shortage(portfolio, shortfall, mend) for mend in shortfall.mends]
    expected_on, lots = delivery.awaits(portfolio.today)
    horizon = timedelta(portfolio.rules.planning_days)
    return Explanation(
        **asdict(brief(delivery)),
        planned_from=delivery.due_date - horizon if delivery.standing == "beyond_horizon" else None,
        short=short,
        expected_on=expected_on if delivery.standing == "expected" else None,
        lots=lots,
        offers=offers(site, delivery) if with_offers else [],
    )


def order_explanation(site: Site, order: Order) -> Explanation:
    if delivery := leading_delivery(order):
        return replace(explanation(site, delivery), amount=order.amount)
    return Explanation(**asdict(order_brief(order)), planned_from=None, short=[])


def order_view(site: Site, name: str) -> OrderView:
    if (order := site.portfolio.orders.get(name.strip())) is None:
        raise Unknown(f"Order {name!r} is not known at this site.")
    leading = order_explanation(site, order)
    several = [explanation(site, each) for each in order.deliveries if order.deliveries[1:]]
    short_of = {short.product for each in several or [leading] for short in each.short}
    return OrderView(
        **asdict(leading),
        doubts=doubts_of_order(site.portfolio, order.id, short_of),
        priority=order.priority,
        project=order.project,
        groups=groups_of(site.portfolio, order),
        lines=[
            _line_view(site.portfolio, line)
            for line in sorted(order.lines, key=lambda line: not line.quantity)
        ],
        deliveries=several,
        history=[HistoryItem(**asdict(note)) for note in reversed(order.history)],
    )


def _shortage(portfolio: Portfolio, shortfall: Shortfall, mend: Mend) -> Shortage:
    line = mend.line
    shelf = [s for s in portfolio.stock.shelves.get(line.product, ()) if fit.suits(line, s)]
    return Shortage(
        **asdict(shortfall.short_line(mend)),
        suitable=sum((sublot.usable for sublot in shelf), ZERO),
        largest=max((sublot.usable for sublot in shelf), default=ZERO),
        on_hold=sum((sublot.on_hold for sublot in shelf), ZERO),
        withheld=sum((min(s.withheld, s.on_hold) for s in shelf), ZERO),
        kept=shortfall.keepers(tuple(s for s in shelf if s.key == mend.key))[1],
        ahead=shortfall.holders(mend.ahead),
        packing=portfolio.products.packing(line.product),
        must_match=[tie.kind for tie in line.ties],
    )


def _line_view(portfolio: Portfolio, line: Line) -> LineView:
    required = line.tone or None, line.caliber or None, line.grade or None
    return LineView(
        line.id,
        line.product,
        *required,
        line.ordered,
        line.shipped,
        line.amount,
        holding(line),
        line.stocked,
        line.delivery.due_date,
        (line.sublot and line.sublot.lot) or None,
        line.quantity,
        portfolio.products.packing(line.product),
        line.same_tone or None,
        line.same_caliber or None,
    )
