"""The verbs that change what is on hand and on hold. Each goes through its product's journal.

A product has a journal only once one of its events has had a time, or it has been relabelled.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from msgspec.structs import replace

from relot.domain import limits
from relot.domain.common import Common, Keyed
from relot.domain.outputs import Discrepancy, Holding
from relot.domain.stock import NO_HOLDS, SublotKey
from relot.domain.stock.doubts import Doubts
from relot.domain.stock.journal import OPENINGS, Journal, Opening, names_through
from relot.domain.stock.movements import NO_TIME, Goods, Kind, Movement, play
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO

_INSTANT = timedelta(microseconds=1)
_READ_THE_STOCK = "count", "relabel", "release"
_OF_HOLDS: tuple[Kind, ...] = "hold", "release", "relabel"


class Journals(Keyed[str, Journal]):
    """By product."""

    def __init__(self, common: Common, stock: Stock, doubts: Doubts) -> None:
        super().__init__(common)
        self._stock = stock
        self._doubts = doubts
        self.before_forgetting: Callable[[str, list[Movement]], None] = lambda *_: None
        self.movements = 0  # the number of the latest
        self.forgotten_until: datetime | None = None  # how far the dropped openings reached
        self.all_counted: datetime | None = None  # when the latest complete export was taken

    def restore(self, product: str, journal: Journal) -> None:
        self._all[product] = journal

    def remembers(self, key: SublotKey, time: datetime) -> bool:
        """Whether all that has happened to the sublot since then is still known."""
        opening = self._opening(key)
        until = opening.forgotten_until if opening else self.forgotten_until
        return until is None or time >= until

    def after(self, product: str, time: datetime | None) -> list[Movement]:
        return self._all[product].after(time) if time and product in self._all else []

    def counts_after(self, key: SublotKey, time: datetime | None) -> list[Movement]:
        """Those that overrule a movement of that time."""
        later = self.after(key.product, time)
        names = names_through(key, later)
        return [each for each in later if each.kind == "count" and each.key in names]

    def names_since(self, key: SublotKey, time: datetime | None) -> list[SublotKey]:
        """The codes that the goods have had since then. The last is the one that they have now."""
        return names_through(key, self.after(key.product, time))

    def on_hand_at(self, product: str, time: datetime | None) -> dict[SublotKey, Decimal]:
        then = {each.key: each.on_hand for each in self._stock.shelves.get(product, ())}
        if self.after(product, time):
            shelf, _ = self._all[product].replay(time)
            then |= {key: goods.on_hand for key, goods in shelf.items()}
        return then

    def unsure(self, key: SublotKey) -> Decimal:
        doubt = self._doubts.get(("unsure_count", str(key))) if self._doubts else None
        return doubt.discrepancy.stock.quantity if doubt and doubt.discrepancy.stock else ZERO

    def next_number(self) -> int:
        self.movements += 2  # the one between is for `_pin`
        return self.movements

    def add(self, key: SublotKey, quantity: Decimal, time: datetime | None) -> None:
        latest = self._common.changes.misdated  # a misdated loss counts as late as it can
        if then := time or (latest if quantity < ZERO and latest != NO_TIME else None):
            movement = self._movement(then, key, "change", quantity)
            movement.misdated = not time
            self._enter_timed(movement)
        else:
            self._enter_difference(key, quantity)

    def count(
        self, counts: Mapping[SublotKey, Decimal], time: datetime | None, exported: bool = False
    ) -> None:
        """Of one product. With no time, a count overrules all that has arrived."""
        journal = self._all.get(product := next(iter(counts)).product)
        self._stock.keep(product)
        known, movements = self.on_hand_at(product, time), []
        for key, quantity in counts.items():
            agreed, is_doubted = quantity == known.get(key, ZERO), bool(self.unsure(key))
            if exported and agreed and (is_doubted or not time):  # the ERP has nothing new to say
                continue
            last = None if time or not journal else next(journal.latest(key), None)
            if not time and (self._common.changes.misdated or not last or last.misdated):
                self.recount(key, quantity)
                continue
            then = time or max(last.time if last else NO_TIME, self.all_counted or NO_TIME)
            count = self._movement(then, key, "count", quantity, time)
            count.agreed, count.exported = agreed and not is_doubted, exported
            movements.append(count)
        if journal and exported:
            self._thin_out(journal, movements)
        if movements:
            self._enter_timed(*movements)

    def recount(self, key: SublotKey, quantity: Decimal) -> None:
        """A count that overrules nothing which arrives afterwards."""
        self._enter_difference(key, quantity - self._stock.on_hand(key), self.unsure(key))

    def hold(
        self, kind: Kind, key: SublotKey, name: str, quantity: Decimal | None, time: datetime | None
    ) -> None:
        """A hold or a release."""
        if not (time or self._opening(key)):
            self._apply([Movement(0, NO_TIME, key, kind, quantity, name)])
            return
        # With no time, a hold counts as early as it can, and a release as late.
        then = time or self._last_time([key], _OF_HOLDS if kind == "hold" else ())
        movement = self._movement(then, key, kind, quantity, time)
        movement.hold = name
        self._enter_timed(movement)

    def move_all(self, key: SublotKey, to: SublotKey, time: datetime | None) -> None:
        movement = self._movement(time or self._last_time([key, to]), key, "relabel", None, time)
        movement.to = to
        self._enter_timed(movement)

    def note_all_counted(self, time: datetime) -> None:
        """A complete export counts every sublot. One that relot hears of later was empty then."""
        self.all_counted = max(time, self.all_counted or time)

    def doubt_hold(self, key: SublotKey, why: str) -> None:
        self._common.report(
            Discrepancy("unsure_hold", f"{key} {why}. Send what is held of it now.")
        )

    def forget_before(self, before: datetime) -> None:
        for product, journal in list(self._all.items()):
            if oldest := journal.older_than(before):
                self._fold(product, oldest)
            used = {key for each in journal.movements for key in (each.key, each.to)}
            for key in [key for key in journal.openings if key not in used]:
                if key not in self._stock.sublots:
                    times = self.forgotten_until, journal.openings.pop(key).forgotten_until
                    self.forgotten_until = max(filter(None, times), default=None)
                    self._common.changes.pages[product, OPENINGS] = None
            if not journal.openings:
                del self._all[product]

    def forget_all(self) -> None:
        for product, journal in self._all.items():
            self._fold(product, journal.movements)
        self._all, self.forgotten_until, self.all_counted = {}, None, None

    def _fold(self, product: str, oldest: list[Movement]) -> None:
        self._stock.keep(product)
        self.before_forgetting(product, oldest)
        self._note_pages(product, self._all[product].fold(oldest))

    def _opening(self, key: SublotKey) -> Opening | None:
        return journal.openings.get(key) if (journal := self._all.get(key.product)) else None

    def _movement(
        self,
        then: datetime,
        key: SublotKey,
        kind: Kind,
        quantity: Decimal | None,
        is_timed: object = True,
    ) -> Movement:
        arrived = None if is_timed else self._common.today
        return Movement(self.next_number(), then, key, kind, quantity, arrived=arrived)

    def _last_time(self, keys: Sequence[SublotKey], kinds: Sequence[Kind] = ()) -> datetime:
        journal = self._all.get(keys[0].product)
        for each in reversed(journal.movements if journal else ()):
            if any(map(each.touches, keys)) and (each.kind in kinds or not kinds):
                return each.time
        return NO_TIME

    def _enter_difference(self, key: SublotKey, quantity: Decimal, settles: Decimal = ZERO) -> None:
        """With no time, it counts as early as it can without changing what any movement found."""
        sublot = self._stock.sublot(key)
        if opening := self._opening(key):
            journal = self._all[key.product]
            reader = next((m for m in journal.latest(key) if m.kind in _READ_THE_STOCK), None)
            if reader or opening.unsure:
                then = reader.time if reader else NO_TIME
                movement = self._movement(then, key, "change", quantity, is_timed=False)
                movement.settles = settles
                self._insert(journal, movement)
                self._apply([movement])
                return
            opening.on_hand += quantity
            self._common.changes.pages[key.product, OPENINGS] = None
        elif settles:
            self._doubt_count(key, ZERO)
        self._stock.restock(sublot, sublot.on_hand + quantity, sublot.holds)

    def _enter_timed(self, *movements: Movement) -> None:
        self._stock.keep(product := movements[0].key.product)
        must_replay = False
        journal = self._all.get(product) or self._all.setdefault(product, Journal())
        for movement in movements:
            for key in filter(None, (movement.key, movement.to)):
                if key not in journal.openings:
                    self._open(journal, key)
                if self.all_counted and movement.time < self.all_counted and not movement.arrived:
                    self._pin(journal, key, movement.number - 1, self.all_counted)
            if self._is_past_recall(journal.openings[movement.key], movement):
                movement.quantity = ZERO
            later = journal.after(movement.time)
            must_replay |= any(_bears_on(movement, each) for each in later)
            self._insert(journal, movement)
        if must_replay:
            self._follow(*journal.replay())
        else:
            self._apply(movements)

    def _open(self, journal: Journal, key: SublotKey) -> None:
        goods = self._goods(key)
        opening = Opening(key, goods.on_hand, goods.holds, goods.unsure, self.forgotten_until)
        journal.openings[key] = opening
        self._common.changes.pages[key.product, OPENINGS] = None

    def _insert(self, journal: Journal, movement: Movement) -> None:
        product = movement.key.product
        if len(journal.movements) >= limits.MOVEMENTS_PER_PRODUCT:
            oldest = journal.movements[: 1 + limits.MOVEMENTS_PER_PRODUCT // 10]
            if oldest := [each for each in oldest if each.time <= movement.time]:
                self._fold(product, oldest)
        self._common.changes.pages[product, journal.insert(movement)] = None

    def _pin(self, journal: Journal, key: SublotKey, number: int, time: datetime) -> None:
        """A complete export has counted the sublot even if it lacked it, so nothing gets past."""
        before = time - _INSTANT
        counts = (m for m in journal.after(before - _INSTANT) if m.kind == "count" and m.key == key)
        is_forgotten = not self.remembers(key, before)
        if not (is_forgotten or any(each.time <= time for each in counts)):
            quantity = journal.replay(before)[0][key].on_hand
            count = Movement(number, before, key, "count", quantity, agreed=True, exported=True)
            self._insert(journal, count)

    def _is_past_recall(self, opening: Opening, movement: Movement) -> bool:
        """Whether it is a change that a forgotten count overrules. Any that old is reported."""
        until, key = opening.forgotten_until, movement.key
        if not (until and movement.time < until and movement.kind in ("change", "relabel")):
            return False
        if movement.arrived:
            return False
        is_counted = movement.kind == "change" and movement.time < (opening.counted or NO_TIME)
        what = "left out, as there was a count since" if is_counted else "booked"
        text = (
            f"A movement of {key} is from before all that relot remembers. It is {what}. "
            "Count the sublot."
        )
        self._common.report(Discrepancy("unsure_count", text))
        return is_counted

    def _thin_out(self, journal: Journal, counts: list[Movement]) -> None:
        """Each export brings a count. Of a run of equal ones, keep only the first and the last."""
        recent: dict[SublotKey | None, list[Movement]] = {}
        for each in journal.movements:
            recent.setdefault(each.key, []).append(each)
            recent.setdefault(each.to, []).append(each)
        middles = []
        for count in counts:
            run = [m for m in recent.get(count.key, [])[-2:] if m.exported and m.time <= count.time]
            if [each.quantity for each in run] == [count.quantity] * 2:
                middles.append(run[1])
        if middles:
            self._note_pages(middles[0].key.product, journal.remove(middles))

    def _goods(self, key: SublotKey) -> Goods:
        sublot, unsure = self._stock.sublots.get(key), self.unsure(key)
        on_hand, holds = (sublot.on_hand, sublot.holds) if sublot else (ZERO, NO_HOLDS)
        return Goods(on_hand, {**holds}, unsure)

    def _apply(self, movements: Sequence[Movement]) -> None:
        """For movements that no later one depends on, and that so need no replay."""
        if len(movements) == 1 and (only := movements[0]).kind == "change" and not only.settles:
            sublot = self._stock.sublot(only.key)
            self._stock.restock(sublot, sublot.on_hand + (only.quantity or ZERO), sublot.holds)
            return
        keys = (key for each in movements for key in (each.key, each.to) if key)
        shelf = {key: self._goods(key) for key in keys}
        self._follow(shelf, play(shelf, movements))

    def _follow(self, shelf: dict[SublotKey, Goods], blind: list[Movement]) -> None:
        for key, goods in sorted(shelf.items()):
            sublot = self._stock.sublots.get(key)
            was = (sublot.on_hand, sublot.holds) if sublot else (ZERO, NO_HOLDS)
            if (goods.on_hand, goods.holds) != was:
                # A hold may overtake its sublot's classification, so an unknown one is made empty.
                self._stock.restock(self._stock.sublot(key), goods.on_hand, goods.holds or NO_HOLDS)
            if goods.unsure != self.unsure(key):
                self._doubt_count(key, goods.unsure)
        for movement in blind:
            time = None if movement.arrived else movement.time
            key = self.names_since(movement.to or movement.key, time)[-1]
            if (
                key in self._stock.sublots
                and self._stock.sublots[key].holds
                and not movement.reported
            ):
                noted = replace(movement, reported=True)  # a savepoint may share the old one
                self.doubt_hold(key, "stays held whole, as relot knew of no goods under its hold")
                if journal := self._all.get(key.product):
                    self._note_pages(key.product, journal.swap(movement, noted))

    def _doubt_count(self, key: SublotKey, unsure: Decimal) -> None:
        if not unsure:
            self._doubts.clear("unsure_count", str(key))
            return
        what = f"{-unsure} left, which relot now withholds" if unsure < ZERO else f"{unsure} came"
        text = (
            f"A count of {key} agreed with relot, but late events say that before it {what}. "
            "One sender's clock may be wrong, or the ERP behind. Check that, and count again."
        )
        found = Discrepancy("unsure_count", text, stock=Holding(*key.published(), unsure))
        self._doubts.put(found, str(key), {key: -unsure} if unsure < ZERO else {})

    def _note_pages(self, product: str, pages: list[int]) -> None:
        self._common.changes.pages |= dict.fromkeys((product, page) for page in pages)


def _bears_on(movement: Movement, later: Movement) -> bool:
    """Whether their sequence matters."""
    is_shared = later.touches(movement.key) or bool(movement.to and later.touches(movement.to))
    return is_shared and not (movement.kind == "change" and later.kind in ("change", "hold"))
