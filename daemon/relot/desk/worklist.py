"""Advice: what relot would change in the ERP's own reservations, as swaps for a person to make."""

import hashlib
from datetime import date
from decimal import Decimal
from typing import Literal

import msgspec
from msgspec import Struct

from relot.desk.erp_reservations import ErpReservations
from relot.desk.orders import OrderBrief, brief
from relot.desk.overview import Service, service
from relot.desk.worklist_swaps import Draft, Swaps
from relot.domain.orders import Delivery, Line
from relot.domain.outputs import Holding
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.site import Site


class Step(Struct):
    """`old` is what the ERP holds for the line before the step, and `new` what it holds after."""

    action: Literal["release", "move", "reserve"]
    order: str
    line: str
    product: str
    quantity: Decimal
    old: Holding | None
    new: Holding | None


class Swap(Struct):
    """`urgent` and `amount` are of the deliveries that gain, less those that lose."""

    id: str  # the same for as long as the steps are
    urgent: int
    amount: Decimal
    gains: list[OrderBrief]
    loses: list[OrderBrief]
    steps: list[Step]


class Worklist(Struct):
    site: str
    today: date
    erp: Service | None  # None while the ERP's reservations are not known
    relot: Service
    swaps: list[Swap]
    unlisted: int  # deliveries that relot serves, but neither the ERP nor any of these swaps


def worklist(site: Site) -> Worklist:
    portfolio = site.portfolio
    view = Worklist(site.name, portfolio.today, None, service(portfolio.tally), [], 0)
    if portfolio.erp.knows_erp:
        erp = ErpReservations(portfolio)
        found = Swaps(portfolio, erp)
        view.erp, view.unlisted = service(erp.tally()), len(found.left)
        view.swaps = [_swap(found, draft) for draft in found.drafts]
        view.swaps.sort(key=lambda swap: (-swap.urgent, -swap.amount))
    return view


def _swap(found: Swaps, draft: Draft) -> Swap:
    steps = [_step(*step) for step in found.steps(draft)]
    # An urgent delivery that waits for a planned lot is in no danger.
    lost = [delivery for delivery in draft.losses if not delivery.covered]
    return Swap(
        id=hashlib.sha256(msgspec.json.encode(steps)).hexdigest()[:8],
        urgent=sum(d.urgent for d in draft.gains) - sum(d.urgent for d in lost),
        amount=_amount(draft.gains) - _amount(lost),
        gains=list(map(brief, draft.gains)),
        loses=list(map(brief, draft.losses)),
        steps=steps,
    )


def _step(line: Line, old: SublotKey | None, new: SublotKey | None) -> Step:
    return Step(
        "move" if old and new else "release" if old else "reserve",
        line.delivery.order.id,
        line.id,
        line.product,
        line.quantity,
        Holding(*old.published(), line.quantity) if old else None,
        Holding(*new.published(), line.quantity) if new else None,
    )


def _amount(deliveries: list[Delivery]) -> Decimal:
    return sum((delivery.amount for delivery in deliveries), ZERO)
