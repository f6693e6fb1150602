"""An order in brief and in full: where it stands, why, and how it got there."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from msgspec import Struct
from msgspec.structs import asdict

from relot.domain.errors import UserError
from relot.domain.orders import Line, Order, Outcome
from relot.domain.outputs import Holder, Holding, ShortLine
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO
from relot.engine.shortage.causes import Shortfall
from relot.engine.shortage.mend import Mend

State = Literal["served", "at_risk", "waiting", "beyond_horizon", "cancelled", "shipped"]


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


class Shortage(ShortLine):
    """`suitable` and `largest` are of the stock that the line accepts, reserved or not."""

    suitable: Decimal
    largest: Decimal
    on_hold: Decimal
    kept: Decimal  # of the sublot in `mend`, by orders that do not give way
    ahead: list[Holder]  # `missing` includes what these could take first


class Explanation(OrderBrief):
    planned_from: date | None  # for an order beyond the planning horizon
    short: list[Shortage]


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


class Step(Struct):
    time: str
    decision: int
    event_type: str
    event_id: str | None
    outcome: Outcome
    made_room_for: str | None


class OrderView(Explanation):
    priority: Decimal
    lines: list[LineView]
    history: list[Step]


def state_of(order: Order) -> State:
    if order.status != "open":
        return order.status
    if order.served:
        return "served"
    if not order.planned:
        return "beyond_horizon"
    return "at_risk" if order.urgent else "waiting"


def brief(order: Order) -> OrderBrief:
    # From the lines, as the portfolio derives no amount for an order that is restored closed.
    amount = sum((line.amount for line in order.all_lines()), ZERO)
    state = state_of(order)
    return OrderBrief(
        order.id, order.customer, order.due_date, amount, state, order.urgent, order.locked
    )


def explanation(portfolio: Portfolio, order: Order) -> Explanation:
    """An order beyond the horizon is measured against today's free stock."""
    is_open = order.status == "open"
    short = []
    if is_open and not order.served:
        shortfall = Shortfall(portfolio, order)
        short = [_shortage(portfolio, shortfall, mend) for mend in shortfall.mends]
    horizon = timedelta(portfolio.rules.planning_days)
    return Explanation(
        **asdict(brief(order)),
        planned_from=order.due_date - horizon if is_open and not order.planned else None,
        short=short,
    )


def order_view(portfolio: Portfolio, name: str) -> OrderView:
    if (order := portfolio.orders.get(name.strip())) is None:
        raise Unknown(f"Order {name!r} is not known at this site.")
    return OrderView(
        **asdict(explanation(portfolio, order)),
        priority=order.priority,
        lines=[_line_view(line) for line in order.all_lines()],
        history=[Step(*note) for note in reversed(order.history)],
    )


def _shortage(portfolio: Portfolio, shortfall: Shortfall, mend: Mend) -> Shortage:
    line = mend.line
    shelf = [s for s in portfolio.shelves.get(line.product, ()) if line.accepts(s.key)]
    return Shortage(
        **asdict(shortfall.short_line(mend)),
        suitable=sum((sublot.usable for sublot in shelf), ZERO),
        largest=max((sublot.usable for sublot in shelf), default=ZERO),
        on_hold=sum((sublot.on_hand for sublot in shelf if sublot.held), ZERO),
        kept=shortfall.keepers((mend.sublot,))[1],
        ahead=shortfall.holders(mend.ahead),
    )


def _line_view(line: Line) -> LineView:
    required = line.tone or None, line.caliber or None, line.grade or None
    reserved = Holding(*line.sublot.key.published(), line.quantity) if line.sublot else None
    return LineView(
        line.id, line.product, *required, line.ordered, line.shipped, line.amount, reserved
    )
