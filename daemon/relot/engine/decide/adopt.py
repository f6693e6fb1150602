"""Taking over a plan that was made on a copy, while the portfolio went on changing."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain.orders import Delivery
from relot.domain.placing import fit
from relot.domain.placing.claim import claims
from relot.domain.placing.need import linked, ties_among
from relot.domain.placing.place import place
from relot.domain.placing.plan import Plan, Step
from relot.domain.placing.room import FREE, Ledger, Placement
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.decide.reallocate import stake
from relot.optimizer.problem import TIE

# Where each delivery is to be. One that is to hold nothing has an empty placement.
_Targets = dict[Delivery, Placement]


def adopt_what_gains(portfolio: Portfolio, plan: Plan, urgent_first: bool) -> None:
    """Each group of steps is tried on the portfolio as it is now, and taken only if it gains.

    With `urgent_first`, a gain or a loss of urgent deliveries outweighs any objective.
    """
    targets: _Targets = {}
    for step in plan:
        if (
            delivery := portfolio.orders.delivery(step.order, step.due_date)
        ) and not delivery.pinned:
            targets[delivery] = _placement_of(portfolio, delivery, step)
    for group in _groups(targets):
        outcome = _outcome(portfolio, group)
        gained = [each for each in group if outcome[each] and not each.covered]
        lost = [each for each in group if each.covered and not outcome[each]]
        urgent = _urgent_claims(gained) - _urgent_claims(lost) if urgent_first else ZERO
        value = _stakes(portfolio, gained) - _stakes(portfolio, lost)
        if (urgent, value) > (ZERO, TIE):
            _apply(portfolio, outcome)


def _placement_of(portfolio: Portfolio, delivery: Delivery, step: Step) -> Placement:
    """A line whose planned sublot is gone or unsuitable stays put, or else tries the largest."""
    if step.places is None:
        return {}
    placement = {}
    for line in delivery.lines:
        named, options = step.places.get(line.id), portfolio.stock.options(line)
        planned = next((sublot for sublot in options if sublot.key == named), None)
        if sublot := planned or line.sublot or max(options, key=_size, default=None):
            placement[line] = sublot
    return placement


def _size(sublot: Sublot) -> tuple[Decimal, SublotKey]:
    return sublot.whole, sublot.key


def _groups(targets: _Targets) -> Iterable[_Targets]:
    """Steps belong together if one needs the room that another makes, or their lines are tied."""
    wanted: dict[Sublot, Decimal] = {}
    involved: dict[Sublot, list[Delivery]] = {}
    for delivery, placement in targets.items():
        for line in delivery.lines:
            if (sublot := placement.get(line)) is line.sublot:
                continue
            if sublot:
                wanted[_head(sublot)] = wanted.get(_head(sublot), ZERO) + line.quantity
                involved.setdefault(_head(sublot), []).append(delivery)
            if line.sublot:
                involved.setdefault(_head(line.sublot), []).append(delivery)
    short = (s for s in wanted if wanted[s] > min(map(fit.spare, s.kin or (s,))))
    tied = ties_among(line for delivery in targets for line in delivery.lines).values()
    mates = [[line.delivery for line in lines] for lines in tied]
    leader = linked([*(involved[sublot] for sublot in short), *mates])
    groups: dict[Delivery, _Targets] = {}
    for delivery, placement in targets.items():
        groups.setdefault(leader.get(delivery, delivery), {})[delivery] = placement
    return groups.values()


def _head(sublot: Sublot) -> Sublot:
    """Sublots that share goods go by one name."""
    return sublot.kin[0] if sublot.kin else sublot


def _outcome(portfolio: Portfolio, targets: _Targets) -> _Targets:
    """All let go. Those whose planned places still fit get them, and the others what is left."""
    left = Ledger(FREE.without(line for delivery in targets for line in delivery.lines))
    outcome: _Targets = {}
    for delivery in sorted(targets, key=portfolio.placing.rank):
        planned = targets[delivery]
        is_whole = len(planned) == len(delivery.lines)
        outcome[delivery] = planned if is_whole and left.take_if_allowed(planned) else {}
    for delivery in [each for each in outcome if not outcome[each]]:
        outcome[delivery] = place(delivery.lines, portfolio.stock.options, left.room) or {}
        left.take(outcome[delivery])
    return outcome


def _apply(portfolio: Portfolio, outcome: _Targets) -> None:
    for delivery, placement in outcome.items():
        if delivery.covered and not placement:
            portfolio.placing.release(delivery, "reallocated")
        elif any(line.sublot is not sublot for line, sublot in placement.items()):
            portfolio.placing.place(delivery, placement, "reallocated")


def _urgent_claims(deliveries: list[Delivery]) -> Decimal:
    return claims(delivery for delivery in deliveries if delivery.urgent)


def _stakes(portfolio: Portfolio, deliveries: list[Delivery]) -> float:
    return sum(stake(portfolio, delivery) for delivery in deliveries)
