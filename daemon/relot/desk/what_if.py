"""Try a hypothesis on a copy of a site, and tell who gains, who loses and what moves."""

from collections.abc import Callable
from datetime import date

from msgspec import Struct
from msgspec.structs import asdict

from relot.desk.hypothesis import BadEvent, Hypothesis
from relot.desk.orders import Explanation, OrderBrief, brief, order_explanation
from relot.desk.overview import Service, service
from relot.domain import inputs
from relot.domain.cloudevents import Event
from relot.domain.errors import Rejected
from relot.domain.orders import Order
from relot.domain.outputs import Holding
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.engine.announce import Decision
from relot.engine.intake.offers import is_offered
from relot.engine.intake.orders import known_order
from relot.engine.offered import terms_of
from relot.engine.site import Site
from relot.engine.storage import entries as stored
from relot.optimizer.solve import Optimizer

_Reserved = dict[str, dict[str, Holding]]  # what the served orders hold, by order and line


class Loss(OrderBrief):
    made_room_for: str | None


class Promise(Explanation, kw_only=True):
    promise_date: date | None  # the first on which it can be whole, with the lots now planned


class Move(Struct):
    order: str
    line: str
    before: Holding
    after: Holding
    made_room_for: str | None


class Drift(Struct):
    """What a full re-solve would change under the present rules. It is no part of the answer."""

    gained: int
    lost: int
    moves: int


class WhatIf(Struct):
    site: str
    rules: Rules
    before: Service
    after: Service
    committed: list[Promise]  # the orders that the hypothesis places or edits
    gained: list[OrderBrief]
    lost: list[Loss]
    moves: list[Move]
    drift: Drift | None
    proven: bool  # no solve was cut short


def what_if(
    name: str,
    snapshot: list[stored.Entry],
    hypothesis: Hypothesis,
    optimizer: Optimizer,
    between_solves: Callable[[], None] = lambda: None,
) -> WhatIf:
    """Other rules apply first, then the events, each decided as the daemon would decide it."""
    events = hypothesis.checked_events(name)
    site = stored.restore(name, snapshot, optimizer)
    portfolio = site.portfolio
    time = f"{portfolio.today}T00:00:00.000Z"
    rules = hypothesis.rules.over(portfolio.rules)
    steps: list[Decision] = []

    committed = (event.data for event in events if isinstance(event.data, inputs.OrderCommitted))
    placed = {data.order: terms_of(portfolio.orders.get(data.order)) for data in committed}
    drift = None
    if rules != portfolio.rules:
        # Other rules mean a full re-solve, which may improve the plan under any rules. So one
        # under the present rules comes first, and its gain is not put down to the other rules.
        steps.append(settled := site.turn_to(portfolio.today, portfolio.rules, time).decision)
        drift = Drift(len(settled.gained), len(settled.lost), settled.moves)
    covered = {each for each in portfolio.orders.deliveries() if each.covered}
    before, reserved, since = service(portfolio.tally), _reserved(portfolio), site.decisions

    if drift:
        between_solves()
        steps.append(site.turn_to(portfolio.today, rules, time).decision)
    for number, event in enumerate(events, 1):
        between_solves()
        try:
            steps += _suppose(site, event, time)
        except Rejected as rejected:
            raise BadEvent(number, rejected) from None

    solves = [step.resolve for step in steps if step.resolve]
    after = _reserved(portfolio)
    deliveries = sorted(
        portfolio.orders.deliveries(), key=lambda each: (each.due_date, each.arrival)
    )
    return WhatIf(
        site=name,
        rules=rules,
        before=before,
        after=service(portfolio.tally),
        committed=[_promise(site, portfolio.orders[order], was) for order, was in placed.items()],
        gained=[brief(each) for each in deliveries if each.covered and each not in covered],
        lost=[
            Loss(**asdict(brief(each)), made_room_for=_made_room_for(each.order, since))
            for each in deliveries
            if not each.covered and each in covered
        ],
        moves=[
            Move(order.id, line, old, new, _made_room_for(order, since))
            for order in dict.fromkeys(delivery.order for delivery in deliveries)
            for line, new in after.get(order.id, {}).items()
            if (old := reserved.get(order.id, {}).get(line)) and _is_a_move(old, new)
        ],
        drift=drift,
        proven=all(solve.status == "optimal" for solve in solves),
    )


def _promise(site: Site, order: Order, real_terms: str) -> Promise:
    explained = order_explanation(site, order)
    # An offer may be posted after the supposed order, or in its place.
    for event in (event for offer in explained.offers for event in offer.events):
        event["data"]["basis"]["terms"].append(real_terms)
    day = site.portfolio.today if explained.state == "served" else explained.expected_on
    later = (offer.due_date for offer in explained.offers if offer.kind == "later")
    return Promise(**asdict(explained), promise_date=day or next(later, None))


def _suppose(site: Site, event: Event, time: str) -> list[Decision]:
    """An event that the daemon would ignore is refused, or the answer would be "no change"."""
    if isinstance(event.data, inputs.OrderCancelled | inputs.OrderHeld | inputs.OrderReleased):
        known_order(site.portfolio, event.data)
    outcome = site.handle(event, time)
    if outcome == "duplicate":
        raise Rejected("id", "repeats that of an earlier event")
    if outcome == "stale":
        why = "its order is closed or a later event has been applied"
        if is_offered(event):
            why = "the site has changed since the offer was made. Ask for the offers again"
        raise Rejected(None, f"would be ignored, as {why}")
    return [] if outcome == "applied" else [outcome.decision]


def _reserved(portfolio: Portfolio) -> _Reserved:
    return {
        order.id: {
            line.id: Holding(*line.sublot.key.published(), line.quantity)
            for line in order.lines
            if line.sublot and line.delivery.served
        }
        for order in portfolio.orders.values()
    }


def _is_a_move(old: Holding, new: Holding) -> bool:
    shades = [(held.tone, held.caliber, held.grade) for held in (old, new)]
    return old.product == new.product and shades[0] != shades[1]


def _made_room_for(order: Order, since: int) -> str | None:
    notes = (note for note in reversed(order.history) if note.decision > since)
    return next((note.made_room_for for note in notes if note.made_room_for), None)
