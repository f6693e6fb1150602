"""A site: one warehouse with its own stock and orders, and the rule by which it decides."""

from collections import deque
from dataclasses import dataclass, field
from datetime import MINYEAR, UTC, date, datetime
from time import perf_counter
from typing import Literal
from urllib.parse import quote

from msgspec import Struct

from relot.domain import inputs, limits
from relot.domain.cloudevents import Event
from relot.domain.errors import Rejected, UserError
from relot.domain.outputs import Cause, Output, ReallocationCompleted, Trigger
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.domain.stock import Sublot, SublotKey
from relot.domain.stock.doubts import DoubtKey
from relot.domain.stock.movements import NO_TIME
from relot.engine.announce import Decision, announce
from relot.engine.decide.decider import Decider, Proposal, Resolve
from relot.engine.heard import Arrival, Heard
from relot.engine.intake import groups, lagging, lots, offers, polls
from relot.engine.intake.doubts import Doubts
from relot.engine.intake.imports import Import
from relot.engine.intake.routing import INTAKE
from relot.engine.intake.staging import StagedImports
from relot.engine.listing import listing
from relot.engine.seen import SeenEvents, digest
from relot.engine.shortage.causes import short_lines
from relot.optimizer.solve import Optimizer

Silent = Literal["applied", "duplicate", "stale"]  # an event's outcome, with nothing to publish


class Decided(Struct, frozen=True):
    decision: Decision
    events: list[Output]


class Owed(Struct, frozen=True):
    """A full re-solve that is still to be adopted. It is stored, so a crash only delays it."""

    trigger: Trigger
    cause: Cause


@dataclass(slots=True)
class Unsaved:
    """What has changed or gone since the last commit."""

    orders: set[str] = field(default_factory=set)
    sublots: dict[Sublot, None] = field(default_factory=dict)
    pages: set[tuple[str, int]] = field(default_factory=set)
    doubts: set[DoubtKey] = field(default_factory=set)
    products: set[str] = field(default_factory=set)
    groups: set[tuple[str, ...]] = field(default_factory=set)
    lags: set[SublotKey] = field(default_factory=set)
    lots: set[tuple[str, str]] = field(default_factory=set)
    learnt: set[str] = field(default_factory=set)
    decisions: int = 0
    owed: set[int] = field(default_factory=set)
    obsolete: list[tuple[str, str]] = field(default_factory=list)  # entries of an older format


class Site:
    def __init__(self, name: str, portfolio: Portfolio, optimizer: Optimizer) -> None:
        self.name = name
        self.source = f"relot/sites/{quote(name, safe='')}"  # of the events that it publishes
        self.portfolio = portfolio
        self.seen = SeenEvents()
        self.imports = StagedImports()
        self.doubts = Doubts(portfolio)
        self.heard = Heard()
        self.recent: deque[Decision] = deque(maxlen=limits.RECENT_DECISIONS)
        self.recent_count = 0  # of all the decisions that ever entered `recent`
        self.decisions = 0
        self.sequence = 0
        self.owed: dict[int, Owed] = {}  # by the decision at which each fell due
        self.unsaved = Unsaved()
        self.decider = Decider(portfolio, optimizer)

    def handle(
        self, event: Event, time: str, defer: bool = False, arrival: Arrival | None = None
    ) -> Decided | Silent:
        """Apply one event and decide. Raises Rejected, with nothing changed, for a bad one.

        With `defer`, a requested re-solve is only noted as owed. An import is always solved at
        once, since any plan before that would move reservations for nothing.
        """
        started = perf_counter()
        name = digest(event)
        if name in self.seen.digests:
            return "duplicate"
        portfolio, data = self.portfolio, event.data
        happened = self._date(event, arrival) if event.time or polls.is_poll(data) else None
        full = _FULL_RESOLVES.get(type(data))
        if full and polls.is_routine(portfolio, data):
            full = None
        try:
            if offers.is_offered(event):
                applied = offers.take(portfolio, event)
            else:
                applied = INTAKE.get(type(data), self._take_import)(portfolio, data, happened)
        except Rejected:
            portfolio.note_arrival(None, None)
            raise
        if event.time or event.has_odd_time:
            self.doubts.check_time(event, happened)
        self.seen.add(name, portfolio.today)
        if happened:
            self.heard.note(event.source, happened)
        if not (applied or portfolio.changes.discrepancies):
            self._settle()
            return "stale"
        if type(data) is inputs.ReservationsRequested:
            return self.list_reservations(Cause(event.type, event.source, event.id), time)
        if full or portfolio.erp.polled:
            polls.note_applied(portfolio, data)
        changes = portfolio.changes
        if changes.orders:
            self.doubts.check_amounts()
        elif not (full or changes.discrepancies or self.decider.is_disturbed()):
            self.decisions += 1  # only stock has changed, as with most events
            self._settle()
            return "applied"
        cause = Cause(event.type, event.source, event.id)
        if defer and full == "request":
            self._owe(Owed(full, cause))
            full = None
        resolve = self.decider.decide(full)
        if happened and isinstance(data, _FROM_THE_WAREHOUSE):
            portfolio.orders.note_former(happened, getattr(data, "order", None))
        return self._tell(cause, resolve, time, started)

    def list_reservations(self, cause: Cause, time: str) -> Decided:
        self.decisions += 1
        parts = listing(self.portfolio, self.name, self.decisions, cause)
        return Decided(Decision(self.name, self.decisions, time, cause), [*parts])

    def turn_to(self, today: date, rules: Rules, time: str, defer: bool = False) -> Decided:
        """A new day, or new rules: every weight changes, so the whole book is re-solved."""
        started = perf_counter()
        _refuse_another_default_grade(self.name, self.portfolio, rules)
        new_day = today > self.portfolio.today
        shifted = self.portfolio.turn_to(today, rules)
        self._forget_the_past()
        cause = Cause("relot.day.changed" if new_day else "relot.rules.changed")
        trigger: Trigger = "day" if new_day else "rules"
        self.doubts.check_amounts()
        if not defer:
            return self._tell(cause, self.decider.decide(trigger), time, started)
        self._owe(Owed(trigger, cause))
        return self._tell(cause, self.decider.begin_day(shifted), time, started)

    def adopt(self, proposal: Proposal, answers: int, based_on: int, time: str) -> list[Decided]:
        """One decision adopts the plan. Any further re-solve that it answers gets a report."""
        started = perf_counter() - proposal.seconds
        resolve, decided = None, []
        for number in [number for number in self.owed if number <= answers]:
            owed = self.owed.pop(number)
            self.unsaved.owed.add(number)
            if resolve is None:
                resolve = self.decider.adopt(owed.trigger, proposal, based_on == self.decisions)
            own = resolve._replace(trigger=owed.trigger)
            decided.append(self._tell(owed.cause, own, time, started))
        return decided

    def _date(self, event: Event, arrival: Arrival | None) -> datetime | None:
        """When the event happened, unless it does not say, or cannot be believed."""
        arrival = arrival or Arrival.on(self.portfolio.today)
        time = event.time if event.time and event.time.year > MINYEAR else None  # or it is a blank
        is_misdated = time is not None and arrival.is_before(time)
        latest = arrival.time or (self.heard.latest() if self.heard.times else NO_TIME)
        self.portfolio.note_arrival(
            arrival.time if polls.is_poll(event.data) else None, latest if is_misdated else None
        )
        self.portfolio.common.has_times |= bool(time) and not is_misdated
        return None if is_misdated else time

    def _owe(self, owed: Owed) -> None:
        self.owed[self.decisions + 1] = owed
        self.unsaved.owed.add(self.decisions + 1)

    def _take_import(self, portfolio: Portfolio, data: inputs.Input, time: datetime | None) -> bool:
        if isinstance(data, inputs.ImportStaged):
            self.imports.stage(data, portfolio.today)
        elif isinstance(data, inputs.ImportCompleted):
            parts = self.imports.parts_of(data)
            groups.check_export(portfolio, parts, data)
            Import(portfolio, parts, data, time).load()
            self.imports.drop(parts)
        return True

    def _tell(self, cause: Cause, resolve: Resolve | None, time: str, started: float) -> Decided:
        self.decisions += 1
        lots.report_unusable(self.portfolio)
        self.doubts.check_locks()
        decision = Decision(self.name, self.decisions, time, cause)
        # Events wait meanwhile, so a rescue and the alarms that follow it share one time limit.
        since = started if not resolve or resolve.trigger == "urgent" else perf_counter()
        events = self._announce(decision, since + self.decider.optimizer.rescue_time_limit)
        if resolve:
            decision.resolve = _report(decision, resolve, perf_counter() - started)
            events.append(decision.resolve)
        if events:
            self.recent.append(decision)
            self.recent_count += 1
            self.unsaved.decisions += 1
        return Decided(decision, events)

    def _announce(self, decision: Decision, deadline: float) -> list[Output]:
        portfolio = self.portfolio
        if self.heard.times:
            portfolio.orders.note_former(self.heard.latest())
        said = announce(portfolio, decision)
        portfolio.record(said.notes)
        self._settle()
        # Only now, because a mend is rehearsed on the settled portfolio.
        for delivery, alarm in said.alarms.items():
            alarm.lines = short_lines(self.decider, delivery, deadline)
        return said.events()

    def _settle(self) -> None:
        changes, unsaved = self.portfolio.settle(), self.unsaved
        for order in changes.orders:
            unsaved.orders.add(order.id)
        unsaved.sublots |= changes.restocked
        if changes.pages:
            unsaved.pages.update(changes.pages)
        if changes.doubts or changes.lags or changes.products or changes.groups:
            unsaved.products.update(changes.products)
            unsaved.groups.update(changes.groups)
            unsaved.doubts.update(changes.doubts)
            unsaved.lags.update(changes.lags)
        if changes.lots:
            unsaved.lots.update(changes.lots)
        if changes.learnt:
            unsaved.learnt.update(changes.learnt)

    def _forget_the_past(self) -> None:
        def days_ago(days: int) -> date:
            return date.fromordinal(max(1, self.portfolio.today.toordinal() - days))

        self.seen.expire(days_ago(limits.EVENT_ID_DAYS))
        # Not sooner than their event ids, or a replay of the parts would be ignored.
        self.imports.expire(days_ago(limits.EVENT_ID_DAYS))
        midnight = datetime.combine(days_ago(limits.MOVEMENT_DAYS), datetime.min.time(), UTC)
        self.portfolio.journals.forget_before(midnight)
        self.doubts.begin_day()
        lagging.expire(self.portfolio, days_ago(limits.LAG_DAYS))
        oldest = days_ago(limits.CLOSED_ORDER_DAYS)
        for order in list(self.portfolio.orders.values()):
            if order.closed_on and order.closed_on < oldest:
                self.portfolio.orders.forget(order)
                self.unsaved.orders.add(order.id)
        self.portfolio.groups.forget_before(days_ago(limits.PROJECT_DAYS))


def _report(decision: Decision, resolve: Resolve, seconds: float) -> ReallocationCompleted:
    result = resolve.result
    return ReallocationCompleted(
        site=decision.site,
        decision=decision.number,
        cause=decision.cause,
        trigger=resolve.trigger,
        solver=result.solver,
        status=result.status,
        error=result.error,
        objective=result.objective,
        bound=max(result.bound, result.objective),
        gap=result.gap,
        seconds=round(seconds, 6),
        variables=result.variables,
        urgent_proven=result.urgent_proven,
        urgent_feasible=resolve.urgent_feasible,
        gained=decision.gained,
        lost=decision.lost,
        moves=decision.moves,
    )


def _refuse_another_default_grade(site: str, portfolio: Portfolio, rules: Rules) -> None:
    """Events without a grade would name new sublots beside the old, and count the stock twice."""
    old = portfolio.rules.default_grade
    if rules.default_grade != old and any(key.grade == old for key in portfolio.stock.sublots):
        raise UserError(
            f"default_grade is {rules.default_grade!r}, but site {site!r} has stock stored "
            f"under {old!r}. Set it back, or start on a new state and import the book."
        )


# The warehouse need not be told what it has done itself.
_FROM_THE_WAREHOUSE = (
    inputs.OrderLocked,
    inputs.OrderShipped,
    inputs.ShipmentReversed,
    inputs.StockRelabelled,
)
_FULL_RESOLVES: dict[type, Trigger] = {
    inputs.ImportCompleted: "import",
    inputs.ReallocationRequested: "request",
}
