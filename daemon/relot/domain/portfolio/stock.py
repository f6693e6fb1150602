"""The portfolio's sublots, and the verbs that change what is on hand."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from relot.domain import fit
from relot.domain.changes import Changes
from relot.domain.doubts import Doubt, DoubtKey
from relot.domain.orders import Line
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.rules import Rules
from relot.domain.stock import Holds, Sublot, SublotKey, balance
from relot.domain.tally import Tally
from relot.domain.timeline import Movement, Timeline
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
        self.timelines: dict[SublotKey, Timeline] = {}  # of sublots whose events had a time
        self.forgotten_until: datetime | None = None  # how far the dropped histories reached
        self.all_counted: datetime | None = None  # when the latest complete export was taken
        self.doubts: dict[DoubtKey, Doubt] = {}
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

    def remembers(self, key: SublotKey, time: datetime) -> bool:
        """Whether all that has happened to the sublot since then is still known."""
        timeline = self.timelines.get(key)
        until = timeline.forgotten_until if timeline else self.forgotten_until
        return until is None or time >= until

    def last_counted(self, key: SublotKey) -> datetime | None:
        timeline = self.timelines.get(key)
        times = self.all_counted, timeline.last_count() if timeline else None
        return max(filter(None, times), default=None)

    def on_hand_at(self, key: SublotKey, time: datetime | None, ties: int) -> Decimal:
        if time and key in self.timelines:
            return self._timeline(key).on_hand_at(time, ties, self.on_hand(key))
        return self.on_hand(key)

    def ties(self, key: SublotKey, time: datetime | None) -> int:
        """How many of the sublot's events have had this very time."""
        if not time or key not in self.timelines:
            return 0
        return len(self._timeline(key).ties(time))

    def names_since(self, key: SublotKey, time: datetime | None) -> list[SublotKey]:
        """The codes that the goods have had since then. The last is the one that they have now."""
        names = [key]
        while time and (timeline := self.timelines.get(key)):
            relabel = next((each for each in timeline.after(time) if each.to), None)
            if not (relabel and relabel.to):
                break
            key, time = relabel.to, relabel.time
            names.append(key)
        return names

    def sublot(self, key: SublotKey) -> Sublot:
        """The sublot, which starts empty if it is new."""
        if (sublot := self.sublots.get(key)) is None:
            sublot = self.sublots[key] = Sublot(key)
            self.shelves.setdefault(key.product, []).append(sublot)
            self.changes.restocked[sublot] = None
        return sublot

    def add(self, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
        if time:
            self._insert(key, Movement(time, quantity))
        else:
            sublot = self.sublot(key)
            self.restock(sublot, sublot.on_hand + quantity, sublot.holds)

    def count(
        self, key: SublotKey, quantity: Decimal, time: datetime | None, routine: bool = False
    ) -> None:
        if not time and (timeline := self.timelines.get(key)) and timeline.movements:
            # It overrules all that has arrived, so it must be no earlier than any of that.
            last = max(filter(None, [timeline.movements[-1].time, self.all_counted]))
            if not (routine and self._timeline(key).confirm(last, quantity, self.on_hand(key))):
                self._replay_with(key, Movement(last, quantity, "count"))
        elif not time:
            sublot = self.sublot(key)
            self.restock(sublot, quantity, sublot.holds)
        elif not (routine and self._timeline(key).confirm(time, quantity, self.on_hand(key))):
            self._insert(key, Movement(time, quantity, "count"))

    def note_all_counted(self, time: datetime) -> None:
        """A complete export counts every sublot. One that relot hears of later was empty then."""
        self.all_counted = max(time, self.all_counted or time)

    def move_all(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        if time:
            mark = f"{self.ties(key, time)} {key}"
            self._insert(to, Movement(time, ZERO, mark=mark))
            self._insert(key, Movement(time, ZERO, "relabel", to, mark))
        else:
            self.add(to, self.on_hand(key), None)
            self.count(key, ZERO, None)

    def restock(self, sublot: Sublot, on_hand: Decimal, holds: Holds) -> None:
        tally, was = self.tally, sublot.on_hand
        is_plain = on_hand >= ZERO and was >= ZERO
        present = on_hand - was if is_plain else max(on_hand, ZERO) - max(was, ZERO)
        sublot.on_hand, sublot.holds = on_hand, holds
        usable = on_hand
        if holds or not is_plain:
            usable = ZERO if sublot.held else max(balance(on_hand, holds), ZERO)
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
                self.doubt(Discrepancy("below_zero", text, stock=stock))

    def _join_pallets(self, product: str) -> None:
        """For `Lots`, as lines that wait for a lot may count on its pallets so far."""

    def doubt(self, discrepancy: Discrepancy) -> None:
        self.changes.discrepancies.append(discrepancy)

    def forget_movements(self, before: datetime) -> None:
        for key, timeline in list(self.timelines.items()):
            if timeline.forget(before):
                self.changes.timelines[key] = None
            if not (timeline.movements or key in self.sublots):
                self._note_forgotten(timeline.forgotten_until)
                del self.timelines[key]
                self.changes.timelines[key] = None

    def _note_forgotten(self, until: datetime | None) -> None:
        self.forgotten_until = max(filter(None, [self.forgotten_until, until]), default=None)

    def _forget_all_movements(self) -> None:
        self.changes.timelines |= dict.fromkeys(self.timelines)
        self.timelines, self.forgotten_until, self.all_counted = {}, None, None

    def _timeline(self, key: SublotKey) -> Timeline:
        self.changes.timelines[key] = None
        if (timeline := self.timelines.get(key)) is None:
            timeline = self.timelines[key] = Timeline(forgotten_until=self.forgotten_until)
        return timeline

    def _insert(self, key: SublotKey, movement: Movement) -> None:
        """For a movement whose event had a time."""
        self._replay_with(key, movement)

    def _replay_with(self, key: SublotKey, movement: Movement) -> None:
        pending = [(key, movement)]
        while pending:
            key, movement = pending.pop(0)
            sublot, timeline = self.sublot(key), self._timeline(key)
            if self.all_counted and movement.time < self.all_counted:
                timeline.pin(self.all_counted, sublot.on_hand)  # even if the export lacked it
            pending += timeline.insert(movement, sublot.on_hand)
            self.restock(sublot, timeline.end, sublot.holds)

    def _drop(self, sublot: Sublot) -> None:
        del self.sublots[sublot.key]
        shelf = self.shelves[sublot.key.product]
        shelf.remove(sublot)
        if not shelf:
            del self.shelves[sublot.key.product]
