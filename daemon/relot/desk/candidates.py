"""A candidate for an offer: a change for a waiting delivery, as a rehearsal and as events."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from relot.desk.firing import Firing
from relot.desk.parts import Cuts
from relot.domain import inputs
from relot.domain.cloudevents import Event, input_event
from relot.domain.errors import Rejected
from relot.domain.orders import Delivery, Line, Order
from relot.domain.orders.shipments import unseen
from relot.domain.values import ZERO, BadValue, Date
from relot.engine import offered
from relot.engine.shortage.rehearsal import Rehearsal, rehearsing
from relot.engine.site import Site

_CENT = Decimal("0.01")


@dataclass(frozen=True)
class Effect:
    date: Date  # by which all its goods should exist
    displaced: list[Delivery]  # that would lose their stock
    moved: list[Delivery]  # that would lose it, or have a line on another sublot
    rest_covered: bool


@dataclass(frozen=True)
class Candidate:
    """The rest of each line in `cuts` is due on `rest_due`, or else with the delivery."""

    delivery: Delivery
    due_date: date
    priority: Decimal | None = None
    cuts: Cuts = field(default_factory=dict)
    rest_due: date | None = None
    grades: dict[Line, str] = field(default_factory=dict)
    unlock: list[Delivery] = field(default_factory=list)
    lots: list[Firing] = field(default_factory=list)

    def rehearse(self, site: Site) -> Effect | None:
        """What its events would lead to, or None if they would leave the delivery waiting."""
        try:
            events = self.events(site, "rehearsal")
            with rehearsing(site.decider) as rehearsal:
                for event in events:
                    is_terms = isinstance(event.data, inputs.OrderCommitted)
                    if (is_terms and self.delivery.covered) or not rehearsal.take(event):
                        return None  # if the steps before were enough, new terms are needless
                    rehearsal.decide()
                return self._effect(rehearsal)
        except (BadValue, Rejected):  # its events would be past a limit
            return None

    def events(self, site: Site, name: str) -> list[Event]:
        """Their ids hold the site's decision number, so a later offer has others."""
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
                    product=lot.product,
                    grade=lot.grade,
                    quantity=lot.quantity,
                    date=lot.date,
                )
            )
        if self.due_date != self.delivery.due_date or self.priority or self.cuts or self.grades:
            data.append(self._terms(site.name, basis))
        stem = f"{site.decisions}/{order.id}/{self.delivery.due_date}/{name}"
        return [input_event(offered.SOURCE, f"{stem}.{n}", each) for n, each in enumerate(data, 1)]

    def _effect(self, rehearsal: Rehearsal) -> Effect | None:
        orders, name = rehearsal.portfolio.orders, self.delivery.order.id
        if not ((delivery := orders.delivery(name, self.due_date)) and delivery.covered):
            return None
        rest = self.rest_due and orders.delivery(name, self.rest_due)
        moved = [
            other
            for other, places in rehearsal.before.items()
            if places and any(line.sublot is not places.get(line) for line in other.lines)
        ]
        day, displaced = (
            delivery.awaits(rehearsal.portfolio.today)[0],
            [d for d in moved if not d.covered],
        )
        return Effect(day, displaced, moved, bool(rest and rest.covered))

    def _unlocked(self) -> list[Order]:
        """An unlock names an order, and ends the picking of all its deliveries."""
        return list(dict.fromkeys(holder.order for holder in self.unlock))

    def _terms(self, site: str, basis: inputs.Basis) -> inputs.OrderCommitted:
        order = self.delivery.order
        head = offered.head_terms(order)
        head["priority"] = self.priority or order.priority
        if order.due_date == self.delivery.due_date:
            head["due_date"] = self.due_date
        names = [line.id for line in order.lines]
        taken, lines = set(names), []
        for line in order.lines:
            # Goods that shipped without being ordered have a line here, but none in the terms.
            if line.ordered or line.amount or not (line.shipped or names.count(line.id) > 1):
                lines += self._lines_for(line, taken)
        for terms in lines:
            if terms["due_date"] == head["due_date"]:
                terms["due_date"] = None
        own = [inputs.OrderLine(**terms) for terms in lines]
        return inputs.OrderCommitted(site=site, order=order.id, basis=basis, lines=own, **head)

    def _lines_for(self, line: Line, taken: set[str]) -> list[dict[str, Any]]:
        """The line's terms as they would be. A cut makes two, which keep its names."""
        order = self.delivery.order
        day = self.due_date if line.delivery is self.delivery else line.delivery.due_date
        whole = offered.line_terms(line) | {"due_date": day}
        if line in self.grades:
            whole["grade"] = self.grades[line]
        if line not in self.cuts:
            return [whole]
        if not self.cuts[line]:
            return [whole | {"due_date": self.rest_due}]
        if not (self.rest_due or line.same_caliber):  # two calibers cannot be laid together
            whole["same_caliber"] = f"offer-{order.arrival}-{line.id[:70]}"
        name = next(n for k in range(2, 10**6) if (n := f"{line.id[:90]}.{k}") not in taken)
        taken.add(name)
        quantity = line.ordered - max(line.shipped, ZERO) - self.cuts[line]
        # An export's amount leaves out what had been delivered.
        priced = line.ordered - (unseen(line.shipments) if order.exported else 0)
        amount = min((line.amount * quantity / priced).quantize(_CENT), line.amount)
        rest = {"line": name, "quantity": quantity, "amount": amount}
        return [
            whole | {"quantity": line.ordered - quantity, "amount": line.amount - amount},
            whole | rest | {"due_date": self.rest_due or day},
        ]
