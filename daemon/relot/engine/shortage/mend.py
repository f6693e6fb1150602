"""How much of which sublot would serve a waiting order.

New stock is not earmarked, so a mend is the line's own gap plus what rivals could take first. It
errs on the safe side, and holds in whatever sequence the lots are classified.
"""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from relot.domain.orders import Line, Order
from relot.domain.packing import pack
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO


class Mend(NamedTuple):
    """A sublot on hold is named only if the line can name no other. It must be released too."""

    line: Line
    sublot: Sublot
    quantity: Decimal
    ahead: list[Line]  # of other orders, which could take from the sublot first


def mends(portfolio: Portfolio, order: Order) -> list[Mend]:
    """More stock wakes more rivals, who call for more stock, until no further one wakes."""
    outlook = _Outlook(portfolio, order)
    while True:
        found = [mend for lines in outlook.wanted.values() for mend in outlook.mend(lines)]
        if not outlook.wake_rivals(found):
            return found


def gives_way(portfolio: Portfolio, holder: Order, order: Order) -> bool:
    """Whether the order can count on getting what the holder has."""
    return _comes_first(portfolio, order) and not (holder.urgent or holder.pinned)


def _comes_first(portfolio: Portfolio, order: Order) -> bool:
    return order.urgent and portfolio.rules.urgent_policy == "first"


def _hardest_first(line: Line) -> tuple[bool, bool, bool, Decimal]:
    return line.shipped_from is None, not line.tone, not line.caliber, -line.quantity


class _Outlook:
    def __init__(self, portfolio: Portfolio, order: Order) -> None:
        self.wanted = order.lines_by_product()
        self._portfolio = portfolio
        self._order = order
        self._comes_first = _comes_first(portfolio, order)
        self._rivals: set[Order] = set()
        # Without a re-solve, rivals get free stock only. With one, they may push others aside.
        self._resolving = False
        # An order that one event displaces may come back at the next, on any sublot.
        self._unsettled = False
        self._room = cache(Sublot.room)
        self._reach = cache(self._within_reach)

    def mend(self, lines: list[Line]) -> list[Mend]:
        """For the order's lines of one product."""
        product = lines[0].product
        rivals = [line for line in self._portfolio.demand[product] if line.order in self._rivals]
        if self._fit_already(lines, rivals):
            return []
        shelf = [sublot for sublot in self._portfolio.shelves.get(product, ()) if not sublot.held]
        load: dict[Sublot, Decimal] = {}
        added: dict[Sublot, Decimal] = {}
        found = []
        for line in sorted(lines, key=_hardest_first):
            if not any(line.accepts(sublot.key) for sublot in shelf):
                key = line.shipped_from or SublotKey(product, line.tone, line.caliber, line.grade)
                shelf.append(self._portfolio.sublots.get(key) or Sublot(key))
            top_ups = (
                self._top_up(line, sublot, load.get(sublot, ZERO), added.get(sublot, ZERO), rivals)
                for sublot in shelf
                if line.accepts(sublot.key)
            )
            best = min(top_ups, key=lambda mend: (mend.sublot.held, mend.quantity, mend.sublot.key))
            load[best.sublot] = load.get(best.sublot, ZERO) + line.quantity
            added[best.sublot] = added.get(best.sublot, ZERO) + best.quantity
            if best.quantity or best.sublot.held:
                found.append(best)
        return found

    def wake_rivals(self, found: list[Mend]) -> bool:
        """Take in the waiting orders that these mends could bring in. False if there are none."""
        before = len(self._rivals), self._resolving, self._unsettled
        gains: dict[str, dict[Sublot, Decimal]] = {}
        for mend in found:
            gain = gains.setdefault(mend.line.product, {})
            released = mend.sublot.on_hand - mend.sublot.usable
            gain[mend.sublot] = gain.get(mend.sublot, released) + mend.quantity

        def hopeful(products: Iterable[str], room: Callable[[Sublot], Decimal]) -> list[Order]:
            demand = self._portfolio.demand
            others = {line.order for product in products for line in demand[product]}
            return [
                other
                for other in others - {self._order}
                if other.waiting
                and (other.urgent or not self._comes_first)
                and all(self._could_fit(line, room, gains) for line in other.lines)
            ]

        # Between two events, even the weakest order can take what the first one brought.
        one_event = len(found) == 1 and not (found[0].sublot.held and found[0].quantity)
        # Under the paper's policy, a re-solve may give the order's stock to a heavier one.
        exposed = self._order.urgent and not self._comes_first
        if any(other.urgent for other in hopeful(self.wanted if exposed else gains, self._room)):
            self._resolving = True
            self._unsettled |= not (one_event or self._comes_first)
        elif exposed and not one_event:
            # The order sets off a re-solve itself, unless it is hopeless until the last event.
            self._resolving |= len(gains) < len(found) or any(
                mend.sublot.held or self._could_fit(mend.line, self._room, {}) for mend in found
            )
        if self._resolving:
            self._rivals.update(hopeful(self.wanted, self._room))
        elif not self._comes_first:
            rank = self._portfolio.rank
            for other in hopeful(gains, self._reach):
                if not one_event or rank(other) < rank(self._order):
                    self._rivals.add(other)
        return (len(self._rivals), self._resolving, self._unsettled) != before

    def _could_fit(
        self,
        line: Line,
        room: Callable[[Sublot], Decimal],
        gains: dict[str, dict[Sublot, Decimal]],
    ) -> bool:
        gain = gains.get(line.product, {})
        return any(
            line.accepts(sublot.key) and room(sublot) + gain.get(sublot, ZERO) >= line.quantity
            for sublot in (*gain, *self._portfolio.shelves.get(line.product, ()))
        )

    def _fit_already(self, lines: list[Line], rivals: list[Line]) -> bool:
        def left(sublot: Sublot) -> Decimal:
            ahead = self._ahead(sublot, ZERO, rivals)
            return self._reach(sublot) - sum((line.quantity for line in ahead), ZERO)

        portfolio = self._portfolio
        if pack(lines, portfolio.options, left):
            return True
        if not self._comes_first:
            return False
        served = [
            line
            for line in portfolio.demand[lines[0].product]
            if line.sublot and line.order.urgent and not line.order.locked
        ]
        return pack(served + rivals + lines, portfolio.options, self._room) is not None

    def _top_up(
        self, line: Line, sublot: Sublot, load: Decimal, added: Decimal, rivals: list[Line]
    ) -> Mend:
        """`load` and `added` are what the order's harder lines take from it and bring to it."""
        added += sublot.on_hand - sublot.usable
        quantity = ZERO
        while True:
            ahead = self._ahead(sublot, added + quantity, rivals)
            needed = sum((rival.quantity for rival in ahead), load + line.quantity)
            if (gap := needed - self._reach(sublot) - added) <= quantity:
                return Mend(line, sublot, quantity, ahead)
            quantity = gap

    def _ahead(self, sublot: Sublot, added: Decimal, rivals: list[Line]) -> list[Line]:
        """The lines of other orders that could come onto the sublot."""
        size = added + (self._room(sublot) if self._resolving else sublot.free)

        def could_come(line: Line) -> bool:
            return line.quantity <= size and line.accepts(sublot.key)

        ahead = [line for line in rivals if could_come(line)]
        elsewhere = [line for line in rivals if not could_come(line)]
        if self._unsettled or (
            self._resolving and pack(elsewhere, self._portfolio.options, self._reach) is None
        ):
            ahead += (  # served lines that may be moved here
                line
                for line in self._portfolio.demand[sublot.key.product]
                if line.sublot not in (None, sublot)
                and not (line.order.pinned or gives_way(self._portfolio, line.order, self._order))
                and could_come(line)
            )
        return ahead

    def _within_reach(self, sublot: Sublot) -> Decimal:
        if not self._comes_first:
            return sublot.free
        yielding = (
            line.quantity
            for line in sublot.holders
            if gives_way(self._portfolio, line.order, self._order)
        )
        return sum(yielding, sublot.free)
