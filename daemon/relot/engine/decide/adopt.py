"""Taking over a plan that was made on a copy, while the portfolio went on changing."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain import fit
from relot.domain.groups import linked
from relot.domain.orders import Delivery, Line
from relot.domain.packing import Placement, pack
from relot.domain.plan import Plan, Step
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.decide.reallocate import stake
from relot.optimizer.problem import TIE, claims

# Where each delivery is to be. One that is to hold nothing has an empty placement.
_Targets = dict[Delivery, Placement]


def adopt_what_gains(portfolio: Portfolio, plan: Plan, urgent_first: bool) -> None:
    """Each group of steps is tried on the portfolio as it is now, and taken only if it gains.

    With `urgent_first`, a gain or a loss of urgent deliveries outweighs any objective.
    """
    targets: _Targets = {}
    for step in plan:
        if (delivery := portfolio.delivery(step.order, step.due_date)) and not delivery.pinned:
            targets[delivery] = _placement_of(portfolio, delivery, step)
    for group in _groups(targets):
        outcome = _Trial(portfolio, group).outcome()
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
        named, options = step.places.get(line.id), portfolio.options(line)
        planned = next((sublot for sublot in options if sublot.key == named), None)
        if sublot := planned or line.sublot or max(options, key=_size, default=None):
            placement[line] = sublot
    return placement


def _size(sublot: Sublot) -> tuple[Decimal, SublotKey]:
    return sublot.usable, sublot.key


def _groups(targets: _Targets) -> Iterable[_Targets]:
    """Steps belong together if one needs the room that another makes."""
    wanted: dict[Sublot, Decimal] = {}
    involved: dict[Sublot, list[Delivery]] = {}
    for delivery, placement in targets.items():
        for line in delivery.lines:
            if (sublot := placement.get(line)) is line.sublot:
                continue
            if sublot:
                wanted[sublot] = wanted.get(sublot, ZERO) + line.quantity
                involved.setdefault(sublot, []).append(delivery)
            if line.sublot:
                involved.setdefault(line.sublot, []).append(delivery)
    leader = linked([involved[sublot] for sublot in wanted if wanted[sublot] > sublot.free])
    groups: dict[Delivery, _Targets] = {}
    for delivery, placement in targets.items():
        groups.setdefault(leader.get(delivery, delivery), {})[delivery] = placement
    return groups.values()


class _Trial:
    """A group's deliveries all let go, and choose again. The portfolio is only read."""

    def __init__(self, portfolio: Portfolio, targets: _Targets) -> None:
        self._portfolio = portfolio
        self._targets = targets
        self._freed: dict[Sublot, Decimal] = {}
        for delivery in targets:
            self._count({line: line.sublot for line in delivery.lines if line.sublot}, +1)

    def outcome(self) -> _Targets:
        """Those whose planned places still fit get them. The others take what is then left."""
        ranked = sorted(self._targets, key=self._portfolio.rank)
        outcome = {delivery: self._as_planned(delivery) for delivery in ranked}
        for delivery in ranked:
            outcome[delivery] = outcome[delivery] or self._anywhere(delivery)
        return outcome

    def _as_planned(self, delivery: Delivery) -> Placement:
        placement = self._targets[delivery]
        self._count(placement, -1)
        is_whole = len(placement) == len(delivery.lines)
        if is_whole and all(self._room(sublot) >= ZERO for sublot in placement.values()):
            return placement
        self._count(placement, +1)
        return {}

    def _anywhere(self, delivery: Delivery) -> Placement:
        placement: Placement = {}
        for lines in delivery.lines_by_product().values():
            if (packed := pack(lines, self._portfolio.options, self._room)) is None:
                return {}
            placement |= packed
        self._count(placement, -1)
        return placement

    def _room(self, sublot: Sublot) -> Decimal:
        return fit.free(sublot) + self._freed.get(sublot, ZERO)

    def _count(self, placement: dict[Line, Sublot], sign: int) -> None:
        for line, sublot in placement.items():
            self._freed[sublot] = self._freed.get(sublot, ZERO) + sign * line.quantity


def _apply(portfolio: Portfolio, outcome: _Targets) -> None:
    for delivery, placement in outcome.items():
        if delivery.covered and not placement:
            portfolio.release(delivery, "reallocated")
        elif any(line.sublot is not sublot for line, sublot in placement.items()):
            portfolio.place(delivery, placement, "reallocated")


def _urgent_claims(deliveries: list[Delivery]) -> Decimal:
    return claims(delivery for delivery in deliveries if delivery.urgent)


def _stakes(portfolio: Portfolio, deliveries: list[Delivery]) -> float:
    return sum(stake(portfolio, delivery) for delivery in deliveries)
