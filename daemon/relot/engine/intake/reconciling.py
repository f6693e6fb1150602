"""An export's stock beside the warehouse's events. Either may be behind the other.

A shipment counts once. Two witnesses say whether the ERP has booked one: its line, and its
sublot's figure. The line decides if it gives what is delivered or still open. The figure decides
otherwise, and whenever it is just what relot has itself.
"""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import accumulate

from msgspec.structs import replace

from relot.domain.inputs import ExportedOrder, ImportCompleted, ListedOrder
from relot.domain.orders import Delivery, Line, Order
from relot.domain.orders.shipments import unbooked, with_unbooked
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.stock.lag import IN_STEP
from relot.domain.values import ZERO
from relot.engine.intake import leads
from relot.engine.intake.delivered import Draft
from relot.engine.intake.figures import Figures, Load, Quantities, unbooked_loads
from relot.engine.intake.leads import Lead
from relot.engine.intake.stock import Time


def awaited_sublots(portfolio: Portfolio) -> list[SublotKey]:
    """Those of which the ERP has yet to book something."""
    loads = unbooked_loads(((o, ln) for o in portfolio.orders.values() for ln in o.lines), None)
    keys = (key for load in loads for key in (load.shipment.origin, load.shipment.key) if key)
    lags = portfolio.erp.lags.items()
    return sorted({*keys, *(key for key, lag in lags if lag.unbooked or lag.figure is not None)})


class Reconciliation:
    def __init__(
        self, portfolio: Portfolio, figures: Quantities, how: ImportCompleted, time: Time
    ) -> None:
        """`figures` are the ERP's, and `time` is when it gave them."""
        self._portfolio, self._how, self._time = portfolio, how, time
        self._figures = Figures(portfolio, figures, how, time)
        self._behind: set[str] = set()  # orders
        self._told: set[Line] = set()  # of which the export gives what is delivered or open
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
        gone = [
            *lacking,
            *self._open([each.order for each in listed if each.status == "cancelled"]),
        ]
        self._figures.read_lines(drafts, {*shipped, *gone})
        self._figures.put_down([*_leads_of(drafts), *_rests(shipped, True), *_rests(gone, False)])
        lagging = {load.order for load in self._figures.loads}
        self._drafts = [
            Draft(portfolio, d.exported, is_open, time, self._figures.stock_says)
            if d.order in lagging
            else d
            for d in drafts
        ]
        for draft in self._drafts:
            draft.take_as_edits(draft.shortened.keys() - self._figures.sources.keys())
        self._news = [each for each in self._drafts if is_news(each.order, each.exported)]
        return self._news

    def counts(self, listed: list[ListedOrder]) -> Quantities:
        """What is on hand, by the export and the events together. After `draft`."""
        portfolio, figures = self._portfolio, self._figures
        loads = self._settle_loads({each.order: each.status for each in listed})
        self._behind = {load.order.id for load in loads}
        behind = figures.totals(loads)
        for key, quantity in (each for draft in self._news for each in draft.early):
            behind[key] = behind.get(key, ZERO) - quantity
        origins = {load.shipment.origin for load in loads}
        for key, figure in figures.given.items():
            count, lag = figure - behind.get(key, ZERO), portfolio.erp.lag(key)
            if key.product in figures.outdated:
                self._counts[key] = figure
                continue
            known = figures.known(key)
            if known is not None and (count != known or lag is not IN_STEP or figures.ahead(key)):
                lag, ahead = figures.lag(key), figures.ahead(key)
                moved = count + ahead - (known - lag.behind)
                maybe = leads.total(figures.leads.get(key, ())) - ahead
                loaded = ahead if figures.is_poll or count < known else ZERO
                lag = lag.after_export(portfolio.today, moved, loaded, maybe)
            self._counts[key] = count + lag.behind
            is_apart = key in behind or lag.unbooked or key in origins
            if is_apart or lag is not IN_STEP:
                lag = replace(lag, figure=figure, as_of=self._time)
                portfolio.erp.set_lag(
                    key, lag if is_apart else replace(lag, figure=None, as_of=None)
                )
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
        return self._figures.sources.get(line)

    def left_from(self, order: Order) -> dict[Line, SublotKey]:
        """Its lines whose sublots have fallen by what they had still to ship."""
        return {
            line: self._figures.sources[line]
            for line in order.lines
            if line in self._figures.fallen
        }

    def shows_gone(self, delivery: Delivery, is_second: bool) -> bool:
        """Whether the stock says that a delivery which the export lacks has shipped.

        The first time, it must have fallen by just that. Any larger fall will do the second time.
        """
        if is_second:
            return all(line.shortened >= line.quantity for line in delivery.lines)
        return all(
            self._figures.sources.get(line) in self._figures.exact for line in delivery.lines
        )

    def covers_locks(self, order: Order) -> bool:
        """Whether its sublots still have enough for all that is being picked from them."""

        def covers(sublot: Sublot) -> bool:
            picked = {line: line.quantity for line in sublot.holders if line.delivery.locked}
            gone = (each for each in self._figures.leads.get(sublot.key, ()) if each.line in picked)
            left = leads.total(each for each in gone if each.line not in order.lines)
            return self._counts.get(sublot.key, sublot.on_hand) >= sum(picked.values()) - left

        return all(covers(ln.sublot) for d in order.deliveries for ln in d.lines if ln.sublot)

    def _open(self, names: list[str]) -> list[Order]:
        orders = map(self._portfolio.orders.get, names)
        return [order for order in orders if order and order.status == "open"]

    def _settle_loads(self, listed: dict[str, str]) -> list[Load]:
        """Mark the loads that the ERP has booked by now, and return the others."""
        news, told = set(self._news), self._told
        lines = dict.fromkeys((load.order, load.line) for load in self._figures.loads)
        for draft in self._drafts:
            for line, old in draft.lines.items():
                if not (old and old.shipments) or line.product in self._figures.outdated:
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

        def is_told(load: Load) -> bool:
            order = load.order
            if order in drafted or listed.get(order.id, "unread") != "unread":
                return load.line in told
            is_same = order.id in listed or (self._figures.only_changes and order.id not in gone)
            return is_same and bool(order.exported and load.line.ordered) and not order.vanished

        by_sublot: dict[SublotKey, list[Load]] = {}
        for load in unbooked_loads(lines, self._time):
            if listed.get(load.order.id) == "shipped" and not self.awaits_reversal(load.order):
                self._mark(load, ZERO)
            else:
                by_sublot.setdefault(self._figures.sublot(load.shipment), []).append(load)
        for key, loads in by_sublot.items():
            sure = [] if self._figures.is_in_step(key) else list(filter(is_told, loads))
            self._settle_unsure(key, sure, [each for each in loads if each not in sure], drafted)
        return list(unbooked_loads(lines, self._time))

    def _settle_unsure(
        self, key: SublotKey, sure: list[Load], unsure: list[Load], listed: set[Order]
    ) -> None:
        """Those that the figure still includes stay unbooked. An ERP books the oldest first."""
        if (excess := self._figures.excess(key)) is None:
            return
        excess += self._figures.ahead(key) - sum(each.shipment.unbooked for each in sure)
        unsure.sort(key=lambda load: -load.shipment.number)
        runs = [ZERO, *accumulate(each.shipment.unbooked for each in unsure)]
        booked = sorted(self._figures.lag(key).bookings(), key=abs)
        # Those that cancel out stay. No reversal goes on top of an export that has a time.
        cuts = {total: n for n, total in enumerate(runs) if total >= ZERO or not self._time}
        exact = next((cuts[excess - each] for each in booked if excess - each in cuts), None)
        for number, load in enumerate(unsure):
            if exact is not None:
                self._mark(load, load.shipment.unbooked if number < exact else ZERO)
            elif self._figures.is_poll and load.order in listed and not self._how.open_quantities:
                part = max(min(load.shipment.unbooked, excess), ZERO)  # nothing else can tell
                self._mark(load, part)
                excess -= part
            else:
                self._mark(load, ZERO)

    def _mark(self, load: Load, part: Decimal) -> None:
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
