"""Taking over a plan that was made on a copy, while the portfolio went on changing."""

from collections.abc import Iterable
from decimal import Decimal

from relot.domain import fit
from relot.domain.groups import linked
from relot.domain.orders import Delivery
from relot.domain.packing import Ledger, Placement, pack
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
    return sublot.whole, sublot.key


def _groups(targets: _Targets) -> Iterable[_Targets]:
    """Steps belong together if one needs the room that another makes."""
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
    leader = linked([involved[sublot] for sublot in short])
    groups: dict[Delivery, _Targets] = {}
    for delivery, placement in targets.items():
        groups.setdefault(leader.get(delivery, delivery), {})[delivery] = placement
    return groups.values()


def _head(sublot: Sublot) -> Sublot:
    """Sublots that share goods go by one name."""
    return sublot.kin[0] if sublot.kin else sublot


class _Trial:
    """A group's deliveries all let go, and choose again. The portfolio is only read."""

    def __init__(self, portfolio: Portfolio, targets: _Targets) -> None:
        self._portfolio = portfolio
        self._targets = targets
        self._left = Ledger(fit.free)
        for delivery in targets:
            self._left.give_back({line: line.sublot for line in delivery.lines if line.sublot})

    def outcome(self) -> _Targets:
        """Those whose planned places still fit get them. The others take what is then left."""
        ranked = sorted(self._targets, key=self._portfolio.rank)
        outcome = {delivery: self._as_planned(delivery) for delivery in ranked}
        for delivery in ranked:
            outcome[delivery] = outcome[delivery] or self._anywhere(delivery)
        return outcome

    def _as_planned(self, delivery: Delivery) -> Placement:
        placement = self._targets[delivery]
        self._left.take(placement)
        is_whole = len(placement) == len(delivery.lines)
        if is_whole and not any(map(self._left.is_overbooked, placement.values())):
            return placement
        self._left.give_back(placement)
        return {}

    def _anywhere(self, delivery: Delivery) -> Placement:
        placement: Placement = {}
        for lines in delivery.lines_by_product().values():
            if (packed := pack(lines, self._portfolio.options, self._left.room)) is None:
                return {}
            placement |= packed
        self._left.take(placement)
        return placement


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
