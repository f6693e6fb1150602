"""A site at a glance: service in total and by month, the orders at risk, and the decisions."""

from datetime import date
from decimal import Decimal
from itertools import islice
from time import perf_counter
from typing import get_args

from msgspec import Struct

from relot.desk.doubts import DoubtView, all_doubts
from relot.desk.orders import Explanation, OrderBrief, brief, explanation
from relot.domain.orders.order import Delivery, Standing
from relot.domain.outputs import Cause, Discrepancy, Holding, ReallocationCompleted
from relot.domain.rules import Rules
from relot.domain.stock.doubts import KINDS
from relot.domain.tally import Tally
from relot.domain.values import ZERO
from relot.engine.site import Site

_EXPLAINED = 50  # in each list. Events wait while the site is read, so the work is bounded


class Service(Struct):
    """Open orders, and how many of them hold their stock."""

    orders: int = 0
    served: int = 0
    urgent: int = 0
    urgent_served: int = 0
    amount: Decimal = ZERO
    amount_served: Decimal = ZERO
    expected: int = 0
    urgent_expected: int = 0


class Month(Service, kw_only=True):
    month: str


class StockTotals(Struct):
    on_hand: Decimal
    reserved: Decimal
    on_hold: Decimal
    free: Decimal
    below_zero: Decimal
    expected: Decimal


class Overview(Struct):
    site: str
    today: date
    rules: Rules
    service: Service
    stock: StockTotals
    months: list[Month]
    at_risk: list[Explanation]
    states: dict[Standing, int]  # how many deliveries are in each
    expected: list[Explanation]  # the urgent ones
    needs_date: list[OrderBrief]
    below_zero: list[Holding]
    discrepancies: list[Discrepancy]  # of the latest decisions, the newest first
    doubts: list[DoubtView]
    doubt_counts: dict[str, int]  # by kind, also of those that are not listed


class DecisionView(Struct):
    decision: int
    time: str
    cause: Cause
    gained: list[str]
    rescued: list[str]
    lost: list[str]
    unservable: list[str]
    moves: int
    reallocation: ReallocationCompleted | None
    discrepancies: list[Discrepancy]


class Feed(Struct):
    latest: int  # rises with every event, also with one that changes no reservation
    decisions: list[DecisionView]


def service(tally: Tally) -> Service:
    total = Service()
    for (urgent, standing), orders in tally.deliveries.items():
        _add(total, urgent, standing, orders, tally.amounts[urgent, standing])
    return total


def overview(site: Site) -> Overview:
    portfolio, tally = site.portfolio, site.portfolio.tally
    deliveries = portfolio.orders.deliveries()
    urgent = sorted((d for d in deliveries if d.urgent), key=lambda d: (d.due_date, d.arrival))
    at_risk = [delivery for delivery in urgent if delivery.at_risk]
    expected = [delivery for delivery in urgent if delivery.standing == "expected"]
    discrepancies = (found for each in reversed(site.recent) for found in each.discrepancies)
    deadline = perf_counter() + site.decider.optimizer.rescue_time_limit
    return Overview(
        site=site.name,
        today=portfolio.today,
        rules=portfolio.rules,
        service=service(tally),
        stock=StockTotals(
            tally.on_hand, tally.reserved, tally.held, tally.free, tally.below_zero, tally.expected
        ),
        states={standing: tally.of(standing) for standing in get_args(Standing)},
        expected=[explanation(site, delivery) for delivery in expected[:_EXPLAINED]],
        needs_date=[brief(d) for d in deliveries if d.standing == "needs_date"][:_EXPLAINED],
        below_zero=_below_zero(site) if tally.below_zero else [],
        discrepancies=list(islice(discrepancies, _EXPLAINED)),
        doubts=all_doubts(portfolio),
        doubt_counts={kind: tally.doubts.get(kind, 0) for kind in KINDS},
        months=_by_month(deliveries),
        at_risk=[
            explanation(site, delivery, with_offers=False, deadline=deadline)
            for delivery in at_risk[:_EXPLAINED]
        ],
    )


def feed(site: Site, after: int, limit: int) -> Feed:
    """The newest first."""
    newer = (decision for decision in reversed(site.recent) if decision.number > after)
    views = [
        DecisionView(
            d.number,
            d.time,
            d.cause,
            d.gained,
            d.rescued,
            d.lost,
            d.unservable,
            d.moves,
            d.resolve,
            d.discrepancies,
        )
        for d in islice(newer, limit)
    ]
    return Feed(site.decisions, views)


def _below_zero(site: Site) -> list[Holding]:
    lowest = sorted(
        (s.on_hand, key) for key, s in site.portfolio.stock.sublots.items() if s.on_hand < 0
    )
    return [Holding(*key.published(), on_hand) for on_hand, key in lowest[:_EXPLAINED]]


def _by_month(deliveries: list[Delivery]) -> list[Month]:
    months: dict[str, Month] = {}
    for delivery in deliveries:
        name = delivery.due_date.isoformat()[:7]
        if name not in months:
            months[name] = Month(month=name)
        _add(months[name], delivery.urgent, delivery.standing, 1, delivery.amount)
    return [months[name] for name in sorted(months)]


def _add(total: Service, urgent: bool, standing: Standing, orders: int, amount: Decimal) -> None:
    total.orders += orders
    total.amount += amount
    total.urgent += orders * urgent
    if standing == "expected":
        total.expected += orders
        total.urgent_expected += orders * urgent
    elif standing == "served":
        total.served += orders
        total.amount_served += amount
        total.urgent_served += orders * urgent
