"""The portfolio's sublots, and the doubts about them."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from relot.domain.changes import Changes
from relot.domain.doubts import Doubt, DoubtKey
from relot.domain.lag import IN_STEP, Lag
from relot.domain.orders import Line
from relot.domain.outputs import Discrepancy, DiscrepancyKind, Holding
from relot.domain.placing import fit
from relot.domain.rules import Rules
from relot.domain.stock import Holds, Sublot, SublotKey
from relot.domain.tally import Tally
from relot.domain.values import ZERO

_LONG_SHELF = 20  # sublots


class Stock:
    def __init__(self, rules: Rules, today: date) -> None:
        self.rules = rules
        self.today = today
        self.sublots: dict[SublotKey, Sublot] = {}
        self.shelves: dict[str, list[Sublot]] = {}  # by product
        self.expected_sublots: dict[SublotKey, Sublot] = {}  # as `sublots`, for planned lots
        self.coming: dict[str, list[Sublot]] = {}  # as `shelves`, for planned lots
        self.lags: dict[SublotKey, Lag] = {}
        self.doubts: dict[DoubtKey, Doubt] = {}
        self._withheld: dict[SublotKey, Decimal] = {}  # by all the doubts together
        self.tally = Tally()
        self.changes = Changes()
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
        if (sublot := self.sublots.get(key)) is None:
            sublot = self.sublots[key] = Sublot(key, withheld=self._withheld.get(key, ZERO))
            self.shelves.setdefault(key.product, []).append(sublot)
            self.changes.restocked[sublot] = None
        return sublot

    def restock(self, sublot: Sublot, on_hand: Decimal, holds: Holds) -> None:
        tally, was = self.tally, sublot.on_hand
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
        self.changes.restocked[sublot] = None
        if gain > ZERO:
            self.changes.freed[sublot.key.product] = self.changes.eased[sublot.key.product] = None
        elif sublot.free < ZERO:
            self.changes.overbooked[sublot] = None
        if gain and sublot.key.product in self.coming:
            self._join_pallets(sublot.key.product)
        if not is_plain:
            tally.below_zero += present - (on_hand - was)
            if on_hand < was:
                text = f"{sublot.key} stands at {on_hand}: more has left than relot knew of."
                stock = Holding(*sublot.key.published(), on_hand)
                self.report(Discrepancy("below_zero", text, stock=stock))

    def _join_pallets(self, product: str) -> None:
        """For `Lots`, as lines that wait for a lot may count on its pallets so far."""

    def report(self, discrepancy: Discrepancy) -> None:
        self.changes.discrepancies.append(discrepancy)

    def doubt(
        self, found: Discrepancy, about: str = "", withheld: Mapping[SublotKey, Decimal] = {}
    ) -> None:
        """It is reported as it opens, and stands until it is cleared."""
        if not (old := self.doubts.get(key := (found.kind, about))):
            self.report(found)
        since = old.since if old else self.today
        self.set_doubt(key, Doubt(found, since, tuple(sorted(withheld.items()))))

    def clear_doubt(self, kind: DiscrepancyKind, about: str = "") -> None:
        self.set_doubt((kind, about), None)

    def set_doubt(self, key: DoubtKey, doubt: Doubt | None) -> None:
        if (old := self.doubts.get(key)) == doubt:
            return
        self.changes.doubts[key] = None
        self.tally.doubts[key[0]] = self.tally.doubts.get(key[0], 0) + bool(doubt) - bool(old)
        more: dict[SublotKey, Decimal] = dict(doubt.withheld) if doubt else {}
        for name, quantity in old.withheld if old else ():
            more[name] = more.get(name, ZERO) - quantity
        if doubt:
            self.doubts[key] = doubt
        else:
            del self.doubts[key]
        for name, quantity in sorted(more.items()):
            if total := self._withheld.pop(name, ZERO) + quantity:
                self._withheld[name] = total
            if quantity and (sublot := self.sublots.get(name)):
                sublot.withheld = total
                self.restock(sublot, sublot.on_hand, sublot.holds)

    def set_lag(self, key: SublotKey, lag: Lag) -> None:
        if lag != self.lags.get(key, IN_STEP):
            self.changes.lags[key] = None
            self.lags[key] = lag
            if lag == IN_STEP:
                del self.lags[key]

    def take_lead(self, key: SublotKey, change: Decimal) -> Decimal:
        """The part of this change that exports have shown already. It explains them from now on."""
        lag = self.lags.get(key, IN_STEP)
        rose, fell = min(max(change, ZERO), lag.rose), min(max(-change, ZERO), lag.fell)
        self.set_lag(key, replace(lag.without_fall(fell), rose=lag.rose - rose))
        return rose - fell

    def _drop(self, sublot: Sublot) -> None:
        del self.sublots[sublot.key]
        shelf = self.shelves[sublot.key.product]
        shelf.remove(sublot)
        if not shelf:
            del self.shelves[sublot.key.product]
