"""What a decision changed, as events that a warehouse can apply one by one. It only reads."""

from msgspec import Struct
from msgspec.structs import asdict

from relot.domain.changes import Holdings, holdings
from relot.domain.orders.order import Delivery, Note, Order, Outcome
from relot.domain.outputs import (
    Cause,
    Discrepancy,
    DiscrepancyFound,
    Holding,
    OrderExpected,
    OrderLockBroken,
    OrderRecovered,
    OrderUnservable,
    Output,
    ReallocationCompleted,
    Reason,
    ReservationAssigned,
    ReservationReleased,
)
from relot.domain.portfolio import Portfolio
from relot.engine.beneficiaries import beneficiaries

# An order's history gets the first of these that any of its deliveries met with.
_NOTEWORTHY = {"displaced": 0, "served": 1, "moved": 2, "expected": 3, "kept": 4, "waiting": 5}

_Why = tuple[Reason, int, Cause, str | None]  # the last fields of a change to a reservation


class Decision(Struct, omit_defaults=True):
    """What followed from one event, in brief."""

    site: str
    number: int
    time: str
    cause: Cause
    gained: list[str] = []
    rescued: list[str] = []  # the urgent ones among them that took a re-solve or had been reported
    lost: list[str] = []
    unservable: list[str] = []
    broken_locks: list[str] = []
    discrepancies: list[Discrepancy] = []
    moves: int = 0  # reserved lines that went from one sublot to another
    resolve: ReallocationCompleted | None = None


class Announcement(Struct):
    """Releases and decreases go out first, so that a consumer never sees a sublot overbooked."""

    releases: list[Output] = []
    assignments: list[Output] = []
    reports: list[Output] = []
    alarms: dict[Delivery, OrderUnservable] = {}  # among the reports, and not yet explained
    notes: dict[Order, Note] = {}

    def events(self) -> list[Output]:
        return self.releases + self.assignments + self.reports


def announce(portfolio: Portfolio, decision: Decision) -> Announcement:
    """Also fills in the decision."""
    changes, cause, said = portfolio.changes, decision.cause, Announcement()
    for delivery in changes.broken_locks:
        if (name := delivery.order.id) not in decision.broken_locks:
            decision.broken_locks.append(name)
            said.reports.append(OrderLockBroken(decision.site, name, decision.number, cause))
    for found in changes.discrepancies:
        said.reports.append(
            DiscrepancyFound(
                **asdict(found), site=decision.site, decision=decision.number, cause=cause
            )
        )
    decision.discrepancies = changes.discrepancies
    favoured = beneficiaries(portfolio)
    for order, deliveries in changes.orders.items():
        _tell_reservations(portfolio, decision, order, favoured, said)
        outcome: Outcome = "waiting" if deliveries else "kept"
        for delivery in deliveries:
            own = _tell_service(portfolio, decision, delivery, said)
            if _NOTEWORTHY[own] < _NOTEWORTHY[outcome]:
                outcome = own
        # Places shift as lots are forecast afresh. That would crowd out the order's real history.
        is_shift = outcome == "expected" and all(
            each in changes.were_expected for each in deliveries
        )
        if is_shift and "edited" not in map(changes.reasons.get, deliveries):
            continue
        said.notes[order] = Note(
            decision.time,
            decision.number,
            cause.type,
            cause.id,
            outcome if order.status == "open" else order.status,
            next(filter(None, map(favoured.get, deliveries)), None) if favoured else None,
        )
    return said


def _tell_reservations(
    portfolio: Portfolio,
    decision: Decision,
    order: Order,
    favoured: dict[Delivery, str],
    said: Announcement,
) -> None:
    """For the deliveries of one order together, as an edit can pass a line from one to another."""
    changes, number, cause = portfolio.changes, decision.number, decision.cause
    before: Holdings = {}
    after: Holdings = {}
    why: dict[str, _Why] = {}  # by line
    for delivery in changes.orders[order]:
        was, now = changes.before[delivery], holdings(delivery)
        if was or now:
            before |= was
            after |= now
            own = _reason(portfolio, delivery), number, cause, favoured.get(delivery)
            why |= dict.fromkeys(was | now, own)

    for line, (sublot, quantity) in before.items():
        if line not in after or after[line][0] is not sublot:
            what = *sublot.key.published(), quantity, decision.site, order.id, line, *why[line]
            said.releases.append(ReservationReleased(*what))
    for line, (sublot, quantity) in after.items():
        what = *sublot.key.published(), quantity, decision.site, order.id, line, *why[line]
        if line not in before:
            said.assignments.append(ReservationAssigned(*what, None))
        elif (old := before[line]) != (sublot, quantity):
            assigned = ReservationAssigned(*what, Holding(*old[0].key.published(), old[1]))
            shrank = old[0] is sublot and quantity < old[1]
            (said.releases if shrank else said.assignments).append(assigned)


def _reason(portfolio: Portfolio, delivery: Delivery) -> Reason:
    reason = portfolio.changes.reasons.get(delivery, "edited")
    has_come = reason == "repaired" and delivery in portfolio.changes.were_expected
    return "filled" if has_come else reason


def _tell_service(
    portfolio: Portfolio, decision: Decision, delivery: Delivery, said: Announcement
) -> Outcome:
    name, why = delivery.order.id, (decision.number, decision.cause)
    was_served, was_reported = bool(portfolio.changes.before[delivery]), delivery.alarm != "off"
    if not delivery.served:
        if delivery.at_risk and delivery.alarm != "raised":
            decision.unservable.append(name)
            alarm = OrderUnservable(decision.site, name, delivery.due_date, [], *why)
            said.alarms[delivery] = alarm
            said.reports.append(alarm)
        is_expected = delivery.standing == "expected"
        if is_expected and delivery.urgent:
            awaited = delivery.awaits(portfolio.today)
            if awaited != delivery.told:
                said.reports.append(
                    OrderExpected(
                        decision.site, name, delivery.due_date, awaited[0], awaited[1], *why
                    )
                )
        if was_served and delivery.lines:
            decision.lost.append(name)
            return "displaced"
        return "expected" if is_expected else "waiting" if delivery.lines else "kept"
    moves = 0
    if delivery not in portfolio.changes.were_expected:
        moves = len([ln for ln in delivery.lines if ln.home and ln.home is not ln.sublot])
    decision.moves += moves
    if was_reported:
        said.reports.append(OrderRecovered(decision.site, name, delivery.due_date, *why))
    if was_served:
        return "moved" if moves else "kept"
    decision.gained.append(name)
    if was_reported or (delivery.urgent and _reason(portfolio, delivery) != "filled"):
        decision.rescued.append(name)
    return "served"
