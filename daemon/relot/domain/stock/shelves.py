"""The portfolio's sublots, real and expected, and what each has to give."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from relot.domain.common import Common
from relot.domain.orders import Line
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.placing import fit
from relot.domain.stock import Holds, Sublot, SublotKey
from relot.domain.values import ZERO

_LONG_SHELF = 20  # sublots


class Stock:
    def __init__(self, common: Common) -> None:
        self._common = common
        self.sublots: dict[SublotKey, Sublot] = {}
        self.shelves: dict[str, list[Sublot]] = {}  # by product
        self.expected_sublots: dict[SublotKey, Sublot] = {}  # as `sublots`, for planned lots
        self.coming: dict[str, list[Sublot]] = {}  # as `shelves`, for planned lots
        self._withheld: dict[SublotKey, Decimal] = {}  # by all the doubts together
        # Of long shelves, which a decision packs many times over. By product, and what is wanted.
        self._options: dict[str, dict[object, list[Sublot]]] = {}

    def shelf(self, line: Line) -> Sequence[Sublot]:
        """The sublots of the line's product, real and expected."""
        if coming := self.coming.get(line.product):
            return [*self.shelves.get(line.product, ()), *coming]
        return self.shelves.get(line.product, ())

    def supply(self, key: SublotKey) -> Sublot:
        return self.sublots.get(key) or self.expected_sublots[key]

    def options(self, line: Line) -> list[Sublot]:
        """Do not change the list: lines that ask for the same may share it."""
        shelf = self.shelf(line)
        if len(shelf) < _LONG_SHELF or line.product in self.coming:
            return fit.options(line, shelf)
        known = self._options.setdefault(line.product, {})
        if (wants := fit.wants(line)) not in known:
            known[wants] = fit.options(line, shelf)
        return known[wants]

    def on_hand(self, key: SublotKey) -> Decimal:
        return sublot.on_hand if (sublot := self.sublots.get(key)) else ZERO

    def held(self, product: str) -> dict[SublotKey, Holds]:
        return {each.key: each.holds for each in self.shelves.get(product, ()) if each.holds}

    def sublot(self, key: SublotKey) -> Sublot:
        """The sublot, which starts empty if it is new."""
        self.keep(key.product)
        if (sublot := self.sublots.get(key)) is None:
            sublot = self.sublots[key] = Sublot(key, withheld=self._withheld.get(key, ZERO))
            self.shelves.setdefault(key.product, []).append(sublot)
            self._common.changes.restocked[sublot] = None
        return sublot

    def restock(self, sublot: Sublot, on_hand: Decimal, holds: Holds) -> None:
        self.keep(sublot.key.product)
        tally, was = self._common.tally, sublot.on_hand
        is_plain = on_hand >= ZERO and was >= ZERO
        present = on_hand - was if is_plain else max(on_hand, ZERO) - max(was, ZERO)
        sublot.on_hand, sublot.holds = on_hand, holds
        usable = on_hand
        if holds or sublot.withheld or not is_plain:
            usable = ZERO if sublot.held else max(sublot.balance, ZERO)
        gain, sublot.usable = usable - sublot.usable, usable
        sublot.free += gain
        if self._options:
            self._options.pop(sublot.key.product, None)
        tally.on_hand += present
        if present != gain:  # adding 0.00 would change how the total is written
            tally.held += present - gain
        self._common.changes.restocked[sublot] = None
        if gain > ZERO:
            self._common.changes.freed[sublot.key.product] = self._common.changes.eased[
                sublot.key.product
            ] = None
        elif sublot.free < ZERO:
            self._common.changes.overbooked[sublot] = None
        if gain and sublot.key.product in self.coming:
            self.join_pallets(sublot.key.product)
        if not is_plain:
            tally.below_zero += present - (on_hand - was)
            if on_hand < was:
                text = f"{sublot.key} stands at {on_hand}: more has left than relot knew of."
                stock = Holding(*sublot.key.published(), on_hand)
                self._common.report(Discrepancy("below_zero", text, stock=stock))

    def withhold(self, key: SublotKey, more: Decimal) -> None:
        if total := self._withheld.pop(key, ZERO) + more:
            self._withheld[key] = total
        if more and key in self.sublots:
            (sublot := self.sublot(key)).withheld = total
            self.restock(sublot, sublot.on_hand, sublot.holds)

    def join_pallets(self, product: str) -> None:
        """Link the product's expected sublots to the real ones that they will add to."""
        parts = self.coming.get(product, ())
        before = {part: (part.kin[:1], part.pallets) for part in parts}
        for sublot in fit.with_kin(parts):
            sublot.kin, sublot.pallets = (), ZERO
        families: dict[Sublot, list[Sublot]] = {}
        for part in parts:
            real = part.joins and self.sublots.get(part.joins[0])
            if part.usable and part.joins and real and real.usable:
                part.pallets = part.joins[1]
                families.setdefault(real, [real]).append(part)
        for kin in map(tuple, families.values()):
            for sublot in kin:
                sublot.kin = kin
        for part in parts:
            if part.kin and (part.kin[:1], part.pallets) != before[part]:
                self._common.changes.freed[product] = self._common.changes.eased[product] = None
            self.note_overbooking(part)

    def note_overbooking(self, sublot: Sublot) -> None:
        for each in sublot.kin or (sublot,):
            if fit.spare(each) < ZERO:
                self._common.changes.overbooked[each] = None

    def keep(self, product: str) -> None:
        """Before anything of the product changes."""
        if keep := self._common.keep:
            keep(product)

    def drop_if_empty(self, sublots: Iterable[Sublot]) -> None:
        """As a decision ends."""
        self._options.clear()
        for sublot in sublots:
            if not (sublot.on_hand or sublot.holds):
                known, shelves = (
                    (self.expected_sublots, self.coming)
                    if sublot.lot
                    else (self.sublots, self.shelves)
                )
                del known[sublot.key]
                shelves[product := sublot.key.product].remove(sublot)
                if not shelves[product]:
                    del shelves[product]
