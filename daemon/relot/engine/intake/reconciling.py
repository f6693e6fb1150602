"""An export's stock beside the warehouse's events. Either may be behind the other.

A shipment counts once. Two witnesses say whether the ERP has booked one: its line, and its
sublot's figure. The line decides if it gives what is delivered or still open. The figure decides
otherwise, and whenever it is just what relot has itself.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from msgspec.structs import replace

from relot.domain.inputs import ExportedOrder, ImportCompleted, ListedOrder
from relot.domain.orders import Line, Order
from relot.domain.orders.shipments import Shipment, unbooked, with_unbooked
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.stock.lag import IN_STEP
from relot.domain.stock.movements import Movement
from relot.domain.values import ZERO
from relot.engine.intake.delivered import Draft
from relot.engine.intake.lagging import after_export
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
        self._behind: set[str] = set()  # orders
        self._ahead: Quantities = defaultdict(Decimal)  # has left, by the ERP's lines alone
        self._maybe: Quantities = defaultdict(Decimal)  # was for lines that shrank or vanished
        self._told: set[Line] = set()  # of which the export gives what is delivered or open
        self._fallen: set[Line] = set()
        self._sources: dict[Line, SublotKey] = {}
        self._fell: Quantities = {}
        self._counts: Quantities = {}

    def draft(
        self, orders: list[ExportedOrder], is_news: Callable[[Order, ExportedOrder], bool]
    ) -> list[Draft]:
        """Of the orders that are news. The others still tell what the ERP has booked."""
        portfolio, is_open, time = self._portfolio, self._how.open_quantities, self._time
        drafts = [Draft(portfolio, each, is_open, time) for each in orders]
        for draft in drafts:
            self._note(self._ahead, draft.ahead)
            self._note(self._maybe, draft.shortened)
            kept = set(draft.lines.values())
            self._note(self._maybe, {ln: ln.quantity for ln in draft.order.lines if ln not in kept})
        lagging = {load.order for load in self._loads}
        self._drafts = [
            Draft(portfolio, d.exported, is_open, time, self._stock_says)
            if d.order in lagging
            else d
            for d in drafts
        ]
        self._news = [each for each in self._drafts if is_news(each.order, each.exported)]
        return self._news

    def counts(self, lacking: list[Order], listed: list[ListedOrder]) -> Quantities:
        """What is on hand, by the export and the events together. After `draft`."""
        portfolio = self._portfolio
        shipped = [each.order for each in listed if each.status == "shipped"]
        for orders, totals in (self._open(shipped), self._ahead), (lacking, self._maybe):
            lines = (line for order in orders for line in order.lines)
            rests = {ln: ln.quantity + min(unbooked(ln.shipments, None), ZERO) for ln in lines}
            self._note(totals, {line: rest for line, rest in rests.items() if rest > ZERO})
        loads = self._settle_loads({each.order: each.status for each in listed})
        self._behind = {load.order.id for load in loads}
        behind = self._totals(loads)
        for key, quantity in (each for draft in self._news for each in draft.early):
            behind[key] = behind.get(key, ZERO) - quantity
        origins = {load.shipment.origin for load in loads}
        for key, figure in self._figures.items():
            count, lag = figure - behind.get(key, ZERO), portfolio.erp.lags.get(key, IN_STEP)
            if key.product in self._outdated:
                self._counts[key] = figure
                continue
            known = self._known(key)
            if known is not None and (count != known or lag is not IN_STEP or key in self._ahead):
                ahead, today = self._ahead.get(key, ZERO), portfolio.today
                lag = lag if self._is_poll else replace(lag, unbooked=())
                moved, fell = count + ahead - (known - lag.behind), lag.fell
                lag = after_export(lag, moved, self._maybe.get(key, ZERO), today)
                lag = replace(lag, moved_on=today) if ahead and count < known else lag
                self._fell[key] = lag.fell - fell
            self._counts[key] = count + lag.behind
            is_apart = key in behind or lag.unbooked or key in origins
            if is_apart or lag is not IN_STEP:
                portfolio.erp.set_lag(key, replace(lag, figure=figure if is_apart else None))
                self._doubt(key, figure)
        return self._counts

    def is_behind(self, order: str) -> bool:
        return order in self._behind

    def awaits_reversal(self, order: Order) -> bool:
        """The ERP takes the order for finished only because it has not booked that yet."""
        return any(unbooked(line.shipments, None) < ZERO for line in order.lines)

    def source(self, line: Line) -> SublotKey | None:
        """Where a load that no event has told of has most likely left from."""
        return self._sources.get(line)

    def left_from(self, order: Order) -> dict[Line, SublotKey]:
        """Its lines whose sublots have fallen by what they had still to ship."""
        return {line: self._sources[line] for line in order.lines if line in self._fallen}

    def shows_gone(self, order: Order) -> bool:
        """Whether the stock says that an order which the export lacks has shipped."""
        held = [(ln, ln.sublot) for d in order.deliveries for ln in d.lines if ln.sublot]

        def has_fallen(line: Line, key: SublotKey) -> bool:
            fell = self._fell.get(key, ZERO)
            return fell == line.quantity or fell >= max(line.quantity, self._maybe.get(key, ZERO))

        return all(has_fallen(line, sublot.key) for line, sublot in held)

    def covers_locks(self, order: Order) -> bool:
        """Whether its sublots still have enough for all that is being picked from them."""
        sublots = {ln.sublot for d in order.deliveries for ln in d.lines if ln.sublot}
        return all(
            self._counts.get(sublot.key, sublot.on_hand)
            >= sum(line.quantity for line in sublot.holders if line.delivery.locked)
            for sublot in sublots
        )

    def _open(self, names: list[str]) -> list[Order]:
        orders = map(self._portfolio.orders.get, names)
        return [order for order in orders if order and order.status == "open"]

    def _note(self, totals: Quantities, lines: dict[Line, Decimal]) -> None:
        """Put each down to a sublot that has fallen by as much, and if possible the line's own."""
        for line, quantity in lines.items():
            if not quantity:
                continue
            own = [k for k in (line.reserved and line.reserved.key, line.in_erp) if k]
            own += [line.shipped_from] if line.shipped_from else []
            falls = {key: self._fall(key) for key in (*own, *sorted(self._shelf(line.product)))}
            likely = [key for key, fall in falls.items() if fall >= quantity]
            likely.sort(key=lambda key: (key not in own, falls[key] != quantity))
            if key := next(iter(likely + own), None):
                self._sources[line] = key
                self._fallen.update([line] if likely else ())
                totals[key] += quantity

    def _fall(self, key: SublotKey) -> Decimal:
        """How far its figure has fallen, less what has been put down to it already."""
        if (excess := self._excess(key)) is None:
            return ZERO
        noted = self._ahead.get(key, ZERO) + self._maybe.get(key, ZERO)
        return self._was_behind.get(key, ZERO) - excess - noted

    def _known(self, key: SublotKey) -> Decimal | None:
        """relot's own figure as of the export. A routine poll's new sublot had none."""
        is_watched = self._is_poll or key in self._was_behind or key in self._portfolio.erp.lags
        return self._shelf(key.product).get(key, ZERO if is_watched else None)

    def _excess(self, key: SublotKey) -> Decimal | None:
        """What the ERP has over relot, were it behind with nothing but loads."""
        if key not in self._figures:
            return None
        behind = self._portfolio.erp.lags.get(key, IN_STEP).behind if self._is_poll else ZERO
        return self._figures[key] - ((self._known(key) or ZERO) - behind)

    def _is_in_step(self, key: SublotKey) -> bool:
        """Not if a load that the ERP has booked early could make up for one that it lacks."""
        return self._excess(key) == ZERO and not (key in self._ahead or key in self._maybe)

    def _stock_says(self, line: Line) -> bool | None:
        keys = [self._sublot(each) for each in line.shipments if each.unbooked]
        if all(map(self._is_in_step, keys)):
            return True
        return False if all(self._excess(k) == self._was_behind.get(k) for k in keys) else None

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
        excess += self._ahead.get(key, ZERO) - sum(each.shipment.unbooked for each in sure)
        unsure.sort(key=lambda load: -load.shipment.number)
        runs = [ZERO, *accumulate(each.shipment.unbooked for each in unsure)]
        others = self._portfolio.erp.lags.get(key, IN_STEP).unbooked if self._is_poll else ()
        booked = [ZERO, *accumulate(each.change for each in others)]
        exact = next((runs.index(excess - each) for each in booked if excess - each in runs), None)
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


def _has_export(movements: list[Movement]) -> bool:
    return any(each.exported for each in movements)


def _loads(lines: Iterable[tuple[Order, Line]], time: Time) -> Iterator[_Load]:
    for order, line in lines:
        for place, shipment in enumerate(line.shipments):
            if shipment.unbooked and not shipment.is_after(time):
                yield _Load(order, line, place)
