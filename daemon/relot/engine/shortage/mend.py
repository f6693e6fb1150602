"""How much of which sublot would serve a waiting delivery.

New stock is not earmarked, so other waiting deliveries may take it first. To learn whether they
would, the mends are rehearsed, and raised by what is then still missing.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from itertools import permutations
from math import inf
from time import perf_counter

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.claim import beside_the_pinned
from relot.domain.placing.need import ties_among
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.decide.decider import Decider
from relot.engine.shortage.lacks import lacks, reach
from relot.engine.shortage.rehearsal import Rehearsal, rehearsing
from relot.engine.shortage.top_ups import FEW, Codes, Lack, allowed

_ROUNDS = 16
_OTHER_CODES = 3
_EXACT_ROUNDS = 4  # after these, each raise is doubled, to get past a long queue of rivals
_IN_EVERY_SEQUENCE = 3  # up to this many events are rehearsed in every sequence
_ONE_BY_ONE = 12  # up to this many forwards and backwards, and any more all at once

_Event = Callable[[Rehearsal], None]
_Outcome = tuple[list[Lack], dict[SublotKey, dict[Line, None]]]  # and who took from each sublot


@dataclass(slots=True)
class Mend:
    line: Line
    key: SublotKey
    held: bool
    quantity: Decimal
    codes: Codes
    barred: bool
    ahead: dict[Line, None] = field(default_factory=dict)  # of others, that would take from it
    for_rivals: bool = False  # the line lacks nothing until they have taken their share
    sure: bool = True  # false if no rehearsal has shown that it is enough


def mends(decider: Decider, delivery: Delivery, deadline: float = inf) -> list[Mend]:
    """No round of rehearsals begins after the deadline, which is a time of `perf_counter`."""
    portfolio = decider.portfolio
    best = _raised(decider, delivery, first := lacks(portfolio, delivery), deadline)
    if _merit(best) > (False, _total(first)):  # so another code may come cheaper after all
        for other in _in_other_codes(portfolio, delivery, _codes(first)):
            if perf_counter() <= deadline and (False, _total(other)) < _merit(best):
                best = min(best, _raised(decider, delivery, other, deadline), key=_merit)
    return best


def _in_other_codes(portfolio: Portfolio, delivery: Delivery, codes: Codes) -> list[list[Lack]]:
    """Each changes one tie's code. The cheapest come first."""
    if not codes or len(delivery.lines) > FEW:
        return []
    room = reach(portfolio, delivery)
    others = (
        lacks(portfolio, delivery, codes={tie: code})
        for tie, lines in ties_among(delivery.lines).items()
        for code in (allowed(portfolio.stock, tie, lines, room) if tie in codes else ())
        if code != codes[tie]
    )
    return sorted(filter(None, others), key=_total)[:_OTHER_CODES]


def _total(found: Iterable[Mend | Lack]) -> Decimal:
    return sum((each.quantity for each in found), ZERO)


def _merit(found: list[Mend]) -> tuple[bool, Decimal]:
    return not all(mend.sure for mend in found), _total(found)


def _raised(decider: Decider, delivery: Delivery, first: list[Lack], deadline: float) -> list[Mend]:
    """Until a rehearsal serves the delivery."""
    portfolio, found = decider.portfolio, {lack.line: Mend(*lack) for lack in first}
    if any(mend.barred for mend in found.values()):
        return [replace(mend, sure=False) for mend in found.values()]
    if not (
        delivery.waiting and (_has_mates(delivery) or _is_contested(portfolio, delivery, found))
    ):
        return list(found.values())
    tried = [_codes(found.values())]
    for number in range(_ROUNDS):
        if perf_counter() > deadline:
            break
        if (outcome := _still_lacking(decider, delivery, found)) is None:
            return list(found.values())
        lacking, ahead = outcome
        if not lacking or any(lack.barred for lack in lacking):
            break
        was, now = _codes(found.values()), _codes(lacking)
        if any(code and was.get(tie) not in (None, "", code) for tie, code in now.items()):
            # A mate would be served first, and in another code. So complete that one.
            if (codes := was | now) in tried:
                break
            tried.append(codes)
            found = {lack.line: Mend(*lack) for lack in lacks(portfolio, delivery, codes=codes)}
            continue
        for lack in lacking:
            mend = found.setdefault(lack.line, Mend(*lack._replace(quantity=ZERO), for_rivals=True))
            mend.quantity += lack.quantity * 2 ** max(0, number - _EXACT_ROUNDS)
            mend.ahead |= ahead.get(mend.key, {})
    return [replace(mend, sure=False) for mend in found.values()]


def _codes(found: Iterable[Mend | Lack]) -> dict[Tie, str]:
    of_needs = {id(each.codes): each.codes for each in found}
    return {tie: code for codes in of_needs.values() for tie, code in codes.items()}


def _has_mates(delivery: Delivery) -> bool:
    """In other deliveries, whose places may settle its codes."""
    return any(len(own) < len(tie.lines) for tie, own in ties_among(delivery.lines).items())


def _is_contested(portfolio: Portfolio, delivery: Delivery, found: Iterable[Line]) -> bool:
    """False if no other delivery could use the new stock, which spares the rehearsal."""
    first, room = portfolio.placing.policy.comes_first(delivery), beside_the_pinned()
    products = {line.product for line in found}
    others = {line.delivery for product in products for line in portfolio.placing.demand[product]}
    return (delivery.urgent and not first) or any(
        other.waiting
        and (other.urgent or not first)
        and all(
            line.product in products or fit.tightest(line, portfolio.stock.shelf(line), room.left)
            for line in other.lines
        )
        for other in others - {delivery}
    )


def _still_lacking(
    decider: Decider, delivery: Delivery, found: dict[Line, Mend]
) -> _Outcome | None:
    """After the first sequence of the mends that leaves the delivery waiting, if one does."""
    for sequence in _sequences(_events(found.values())):
        with rehearsing(decider) as rehearsal:
            for event in sequence:
                event(rehearsal)
                rehearsal.decide()
            if not delivery.covered:
                return _lacks_after(rehearsal, delivery, found)
    return None


def _lacks_after(rehearsal: Rehearsal, delivery: Delivery, found: dict[Line, Mend]) -> _Outcome:
    """Weaker ones may have got the new stock only because it was too little for this delivery."""
    portfolio, codes = rehearsal.portfolio, _codes(found.values())
    own = portfolio.placing.rank(delivery)
    weaker = {
        d for d, held in rehearsal.before.items() if not held and portfolio.placing.rank(d) > own
    }
    if not (lacking := lacks(portfolio, delivery, weaker, codes)):
        lacking, weaker = lacks(portfolio, delivery, codes=codes), set()
    return lacking, {
        key: {other: None for other in _newcomers(rehearsal, key) if other.delivery not in weaker}
        for key in {found.get(lack.line, lack).key for lack in lacking}
    }


def _newcomers(rehearsal: Rehearsal, key: SublotKey) -> list[Line]:
    sublot = rehearsal.portfolio.stock.sublots.get(key)
    return [
        line
        for line in fit.takers([sublot] if sublot else [])
        if line.delivery in rehearsal.before
        and rehearsal.before[line.delivery].get(line) is not line.sublot
    ]


def _events(found: Iterable[Mend]) -> list[_Event]:
    events: list[_Event] = []
    for mend in found:
        if mend.held:
            events.append(partial(Rehearsal.release, key=mend.key))
        if mend.quantity:
            events.append(partial(Rehearsal.classify, key=mend.key, quantity=mend.quantity))
    return events


def _sequences(events: list[_Event]) -> Iterable[Sequence[_Event]]:
    def all_at_once(rehearsal: Rehearsal) -> None:
        for event in events:
            event(rehearsal)

    if len(events) <= _IN_EVERY_SEQUENCE:
        return permutations(events)
    return [events, events[::-1]] if len(events) <= _ONE_BY_ONE else [[all_at_once]]
