"""The rules of the MILP, one function each. Numbers in brackets are the paper's equations."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache

from relot.domain.orders import Line
from relot.domain.placing.claim import claims
from relot.domain.placing.need import ties_among
from relot.domain.placing.tie import Code, Tie
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.optimizer.problem import TIE, Allocation
from relot.optimizer.variables import SCALE, Variables


def weigh_deliveries(v: Variables) -> None:
    """[1]"""
    for delivery, column in v.served.items():
        v.model.cost[column] = v.problem.weight[delivery] * SCALE


def reserve_lines_whole(v: Variables) -> None:
    """[3], [4] and [6] in one equation: a line's U add up to its delivery's Y."""
    for delivery, lines in v.problem.lines.items():
        served = v.served[delivery]
        for line in lines:
            if len(sublots := v.problem.options[line]) == 1:
                v.reserved[line] = {sublots[0]: served}
                continue
            columns = v.reserved[line] = {sublot: v.model.add_variable() for sublot in sublots}
            v.model.add_row(dict.fromkeys(columns.values(), 1.0) | {served: -1.0}, 0, 0)


def meet_quotas(v: Variables) -> None:
    """[2], for as many urgent deliveries as the stock allows."""
    for deliveries, least in v.problem.quotas:
        terms = {v.served[delivery]: float(delivery.claim) for delivery in deliveries}
        if least == claims(deliveries):
            for column in terms:
                v.model.lower[column] = 1.0
        else:
            v.model.add_row(terms, low=float(least) - TIE)


def respect_stock(v: Variables) -> None:
    """[5] and [8], for the sublots that could be overbooked."""
    loads = _loads(v, v.reserved)
    drawn: dict[Sublot, int] = {}  # the share of its pallets that a lot's rest counts on
    for real in dict.fromkeys(sublot.kin[0] for sublot in list(loads) if sublot.kin):
        for rest in real.kin[1:]:
            column = drawn[rest] = v.model.add_variable()
            v.model.integral[column] = False
            loads.setdefault(rest, {})[column] = -rest.pallets
            loads.setdefault(real, {})[column] = rest.pallets
    for sublot, load in loads.items():
        room = v.problem.room[sublot]
        if sublot.kin or sum(load.values()) > room:
            _add_stock_row(v, sublot, load, room)

    def shares(allocation: Allocation) -> dict[int, float]:
        left = v.problem.left_by(allocation)
        return {col: float(max(-left[rest], ZERO) / rest.pallets) for rest, col in drawn.items()}

    v.derived += [shares] if drawn else []


def keep_ties(v: Variables) -> None:
    """A tie has a binary for each code, at most one of them 1. Its lines' U stay under those."""
    chosen: dict[Tie, dict[Code, int]] = {}
    for tie, lines in ties_among(v.reserved).items():
        codes = dict.fromkeys(tie.code(sublot) for line in lines for sublot in v.reserved[line])
        if len(lines) == 1 or len(codes) == 1:
            continue
        own = chosen[tie] = {code: v.model.add_variable() for code in codes if code}
        one = dict.fromkeys(own.values(), 1.0)
        if all(line.delivery is lines[0].delivery for line in lines):  # which is tighter
            v.model.add_row(one | {v.served[lines[0].delivery]: -1.0}, high=0)
        else:
            v.model.add_row(one, high=1)
        expected = {column: 1.0 for code, column in own.items() if not isinstance(code, str)}
        for line in lines:
            for code, terms in _by_code(v, tie, line).items():
                if code:
                    v.model.add_row(terms | {own[code]: -1.0}, high=0)
                elif expected:
                    v.model.add_row(terms | expected, high=1)
        # Implied, but without it the relaxation fills the sublots of several codes at once.
        for sublot, load in _loads(v, lines).items():
            if (code := tie.code(sublot)) and sum(load.values()) > (most := v.problem.most(sublot)):
                _add_stock_row(v, sublot, load | {own[code]: -most}, ZERO)

    def taken(allocation: Allocation) -> dict[int, float]:
        places = (each for placement in allocation.values() for each in placement.items())
        codes = ((tie, tie.code(sublot)) for line, sublot in places for tie in line.ties)
        return {chosen[tie][code]: 1.0 for tie, code in codes if code and tie in chosen}

    v.derived += [taken] if chosen else []


RULES: list[Callable[[Variables], None]] = [
    weigh_deliveries,
    reserve_lines_whole,
    meet_quotas,
    respect_stock,
    keep_ties,
]


def _loads(v: Variables, lines: Iterable[Line]) -> dict[Sublot, dict[int, Decimal]]:
    loads: dict[Sublot, dict[int, Decimal]] = {}
    for line in lines:
        for sublot, column in v.reserved[line].items():
            load = loads.setdefault(sublot, {})
            load[column] = load[column] + line.quantity if column in load else line.quantity
    return loads


def _add_stock_row(v: Variables, sublot: Sublot, load: dict[int, Decimal], most: Decimal) -> None:
    """Solvers' tolerances are absolute, so every row is brought to about a thousand."""
    shift = 3 - (sublot.whole if sublot.kin else v.problem.room[sublot]).adjusted()
    terms = {column: _shifted(quantity, shift) for column, quantity in load.items()}
    v.model.add_row(terms, high=_shifted(most, shift))


def _by_code(v: Variables, tie: Tie, line: Line) -> dict[Code, dict[int, float]]:
    terms: dict[Code, dict[int, float]] = {}
    for sublot, column in v.reserved[line].items():
        terms.setdefault(tie.code(sublot), {})[column] = 1.0
    return terms


@lru_cache(4_096)
def _shifted(quantity: Decimal, places: int) -> float:
    return float(quantity.scaleb(places))
