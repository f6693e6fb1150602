"""An export's figure for each sublot, read against relot's own: what adds up to its move?"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from relot.domain.inputs import ImportCompleted
from relot.domain.orders import Line, Order
from relot.domain.orders.shipments import Shipment, unbooked, with_unbooked
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.stock.lag import Lag
from relot.domain.stock.movements import Movement
from relot.domain.values import ZERO
from relot.engine.intake import leads
from relot.engine.intake.delivered import Draft
from relot.engine.intake.leads import Lead
from relot.engine.intake.stock import Time

Quantities = dict[SublotKey, Decimal]


class Load(NamedTuple):
    """A shipment that the ERP had not booked."""

    order: Order
    line: Line
    place: int

    @property
    def shipment(self) -> Shipment:
        return self.line.shipments[self.place]


class Figures:
    def __init__(
        self, portfolio: Portfolio, figures: Quantities, how: ImportCompleted, time: Time
    ) -> None:
        self._portfolio, self._time = portfolio, time
        self.is_poll = bool(how.poll and portfolio.erp.polled and not time)
        self.only_changes = bool(how.poll and how.poll.since)
        lags = sorted(portfolio.erp.lags.items()) if self.only_changes else []
        self.given = {key: lag.figure for key, lag in lags if lag.figure is not None} | figures
        self._shelf = cache(lambda product: portfolio.journals.on_hand_at(product, time))
        lines = ((order, ln) for order in portfolio.orders.values() for ln in order.lines)
        # What a later export has said of a product stands.
        self.outdated = {
            p for p in portfolio.journals if _has_export(portfolio.journals.after(p, time))
        }
        self.loads = [
            ld for ld in unbooked_loads(lines, time) if ld.line.product not in self.outdated
        ]
        self._was_behind = self.totals(self.loads)
        self._by_sublot: dict[SublotKey, list[Load]] = {}
        for load in sorted(self.loads, key=lambda load: load.shipment.number):
            self._by_sublot.setdefault(self.sublot(load.shipment), []).append(load)
        self.leads: dict[SublotKey, list[Lead]] = {}
        self.exact: set[SublotKey] = set()  # their leads explain their figures
        self._by_lines: dict[Load, Decimal] = {}  # what is unbooked of it, if its line can tell
        self.fallen: set[Line] = set()
        self.sources: dict[Line, SublotKey] = {}

    def read_lines(self, drafts: list[Draft], finished: set[Order]) -> None:
        """Which loads the ERP has booked, by its lines alone."""
        lines = {old: line for d in drafts for line, old in d.lines.items() if old}
        finished |= {draft.order for draft in drafts}
        for load in self.loads:
            part = ZERO if load.order in finished or load.order.vanished else load.shipment.unbooked
            if line := lines.get(load.line):
                behind = unbooked(line.shipments, self._time)
                part = with_unbooked(load.line.shipments, behind, self._time)[load.place].unbooked
            self._by_lines[load] = part

    def put_down(self, all_leads: list[Lead]) -> None:
        """Each goes to the sublot whose figure it explains, or else to one that fell by as much."""
        by_product: dict[str, list[Lead]] = {}
        for lead in all_leads:
            by_product.setdefault(lead.line.product, []).append(lead)
        for product, own in by_product.items():
            sublots = sorted({*self._shelf(product), *(key for each in own for key in each.own)})
            exact = leads.adding_up(own, sublots, self._falls)
            self.exact |= exact.keys()
            self.leads |= exact
            placed = {lead: key for key, found in exact.items() for lead in found}
            self.sources |= {lead.line: key for lead, key in placed.items()}
            self.fallen |= {lead.line for lead in placed}
            for lead in (each for each in own if each not in placed):
                unclear = [key for key in (*lead.own, *sublots) if key not in exact]
                likely = [key for key in unclear if self._fall(key) >= lead.quantity]
                near = [key for key in lead.own if lead.is_sure or key not in exact]
                if key := next(iter(likely + near), None):
                    self.sources[lead.line] = key
                    self.fallen.update([lead.line] if likely else ())
                    self.leads.setdefault(key, []).append(lead)

    def ahead(self, key: SublotKey) -> Decimal:
        """What has surely left it, though no event says so."""
        is_exact = key in self.exact
        return leads.total(each for each in self.leads.get(key, ()) if each.is_sure or is_exact)

    def _readings(self, key: SublotKey) -> list[dict[Load, Decimal]]:
        """What may be unbooked of its loads: as their lines say, or else all but the oldest few."""
        loads = self._by_sublot.get(key, [])
        cuts = (loads[first:] for first in reversed(range(len(loads) + 1)))
        by_lines = {load: self._by_lines[load] for load in loads}
        return [by_lines, *({load: load.shipment.unbooked for load in cut} for cut in cuts)]

    def _falls(self, key: SublotKey) -> set[Decimal]:
        """What may have left it that no event has told of."""
        if (excess := self.excess(key)) is None:
            return {ZERO} if self.only_changes else set()
        lacked = [sum(reading.values(), ZERO) for reading in self._readings(key)]
        return {each + move - excess for each in lacked for move in self.lag(key).bookings()}

    def _fall(self, key: SublotKey) -> Decimal:
        """How far its figure has fallen, less what has been put down to it already."""
        if (excess := self.excess(key)) is None:
            return ZERO
        return self._was_behind.get(key, ZERO) - excess - leads.total(self.leads.get(key, ()))

    def lag(self, key: SublotKey) -> Lag:
        """An import overrules every event before it but a shipment."""
        lag = self._portfolio.erp.lag(key)
        return lag if self.is_poll else replace(lag, unbooked=())

    def known(self, key: SublotKey) -> Decimal | None:
        """relot's own figure as of the export. A routine poll's new sublot had none."""
        is_watched = self.is_poll or key in self._was_behind or key in self._portfolio.erp.lags
        return self._shelf(key.product).get(key, ZERO if is_watched else None)

    def excess(self, key: SublotKey) -> Decimal | None:
        """What the ERP has over relot, were it behind with nothing but loads."""
        if key not in self.given:
            return None
        return self.given[key] - ((self.known(key) or ZERO) - self.lag(key).behind)

    def is_in_step(self, key: SublotKey) -> bool:
        """Not if a load that the ERP has booked early could make up for one that it lacks."""
        return self.excess(key) == ZERO and not self.leads.get(key)

    def _reading(self, key: SublotKey) -> dict[Load, Decimal] | None:
        """The first that its figure bears out."""
        if (excess := self.excess(key)) is None:
            return None
        excess, moves = excess + self.ahead(key), self.lag(key).bookings()
        earlier = sum(self.lag(key).moves, ZERO)
        if earlier and excess + earlier in moves:  # they were in what nothing had explained
            return {}
        return next((r for r in self._readings(key) if excess - sum(r.values()) in moves), None)

    def stock_says(self, line: Line) -> Decimal | None:
        parts = []
        for key in {self.sublot(each) for each in line.shipments if each.unbooked}:
            if (reading := self._reading(key)) is None:
                return None
            parts += [part for load, part in reading.items() if load.line is line]
        return sum(parts, ZERO)

    def sublot(self, load: Shipment) -> SublotKey:
        """The ERP has the goods under the code that they left by, until it books their relabel."""
        assert load.key, "only an event's load can be unbooked"
        is_there = load.origin and self.given.get(load.origin, ZERO) >= max(load.unbooked, ZERO)
        return load.origin if load.origin and is_there else load.key

    def totals(self, loads: Iterable[Load]) -> Quantities:
        totals: Quantities = {}
        for load in loads:
            key = self.sublot(load.shipment)
            totals[key] = totals.get(key, ZERO) + load.shipment.unbooked
        return totals


def _has_export(movements: list[Movement]) -> bool:
    return any(each.exported for each in movements)


def unbooked_loads(lines: Iterable[tuple[Order, Line]], time: Time) -> Iterator[Load]:
    for order, line in lines:
        for place, shipment in enumerate(line.shipments):
            if shipment.unbooked and not shipment.is_after(time):
                yield Load(order, line, place)
