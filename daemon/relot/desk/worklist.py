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
from relot.desk.worklist_faults import Codes, Fault, codes, faults
from relot.desk.worklist_swaps import Draft, Swaps
from relot.domain.orders import Delivery, Line
from relot.domain.outputs import Holding
from relot.domain.stock import SublotKey
from relot.domain.stock.products import Packing
from relot.domain.values import ZERO
from relot.engine.site import Site


class Step(Struct, omit_defaults=True):
    """`old` is what the ERP holds for the line before the step, and `new` what it holds after."""

    action: Literal["release", "move", "reserve"]
    order: str
    line: str
    product: str
    quantity: Decimal
    old: Holding | None
    new: Holding | None
    split: list[Codes] = []  # what it releases, if that is several sublots and so no `old`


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
    faults: list[Fault] = []
    packing: dict[str, Packing] = {}  # of the products named here that have a box


def worklist(site: Site) -> Worklist:
    portfolio = site.portfolio
    view = Worklist(site.name, portfolio.today, None, service(portfolio.tally), [], 0)
    if portfolio.erp.knows_erp:
        erp = ErpReservations(portfolio)
        found = Swaps(portfolio, erp)
        view.erp, view.unlisted = service(erp.tally()), len(found.left)
        view.swaps = [_swap(found, draft) for draft in found.drafts]
        view.faults = faults(erp, {s.id: d for s, d in zip(view.swaps, found.drafts, strict=True)})
        view.swaps.sort(key=lambda swap: (-swap.urgent, -swap.amount))
        named = [step.product for swap in view.swaps for step in swap.steps]
        named += [line.product for fault in view.faults for line in fault.lines]
        view.packing = {p: own for p in named if (own := portfolio.products.packing(p)).box}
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
        "move" if old and new else "reserve" if new else "release",
        line.delivery.order.id,
        line.id,
        line.product,
        line.quantity,
        Holding(*old.published(), line.quantity) if old else None,
        Holding(*new.published(), line.quantity) if new else None,
        [] if new else list(map(codes, line.split_in_erp)),
    )


def _amount(deliveries: list[Delivery]) -> Decimal:
    return sum((delivery.amount for delivery in deliveries), ZERO)
