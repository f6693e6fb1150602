"""An export's stock beside the warehouse's events. Either may be behind the other.

A shipment counts once. Two witnesses say whether the ERP has booked one: its line, and its
sublot's figure. The line decides if it gives what is delivered or still open. The figure decides
otherwise, and whenever it is just what relot has itself.
"""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from msgspec.structs import replace

from relot.domain.inputs import ExportedOrder, ImportCompleted, ListedOrder
from relot.domain.orders import Delivery, Line, Order
from relot.domain.orders.shipments import Shipment, unbooked, with_unbooked
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.stock.lag import IN_STEP, Lag
from relot.domain.stock.movements import Movement
from relot.domain.values import ZERO
from relot.engine.intake import leads
from relot.engine.intake.delivered import Draft
from relot.engine.intake.leads import Lead
from relot.engine.intake.stock import Time

Quantities = dict[SublotKey, Decimal]


class _Load(NamedTuple):
    """A shipment that the ERP had not booked."""

    order: Order
    line: Line
    place: int

    @property
    def shipment(self) -> Shipment:
        return self.line.shipments[self.place]


def awaited_sublots(portfolio: Portfolio) -> list[SublotKey]:
    """Those of which the ERP has yet to book something."""
    loads = _loads(((o, ln) for o in portfolio.orders.values() for ln in o.lines), None)
    keys = (key for load in loads for key in (load.shipment.origin, load.shipment.key) if key)
    lags = portfolio.erp.lags.items()
    return sorted({*keys, *(key for key, lag in lags if lag.unbooked or lag.figure is not None)})


class Reconciliation:
    def __init__(
        self, portfolio: Portfolio, figures: Quantities, how: ImportCompleted, time: Time
    ) -> None:
        """`figures` are the ERP's, and `time` is when it gave them."""
        self._portfolio, self._how, self._time = portfolio, how, time
        self._is_poll = bool(how.poll and portfolio.erp.polled and not time)
        self._only_changes = bool(how.poll and how.poll.since)
        lags = sorted(portfolio.erp.lags.items()) if self._only_changes else []
        self._figures = {key: lag.figure for key, lag in lags if lag.figure is not None} | figures
        self._shelf = cache(lambda product: portfolio.journals.on_hand_at(product, time))
        lines = ((order, ln) for order in portfolio.orders.values() for ln in order.lines)
        # What a later export has said of a product stands.
        self._outdated = {
            p for p in portfolio.journals if _has_export(portfolio.journals.after(p, time))
        }
        self._loads = [ld for ld in _loads(lines, time) if ld.line.product not in self._outdated]
        self._was_behind = self._totals(self._loads)
        self._by_sublot: dict[SublotKey, list[_Load]] = {}
        for load in sorted(self._loads, key=lambda load: load.shipment.number):
            self._by_sublot.setdefault(self._sublot(load.shipment), []).append(load)
        self._behind: set[str] = set()  # orders
        self._leads: dict[SublotKey, list[Lead]] = {}
        self._exact: set[SublotKey] = set()  # their leads explain their figures
        self._by_lines: dict[_Load, Decimal] = {}  # what is unbooked of it, if its line can tell
        self._told: set[Line] = set()  # of which the export gives what is delivered or open
        self._fallen: set[Line] = set()
        self._sources: dict[Line, SublotKey] = {}
        self._counts: Quantities = {}

    def draft(
        self,
        orders: list[ExportedOrder],
        is_news: Callable[[Order, ExportedOrder], bool],
        lacking: list[Order],
        listed: list[ListedOrder],
    ) -> list[Draft]:
        """Of the orders that are news. The others still tell what the ERP has booked."""
        portfolio, is_open, time = self._portfolio, self._how.open_quantities, self._time
        drafts = [Draft(portfolio, each, is_open, time) for each in orders]
        shipped = self._open([each.order for each in listed if each.status == "shipped"])
        gone = [*lacking, *self._open([ea.order for ea in listed if ea.status == "cancelled"])]
        self._read_lines(drafts, {*shipped, *gone})
        self._put_down([*_leads_of(drafts), *_rests(shipped, True), *_rests(gone, False)])
        lagging = {load.order for load in self._loads}
        self._drafts = [
            Draft(portfolio, d.exported, is_open, time, self._stock_says)
            if d.order in lagging
            else d
            for d in drafts
        ]
        for draft in self._drafts:
            for line, old in draft.lines.items():
                if old and old in draft.shortened and old not in self._sources:  # so it was edited
                    line.shortened = old.shortened
        self._news = [each for each in self._drafts if is_news(each.order, each.exported)]
        return self._news

    def counts(self, listed: list[ListedOrder]) -> Quantities:
        """What is on hand, by the export and the events together. After `draft`."""
        portfolio = self._portfolio
        loads = self._settle_loads({each.order: each.status for each in listed})
        self._behind = {load.order.id for load in loads}
        behind = self._totals(loads)
        for key, quantity in (each for draft in self._news for each in draft.early):
            behind[key] = behind.get(key, ZERO) - quantity
        origins = {load.shipment.origin for load in loads}
        for key, figure in self._figures.items():
            count, lag = figure - behind.get(key, ZERO), portfolio.erp.lag(key)
            if key.product in self._outdated:
                self._counts[key] = figure
                continue
            known = self._known(key)
            if known is not None and (count != known or lag is not IN_STEP or self._ahead(key)):
                lag, ahead = self._lag(key), self._ahead(key)
                moved = count + ahead - (known - lag.behind)
                maybe = leads.total(self._leads.get(key, ())) - ahead
                loaded = ahead if self._is_poll or count < known else ZERO
                lag = lag.after_export(portfolio.today, moved, loaded, maybe)
            self._counts[key] = count + lag.behind
            is_apart = key in behind or lag.unbooked or key in origins
            if is_apart or lag is not IN_STEP:
                given = (figure, self._time) if is_apart else (None, None)
                portfolio.erp.set_lag(key, replace(lag, figure=given[0], as_of=given[1]))
                self._doubt(key, figure)
        return self._counts

    def is_behind(self, order: str) -> bool:
        return order in self._behind

    def awaits_reversal(self, order: Order) -> bool:
        """The ERP takes the order for finished only because it has not booked that yet."""
        if self._time:  # or it may have a load besides, whose event is late
            return False
        return any(unbooked(line.shipments, None) < ZERO for line in order.lines)

    def source(self, line: Line) -> SublotKey | None:
        """Where a load that no event has told of has most likely left from."""
        return self._sources.get(line)

    def left_from(self, order: Order) -> dict[Line, SublotKey]:
        """Its lines whose sublots have fallen by what they had still to ship."""
        return {line: self._sources[line] for line in order.lines if line in self._fallen}

    def shows_gone(self, delivery: Delivery, is_second: bool) -> bool:
        """Whether the stock says that a delivery which the export lacks has shipped.

        The first time, it must have fallen by just that. Any larger fall will do the second time.
        """
        if is_second:
            return all(line.shortened >= line.quantity for line in delivery.lines)
        return all(self._sources.get(line) in self._exact for line in delivery.lines)

    def covers_locks(self, order: Order) -> bool:
        """Whether its sublots still have enough for all that is being picked from them."""

        def covers(sublot: Sublot) -> bool:
            picked = {line: line.quantity for line in sublot.holders if line.delivery.locked}
            gone = (each for each in self._leads.get(sublot.key, ()) if each.line in picked)
            left = leads.total(each for each in gone if each.line not in order.lines)
            return self._counts.get(sublot.key, sublot.on_hand) >= sum(picked.values()) - left

        return all(covers(ln.sublot) for d in order.deliveries for ln in d.lines if ln.sublot)

    def _open(self, names: list[str]) -> list[Order]:
        orders = map(self._portfolio.orders.get, names)
        return [order for order in orders if order and order.status == "open"]

    def _read_lines(self, drafts: list[Draft], finished: set[Order]) -> None:
        """Which loads the ERP has booked, by its lines alone."""
        lines = {old: line for d in drafts for line, old in d.lines.items() if old}
        finished |= {draft.order for draft in drafts}
        for load in self._loads:
            part = ZERO if load.order in finished or load.order.vanished else load.shipment.unbooked
            if line := lines.get(load.line):
                behind = unbooked(line.shipments, self._time)
                part = with_unbooked(load.line.shipments, behind, self._time)[load.place].unbooked
            self._by_lines[load] = part

    def _put_down(self, all_leads: list[Lead]) -> None:
        """Each goes to the sublot whose figure it explains, or else to one that fell by as much."""
        by_product: dict[str, list[Lead]] = {}
        for lead in all_leads:
            by_product.setdefault(lead.line.product, []).append(lead)
        for product, own in by_product.items():
            sublots = sorted({*self._shelf(product), *(key for each in own for key in each.own)})
            exact = leads.adding_up(own, sublots, self._falls)
            self._exact |= exact.keys()
            self._leads |= exact
            placed = {lead: key for key, found in exact.items() for lead in found}
            self._sources |= {lead.line: key for lead, key in placed.items()}
            self._fallen |= {lead.line for lead in placed}
            for lead in (each for each in own if each not in placed):
                unclear = [key for key in (*lead.own, *sublots) if key not in exact]
                likely = [key for key in unclear if self._fall(key) >= lead.quantity]
                near = [key for key in lead.own if lead.is_sure or key not in exact]
                if key := next(iter(likely + near), None):
                    self._sources[lead.line] = key
                    self._fallen.update([lead.line] if likely else ())
                    self._leads.setdefault(key, []).append(lead)

    def _ahead(self, key: SublotKey) -> Decimal:
        """What has surely left it, though no event says so."""
        is_exact = key in self._exact
        return leads.total(each for each in self._leads.get(key, ()) if each.is_sure or is_exact)

    def _readings(self, key: SublotKey) -> list[dict[_Load, Decimal]]:
        """What may be unbooked of its loads: as their lines say, or else all but the oldest few."""
        loads = self._by_sublot.get(key, [])
        cuts = (loads[first:] for first in reversed(range(len(loads) + 1)))
        by_lines = {load: self._by_lines[load] for load in loads}
        return [by_lines, *({load: load.shipment.unbooked for load in cut} for cut in cuts)]

    def _falls(self, key: SublotKey) -> set[Decimal]:
        """What may have left it that no event has told of."""
        if (excess := self._excess(key)) is None:
            return {ZERO} if self._only_changes else set()
        lacked = [sum(reading.values(), ZERO) for reading in self._readings(key)]
        return {each + move - excess for each in lacked for move in self._lag(key).bookings()}

    def _fall(self, key: SublotKey) -> Decimal:
        """How far its figure has fallen, less what has been put down to it already."""
        if (excess := self._excess(key)) is None:
            return ZERO
        return self._was_behind.get(key, ZERO) - excess - leads.total(self._leads.get(key, ()))

    def _lag(self, key: SublotKey) -> Lag:
        """An import overrules every event before it but a shipment."""
        lag = self._portfolio.erp.lag(key)
        return lag if self._is_poll else replace(lag, unbooked=())

    def _known(self, key: SublotKey) -> Decimal | None:
        """relot's own figure as of the export. A routine poll's new sublot had none."""
        is_watched = self._is_poll or key in self._was_behind or key in self._portfolio.erp.lags
        return self._shelf(key.product).get(key, ZERO if is_watched else None)

    def _excess(self, key: SublotKey) -> Decimal | None:
        """What the ERP has over relot, were it behind with nothing but loads."""
        if key not in self._figures:
            return None
        return self._figures[key] - ((self._known(key) or ZERO) - self._lag(key).behind)

    def _is_in_step(self, key: SublotKey) -> bool:
        """Not if a load that the ERP has booked early could make up for one that it lacks."""
        return self._excess(key) == ZERO and not self._leads.get(key)

    def _reading(self, key: SublotKey) -> dict[_Load, Decimal] | None:
        """The first that its figure bears out."""
        if (excess := self._excess(key)) is None:
            return None
        excess, moves = excess + self._ahead(key), self._lag(key).bookings()
        earlier = sum(self._lag(key).moves, ZERO)
        if earlier and excess + earlier in moves:  # they were in what nothing had explained
            return {}
        return next((r for r in self._readings(key) if excess - sum(r.values()) in moves), None)

    def _stock_says(self, line: Line) -> Decimal | None:
        parts = []
        for key in {self._sublot(each) for each in line.shipments if each.unbooked}:
            if (reading := self._reading(key)) is None:
                return None
            parts += [part for load, part in reading.items() if load.line is line]
        return sum(parts, ZERO)

    def _sublot(self, load: Shipment) -> SublotKey:
        """The ERP has the goods under the code that they left by, until it books their relabel."""
        assert load.key, "only an event's load can be unbooked"
        is_there = load.origin and self._figures.get(load.origin, ZERO) >= max(load.unbooked, ZERO)
        return load.origin if load.origin and is_there else load.key

    def _totals(self, loads: Iterable[_Load]) -> Quantities:
        totals: Quantities = {}
        for load in loads:
            key = self._sublot(load.shipment)
            totals[key] = totals.get(key, ZERO) + load.shipment.unbooked
        return totals

    def _settle_loads(self, listed: dict[str, str]) -> list[_Load]:
        """Mark the loads that the ERP has booked by now, and return the others."""
        news, told = set(self._news), self._told
        lines = dict.fromkeys((load.order, load.line) for load in self._loads)
        for draft in self._drafts:
            for line, old in draft.lines.items():
                if not (old and old.shipments) or line.product in self._outdated:
                    continue
                if draft in news:
                    lines.pop((draft.order, old), None)
                    lines[draft.order, line] = None
                elif draft.is_open:
                    behind = unbooked(line.shipments, self._time)
                    marked = with_unbooked(old.shipments, behind, self._time)
                    self._portfolio.orders.note_booked(draft.order, old, marked)
                told.update([line, old or line] if draft.is_open else ())
        drafted = {draft.order for draft in self._drafts}
        gone = set(self._how.poll.gone_orders if self._how.poll else ())

        def is_told(load: _Load) -> bool:
            order = load.order
            if order in drafted or listed.get(order.id, "unread") != "unread":
                return load.line in told
            is_same = order.id in listed or (self._only_changes and order.id not in gone)
            return is_same and bool(order.exported and load.line.ordered) and not order.vanished

        by_sublot: dict[SublotKey, list[_Load]] = {}
        for load in _loads(lines, self._time):
            if listed.get(load.order.id) == "shipped" and not self.awaits_reversal(load.order):
                self._mark(load, ZERO)
            else:
                by_sublot.setdefault(self._sublot(load.shipment), []).append(load)
        for key, loads in by_sublot.items():
            sure = [] if self._is_in_step(key) else list(filter(is_told, loads))
            self._settle_unsure(key, sure, [each for each in loads if each not in sure], drafted)
        return list(_loads(lines, self._time))

    def _settle_unsure(
        self, key: SublotKey, sure: list[_Load], unsure: list[_Load], listed: set[Order]
    ) -> None:
        """Those that the figure still includes stay unbooked. An ERP books the oldest first."""
        if (excess := self._excess(key)) is None:
            return
        excess += self._ahead(key) - sum(each.shipment.unbooked for each in sure)
        unsure.sort(key=lambda load: -load.shipment.number)
        runs = [ZERO, *accumulate(each.shipment.unbooked for each in unsure)]
        booked = sorted(self._lag(key).bookings(), key=abs)
        cuts = {total: number for number, total in enumerate(runs)}  # those that cancel out stay
        exact = next((cuts[excess - each] for each in booked if excess - each in cuts), None)
        for number, load in enumerate(unsure):
            if exact is not None:
                self._mark(load, load.shipment.unbooked if number < exact else ZERO)
            elif self._is_poll and load.order in listed and not self._how.open_quantities:
                part = max(min(load.shipment.unbooked, excess), ZERO)  # nothing else can tell
                self._mark(load, part)
                excess -= part
            else:
                self._mark(load, ZERO)

    def _mark(self, load: _Load, part: Decimal) -> None:
        marked = list(load.line.shipments)
        marked[load.place] = load.shipment._replace(unbooked=part)
        self._portfolio.orders.note_booked(
            load.order, load.line, tuple(marked), load.line not in self._told
        )

    def _doubt(self, key: SublotKey, figure: Decimal) -> None:
        if not (difference := self._counts[key] - figure):
            self._portfolio.doubts.clear("erp_behind", str(key))
            return
        text = (
            f"The ERP has {figure} of {key}, but with the events that it has not booked there are "
            f"{self._counts[key]}, which relot goes by. Book them in the ERP, or send a count."
        )
        stock = Holding(*key.published(), difference)
        self._portfolio.doubts.put(Discrepancy("erp_behind", text, stock=stock), str(key))


def _leads_of(drafts: list[Draft]) -> Iterator[Lead]:
    for draft in drafts:
        kept = set(draft.lines.values())
        dropped = {ln: ln.quantity for ln in draft.order.lines if ln not in kept and ln.quantity}
        yield from (Lead(line, quantity, True) for line, quantity in draft.ahead.items())
        yield from (Lead(*each, False) for each in (draft.shortened | dropped).items())


def _rests(orders: list[Order], is_sure: bool) -> Iterator[Lead]:
    for line in (line for order in orders for line in order.lines):
        if (rest := line.quantity + min(unbooked(line.shipments, None), ZERO)) > ZERO:
            yield Lead(line, rest, is_sure)


def _has_export(movements: list[Movement]) -> bool:
    return any(each.exported for each in movements)


def _loads(lines: Iterable[tuple[Order, Line]], time: Time) -> Iterator[_Load]:
    for order, line in lines:
        for place, shipment in enumerate(line.shipments):
            if shipment.unbooked and not shipment.is_after(time):
                yield _Load(order, line, place)
