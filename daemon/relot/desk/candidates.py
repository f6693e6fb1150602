"""A candidate for an offer: a change for a waiting delivery, as a rehearsal and as events."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec
from msgspec.structs import replace

from relot.desk.firing import Firing
from relot.domain import inputs
from relot.domain.cloudevents import encode_input, input_event
from relot.domain.orders import Delivery, Line, Order
from relot.domain.orders.shipments import unseen
from relot.domain.stock.lot import LotPlan
from relot.domain.values import Date
from relot.engine import offered
from relot.engine.shortage.rehearsal import rehearsing
from relot.engine.site import Site

_CENT = Decimal("0.01")
_UNREAL = "\x1f"  # no event may have this in a code, so a name with it clashes with no real one


@dataclass(frozen=True)
class Effect:
    date: Date  # by which all its goods should exist
    displaced: list[Delivery]  # that would lose their stock
    moved: list[Delivery]  # that would lose it, or have a line on another sublot


@dataclass(frozen=True)
class Candidate:
    """`parts` splits lines. Each part has a quantity, and a date unless it ships on `due_date`."""

    delivery: Delivery
    due_date: date
    priority: Decimal | None = None
    parts: dict[Line, list[tuple[Decimal, date | None]]] = field(default_factory=dict)
    unlock: list[Delivery] = field(default_factory=list)
    lots: list[Firing] = field(default_factory=list)

    def rehearse(self, site: Site) -> Effect | None:
        """What its events would lead to, or None if they would leave the delivery waiting."""
        delivery, today = self.delivery, site.portfolio.today
        with rehearsing(site.decider) as rehearsal:
            for holder in self._unlocked():
                rehearsal.unlock(holder)
                rehearsal.decide()
            for lot in self.lots:
                plan = LotPlan(lot.quantity, today, lot.date, lot.grade or "")
                rehearsal.plan(f"{_UNREAL}{lot.product}/{lot.grade}", lot.product, plan)
                rehearsal.decide()
            if self._changes_terms():
                if delivery.covered:  # the steps above were enough, so new terms are needless
                    return None
                stand_in = self._stand_in()
                rehearsal.replace(delivery, stand_in)
                rehearsal.decide()
                delivery = next(d for d in stand_in.deliveries if d.due_date == self.due_date)
            if not delivery.covered:
                return None
            others = {d: places for d, places in rehearsal.before.items() if places}
            moved = [d for d in others if any(ln.sublot is not others[d][ln] for ln in d.lines)]
            return Effect(delivery.awaits(today)[0], [d for d in moved if not d.covered], moved)

    def events(self, site: Site, name: str) -> list[dict[str, Any]]:
        """Ready to send. Their ids hold the site's decision number, so a later offer has others."""
        order = self.delivery.order
        basis = inputs.Basis(order=order.id, terms=[offered.terms_of(order)])
        data: list[inputs.Input] = [
            inputs.OrderUnlocked(
                site=site.name,
                order=holder.id,
                basis=replace(basis, picking=offered.picking_of(holder)),
            )
            for holder in self._unlocked()
        ]
        for number, lot in enumerate(self.lots, 1):
            data.append(
                inputs.LotPlanned(
                    site=site.name,
                    lot=f"offer-{site.decisions}-{order.arrival}-{number}",
                    basis=basis,
                    **msgspec.structs.asdict(lot),
                )
            )
        if self._changes_terms():
            data.append(self._terms(site.name, basis))
        stem = f"{site.decisions}/{order.id}/{self.delivery.due_date}/{name}"
        events = (
            input_event(offered.SOURCE, f"{stem}.{n}", each) for n, each in enumerate(data, 1)
        )
        return [msgspec.json.decode(encode_input(event)) for event in events]

    def _unlocked(self) -> list[Order]:
        """An unlock names an order, and ends the picking of all its deliveries."""
        return list(dict.fromkeys(holder.order for holder in self.unlock))

    def _changes_terms(self) -> bool:
        return bool(self.due_date != self.delivery.due_date or self.priority or self.parts)

    def _lines(self) -> list[Line]:
        """All the delivery's lines as they would be, each with a date of its own."""
        order, lines = self.delivery.order, []
        taken = {line.id for line in order.lines}
        for line in (line for line in order.lines if line.delivery is self.delivery):
            whole = _copy(line, due_date=self.due_date)
            first, *further = self.parts.get(line, [(line.quantity, None)])
            if line in self.parts:
                whole.ordered += first[0] - line.quantity
                whole.due_date = first[1] or self.due_date
            lines.append(whole)
            for quantity, due_date in further:
                name = next(n for k in range(2, 10**6) if (n := f"{line.id[:90]}.{k}") not in taken)
                taken.add(name)
                # An export's amount leaves out what had been delivered.
                priced = line.ordered - (unseen(line.shipments) if order.exported else 0)
                amount = min((line.amount * quantity / priced).quantize(_CENT), whole.amount)
                whole.amount -= amount
                terms = name, line.product, quantity, amount, line.tone, line.caliber, line.grade
                lines.append(Line(*terms, due_date=due_date or self.due_date))
        return lines

    def _stand_in(self) -> Order:
        """An order on the new terms."""
        order = self.delivery.order
        priority = self.priority or order.priority
        return Order(_UNREAL, self.due_date, order.arrival, priority=priority, lines=self._lines())

    def _terms(self, site: str, basis: inputs.Basis) -> inputs.OrderCommitted:
        order = self.delivery.order
        others = [line for line in order.lines if line.delivery is not self.delivery]
        lines = self._lines() + [_copy(line, due_date=line.delivery.due_date) for line in others]
        due_date = self.due_date if order.due_date == self.delivery.due_date else order.due_date
        # Goods that shipped without being ordered have a line here, but none in the terms.
        names = Counter(line.id for line in lines)
        return inputs.OrderCommitted(
            site=site,
            order=order.id,
            due_date=due_date,
            customer=order.customer,
            priority=self.priority or order.priority,
            basis=basis,
            lines=[
                inputs.OrderLine(
                    line=line.id,
                    product=line.product,
                    quantity=line.ordered,
                    amount=line.amount,
                    tone=line.tone or None,
                    caliber=line.caliber or None,
                    grade=line.grade or None,
                    stocked=line.stocked,
                    due_date=None if line.due_date == due_date else line.due_date,
                )
                for line in lines
                if line.ordered or line.amount or (names[line.id] == 1 and not line.shipped)
            ],
        )


def _copy(line: Line, due_date: date) -> Line:
    return replace(line, due_date=due_date, sublot=None, home=None)
