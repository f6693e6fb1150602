"""The end of a decision: what changed, as events that a warehouse can apply one by one."""

from decimal import Decimal

from msgspec import Struct

from relot.domain import limits
from relot.domain.orders import Note, Order, Outcome
from relot.domain.outputs import (
    Cause,
    Holding,
    OrderLockBroken,
    OrderRecovered,
    OrderUnservable,
    Output,
    ReallocationCompleted,
    ReservationAssigned,
    ReservationReleased,
)
from relot.domain.portfolio import Portfolio, holdings
from relot.domain.stock import Sublot
from relot.engine.shortage.causes import short_lines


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
    moves: int = 0  # reserved lines that went from one sublot to another
    resolve: ReallocationCompleted | None = None


class _Events(Struct):
    """Releases and decreases go out first, so that no prefix overbooks a sublot."""

    releases: list[Output] = []
    assignments: list[Output] = []
    reports: list[Output] = []


def announce(portfolio: Portfolio, decision: Decision) -> list[Output]:
    """Fill in the decision, and return its events. Where lines are becomes their home."""
    changes = portfolio.changes
    events = _Events()
    for order in changes.broken_locks:
        decision.broken_locks.append(order.id)
        events.reports.append(
            OrderLockBroken(decision.site, order.id, decision.number, decision.cause)
        )
    beneficiaries = _beneficiaries(portfolio)
    for order, before in changes.held_before.items():
        moves = sum(
            1 for line in order.lines if line.sublot and line.home not in (None, line.sublot)
        )
        decision.moves += moves
        _reservation_events(portfolio, decision, order, beneficiaries.get(order), events)
        outcome = _outcome(order, bool(before), moves)
        if outcome == "served":
            decision.gained.append(order.id)
            if order.reported_unservable or (order.urgent and changes.reasons[order] != "filled"):
                decision.rescued.append(order.id)
        elif outcome == "displaced":
            decision.lost.append(order.id)
        _report_service(portfolio, decision, order, events)
        cause = decision.cause
        note = decision.time, decision.number, cause.type, cause.id, outcome
        order.history.append(Note(*note, beneficiaries.get(order)))
        del order.history[: -limits.NOTES_PER_ORDER]
        for line in order.lines:
            line.home = line.sublot
    return events.releases + events.assignments + events.reports


def _outcome(order: Order, was_served: bool, moves: int) -> Outcome:
    if order.status != "open":
        return order.status
    if not order.served:
        return "displaced" if was_served else "waiting"
    if not was_served:
        return "served"
    return "moved" if moves else "kept"


def _reservation_events(
    portfolio: Portfolio, decision: Decision, order: Order, room_for: str | None, events: _Events
) -> None:
    before, after = portfolio.changes.held_before[order], holdings(order)
    if before == after:
        return
    why = portfolio.changes.reasons[order], decision.number, decision.cause, room_for
    for line, (sublot, quantity) in before.items():
        if line not in after or after[line][0] is not sublot:
            codes = sublot.key.published()
            events.releases.append(
                ReservationReleased(*codes, quantity, decision.site, order.id, line, *why)
            )
    for line, held in after.items():
        if (old := before.get(line)) == held:
            continue
        sublot, quantity = held
        previous = Holding(*old[0].key.published(), old[1]) if old else None
        assigned = ReservationAssigned(
            *sublot.key.published(), quantity, decision.site, order.id, line, *why, previous
        )
        shrank = old is not None and old[0] is sublot and quantity < old[1]
        (events.releases if shrank else events.assignments).append(assigned)


def _report_service(
    portfolio: Portfolio, decision: Decision, order: Order, events: _Events
) -> None:
    if order.newly_stranded:
        order.reported_unservable, order.postponed = True, False
        decision.unservable.append(order.id)
        lines = short_lines(portfolio, order)
        events.reports.append(
            OrderUnservable(
                decision.site, order.id, order.due_date, lines, decision.number, decision.cause
            )
        )
    elif order.reported_unservable and (order.served or order.status != "open"):
        order.reported_unservable = order.postponed = False
        if order.served:
            events.reports.append(
                OrderRecovered(decision.site, order.id, decision.number, decision.cause)
            )
    elif order.reported_unservable and not order.urgent:
        order.postponed = True


def _beneficiaries(portfolio: Portfolio) -> dict[Order, str]:
    """For each order that gave up a sublot, the order for whose sake it did."""
    changes = portfolio.changes
    if len(changes.held_before) < 2:
        return {}
    takers: dict[Sublot, list[Order]] = {}
    vacated: dict[Order, list[Sublot]] = {}
    for order, before in changes.held_before.items():
        after = holdings(order)
        for line, (sublot, quantity) in after.items():
            old_sublot, old_quantity = before.get(line, (None, Decimal(0)))
            if old_sublot is not sublot or quantity > old_quantity:
                takers.setdefault(sublot, []).append(order)
        if order.status == "open" and changes.reasons.get(order) not in ("edited", "shipped"):
            left = (held[0] for line, held in before.items() if after.get(line, (0,))[0] != held[0])
            if sublots := list(left):
                vacated[order] = sublots

    def beneficiary(order: Order) -> Order | None:
        # A taker that was itself pushed aside only passes the favour on.
        chain, takers_met = [order], {order}
        for link in chain:
            found = {taker for sublot in vacated[link] for taker in takers.get(sublot, ())}
            found -= takers_met
            takers_met |= found
            for taker in sorted(found, key=portfolio.rank):
                if taker not in vacated:
                    return taker
                chain.append(taker)
        return chain[1] if len(chain) > 1 else None

    return {order: taker.id for order in vacated if (taker := beneficiary(order))}
