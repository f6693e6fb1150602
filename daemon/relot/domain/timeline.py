"""What happened to one sublot, in the sequence of the events' times and not of their arrival."""

from bisect import bisect_left, bisect_right
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import Literal

from msgspec import Struct

from relot.domain import limits
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO


class Movement(Struct, omit_defaults=True, gc=False):
    """A change adds `quantity`, a count sets it, and a relabel took it all to `to`."""

    time: datetime
    quantity: Decimal
    kind: Literal["change", "count", "relabel"] = "change"
    to: SublotKey | None = None
    # A relabel and the changes that it makes to `to` share a mark, which keeps them together
    # among other movements of the same time.
    mark: str = ""


Forwarded = list[tuple[SublotKey, Movement]]


class Timeline(Struct, omit_defaults=True):
    start: Decimal = ZERO  # on hand before the first of the movements
    end: Decimal = ZERO  # and after the last
    movements: list[Movement] = []
    forgotten_until: datetime | None = None
    forgotten_count: datetime | None = None

    def last_count(self) -> datetime | None:
        times = (each.time for each in reversed(self.movements) if each.kind == "count")
        return next(times, self.forgotten_count)

    def after(self, time: datetime) -> list[Movement]:
        return self.movements[bisect_right(self.movements, time, key=attrgetter("time")) :]

    def ties(self, time: datetime) -> list[int]:
        """Where each event of this very time begins. One relabel may have several movements."""
        first = bisect_left(self.movements, time, key=attrgetter("time"))
        last = bisect_right(self.movements, time, key=attrgetter("time"))
        marks = ["", *(each.mark for each in self.movements[first:last])]
        return [first + n for n, mark in enumerate(marks[1:]) if not mark or mark != marks[n]]

    def on_hand_at(self, time: datetime, ties: int, on_hand: Decimal) -> Decimal:
        """After the first `ties` events of that very time. `on_hand` is what there is now."""
        self._absorb(on_hand - self.end)
        later = bisect_right(self.movements, time, key=attrgetter("time"))
        end = min(self.ties(time)[ties:], default=later)
        return _replay(self.start, self.movements[:end])[0]

    def pin(self, time: datetime, on_hand: Decimal) -> None:
        """Take what was there just before as counted, so that nothing older gets past it."""
        is_counted = any(self.movements[index].kind == "count" for index in self.ties(time))
        if not (is_counted or (self.forgotten_count and time <= self.forgotten_count)):
            count = Movement(time, self.on_hand_at(time, 0, on_hand), "count")
            self.movements.insert(bisect_left(self.movements, time, key=attrgetter("time")), count)

    def insert(self, movement: Movement, on_hand: Decimal) -> Forwarded:
        """Put the movement in its place by time. Afterwards `end` is what is on hand.

        If a relabel came after it, returns the changes that this means for the relabel's target.
        """
        self._absorb(on_hand - self.end)
        if self.forgotten_count and movement.time < self.forgotten_count:
            return []
        index = self._place_for(movement)
        self.movements.insert(index, movement)
        if index == len(self.movements) - 1:
            self.end, forwarded = _replay(self.end, [movement])
        else:
            self.end, forwarded = _replay(self.start, self.movements)
        self._drop(len(self.movements) - limits.MOVEMENTS_PER_SUBLOT)
        return forwarded

    def confirm(self, time: datetime, quantity: Decimal, on_hand: Decimal) -> bool:
        """Each export brings a count. Of a run of equal ones, keep only the first and the last."""
        run = [each for each in self.movements[-2:] if each.kind == "count" and each.time <= time]
        if len(run) < 2 or not run[0].quantity == run[1].quantity == quantity == on_hand:
            return False
        run[1].time = time
        return True

    def forget(self, before: datetime) -> bool:
        """False if there was nothing to forget."""
        old = bisect_right(self.movements, before, key=attrgetter("time"))
        self._drop(old)
        return bool(old)

    def _place_for(self, movement: Movement) -> int:
        """Equal times go by arrival, and what a relabel takes along arrived with that relabel."""
        index = bisect_right(self.movements, movement.time, key=attrgetter("time"))
        for earlier in reversed(range(index)) if movement.mark else ():
            if self.movements[earlier].time < movement.time:
                break
            if self.movements[earlier].mark == movement.mark:
                return earlier + 1
        return index

    def _absorb(self, change: Decimal) -> None:
        """Events with no time count as early as they can: just after the last count or relabel."""
        if not change:
            return
        self.end += change
        for index in reversed(range(len(self.movements))):
            if (last := self.movements[index]).kind != "change":
                self.movements.insert(index + 1, Movement(last.time, change))
                return
        self.start += change

    def _drop(self, count: int) -> None:
        if count <= 0:
            return
        old, self.movements = self.movements[:count], self.movements[count:]
        self.start, _ = _replay(self.start, old)
        self.forgotten_until = max(old[-1].time, self.forgotten_until or old[-1].time)
        for movement in old:
            if movement.kind == "count":
                self.forgotten_count = movement.time


def _replay(on_hand: Decimal, movements: list[Movement]) -> tuple[Decimal, Forwarded]:
    forwarded: Forwarded = []
    for movement in movements:
        if movement.to is None:
            on_hand = movement.quantity + (on_hand if movement.kind == "change" else ZERO)
            continue
        if more := on_hand - movement.quantity:
            change = Movement(movement.time, more, mark=movement.mark)
            forwarded.append((movement.to, change))
        movement.quantity, on_hand = on_hand, ZERO
    return on_hand, forwarded
