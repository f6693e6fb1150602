"""Why a delivery is short, and what would mend it."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from math import inf
from operator import attrgetter

from relot.domain.orders import Delivery, Line
from relot.domain.outputs import Holder, Holding, Match, ShortCause, ShortLine
from relot.domain.placing import fit
from relot.domain.placing.need import by_product, needs
from relot.domain.placing.packing import pack
from relot.domain.placing.place import place_need
from relot.domain.placing.room import EMPTY
from relot.domain.placing.tie import Tie
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.values import ZERO
from relot.engine.decide.decider import Decider
from relot.engine.shortage.lacks import reach
from relot.engine.shortage.matches import match
from relot.engine.shortage.mend import Mend, mends
from relot.engine.shortage.top_ups import untied

# A best seller has hundreds of holders and a delivery may have thousands of lines, but an event
# must stay small.
_NAMES_PER_LINE = 20
_NAMES_PER_ORDER = 1_000
_MATCHES_PER_ORDER = 8


def short_lines(decider: Decider, delivery: Delivery, deadline: float = inf) -> list[ShortLine]:
    """The lines that keep an unserved delivery waiting."""
    shortfall = Shortfall(decider, delivery, deadline)
    return [shortfall.short_line(mend) for mend in shortfall.mends]


class Shortfall:
    """One unserved delivery. What its lines have in common is worked out once."""

    def __init__(self, decider: Decider, delivery: Delivery, deadline: float) -> None:
        self.mends = mends(decider, delivery, deadline)
        self._portfolio = decider.portfolio
        self._delivery = delivery
        self._lines = by_product(delivery.lines)
        self._names = max(1, min(_NAMES_PER_LINE, _NAMES_PER_ORDER // max(1, len(self.mends))))
        self._causes: dict[tuple[object, ...], ShortCause] = {}
        self._room = reach(self._portfolio, delivery)
        self._needs = {line.product: need for need in needs(delivery.lines) for line in need}
        self._told_with: dict[Tie, Mend] = {}
        for mend in self.mends:
            for tie in mend.line.ties if mend.line.delivery is delivery else ():
                if len(self._told_with) < _MATCHES_PER_ORDER:
                    self._told_with.setdefault(tie, mend)
        self.keepers = cache(self._keepers)
        self._is_unmatched = cache(self._fits_only_untied)
        self._pinners = cache(self._mates_in_place)

    def short_line(self, mend: Mend) -> ShortLine:
        line, is_own = mend.line, mend.line.delivery is self._delivery
        may_clash = is_own and line.ties and not mend.for_rivals
        if mend.barred or not is_own or (may_clash and self._is_unmatched(line.product)):
            cause: ShortCause = "unmatched"
            takers = self._pinners(line.ties) if is_own else []
        else:
            cause, takers = self._cause_alone(mend)
        return ShortLine(
            line=line.id,
            product=line.product,
            quantity=line.quantity,
            cause=cause,
            missing=mend.quantity,
            mend=Holding(*mend.key.published(), mend.quantity),
            release_hold=mend.held,
            taken_by=takers,
            sure=mend.sure,
            matches=[self._match(tie) for tie in line.ties if self._told_with.get(tie) is mend],
            mate=None if is_own else self.holders([line])[0],
            barred=mend.barred,
        )

    def holders(self, lines: Iterable[Line]) -> list[Holder]:
        """The deliveries of these lines, the strongest claim first."""
        held: dict[Delivery, Decimal] = {}
        for line in lines:
            held[line.delivery] = held.get(line.delivery, ZERO) + line.quantity
        return [
            Holder(
                delivery.order.id,
                held[delivery],
                delivery.due_date,
                delivery.locked,
                delivery.urgent,
            )
            for delivery in sorted(held, key=self._portfolio.placing.rank)[: self._names]
        ]

    def _cause_alone(self, mend: Mend) -> tuple[ShortCause, list[Holder]]:
        line = mend.line
        if (kind := (line.product, *fit.wants(line)[1:])) not in self._causes:
            self._causes[kind] = _cause(self._portfolio, line, self._lines[line.product])
        if (cause := "on_hold" if mend.held else self._causes[kind]) != "taken":
            return cause, []
        keepers, _ = self.keepers(tuple(self._portfolio.stock.options(line)))
        # A line that fits today is short if the other mends bring in rivals that take its stock.
        takers = keepers or self.holders(mend.ahead)
        return "taken" if takers else "fragmented", takers

    def _fits_only_untied(self, product: str) -> bool:
        options, room = self._portfolio.stock.options, self._room
        alone = pack([untied(line) for line in self._lines[product]], options, room.left)
        return bool(alone) and not place_need(self._needs[product], options, room)

    def _mates_in_place(self, ties: tuple[Tie, ...]) -> list[Holder]:
        """Those whose places settle a code."""
        placed = ((tie, ln, self._room.where(ln)) for tie in ties for ln in tie.lines)
        return self.holders({ln: None for tie, ln, s in placed if s and tie.code(s)})

    def _match(self, tie: Tie) -> Match:
        mend = self._told_with[tie]
        need = self._needs[mend.line.product]
        return match(self._portfolio.stock, tie, need, self._room, mend.codes)

    def _keepers(self, sublots: tuple[Sublot, ...]) -> tuple[list[Holder], Decimal]:
        """The deliveries on these sublots that do not give way, and what they hold in all."""
        lines = [
            line
            for line in fit.takers(sublots)
            if not self._portfolio.placing.policy.gives_way(line.delivery, self._delivery)
        ]
        return self.holders(lines), sum((line.quantity for line in lines), ZERO)


def _cause(portfolio: Portfolio, line: Line, siblings: list[Line]) -> ShortCause:
    """The line is judged together with those of its delivery that could take the same stock."""
    shelf = [
        sublot for sublot in portfolio.stock.shelves.get(line.product, ()) if sublot.on_hand > 0
    ]

    def suitable(own: Line) -> list[Sublot]:
        return fit.suitable(own, shelf)

    if not (matching := set(suitable(line))):
        same_grade = any(sublot.key.grade == line.grade for sublot in shelf)
        return "tone_missing" if same_grade else "no_stock"
    lines = [own for own in siblings if matching.intersection(suitable(own))]
    if pack(lines, suitable, EMPTY.left):
        return "taken"
    if pack(lines, suitable, attrgetter("on_hand")):
        return "on_hold"
    stock = {sublot for own in lines for sublot in suitable(own)}
    enough = sum(sublot.usable for sublot in stock) >= sum(own.quantity for own in lines)
    return "fragmented" if enough else "no_stock"
