"""One product's recent movements, in the sequence of their times and not of their arrival.

What is on hand and on hold is what a replay of the journal gives. So a late event needs no rule of
its own: it is put in its place, and all that follows is played again.
"""

from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import takewhile
from operator import attrgetter

from msgspec import Struct

from relot.domain.stock import SublotKey
from relot.domain.stock.movements import NO_TIME, Goods, Movement, play
from relot.domain.values import ZERO

OPENINGS = 0  # the page that holds them
_PAGE = 16  # movements

_time, _place = attrgetter("time"), attrgetter("time", "number")


class Opening(Struct, omit_defaults=True, gc=False):
    """A sublot before the first movement that is remembered."""

    key: SublotKey
    on_hand: Decimal = ZERO
    holds: dict[str, Decimal | None] = {}
    unsure: Decimal = ZERO
    forgotten_until: datetime | None = None
    counted: datetime | None = None  # the latest of the forgotten counts

    def goods(self) -> Goods:
        return Goods(self.on_hand, {**self.holds}, self.unsure)


class Journal:
    """It is stored in pages, by arrival. So a movement rewrites one page, however late it is."""

    def __init__(
        self, openings: Iterable[Opening] = (), pages: dict[int, list[Movement]] | None = None
    ) -> None:
        self.openings = {each.key: each for each in openings}
        self.pages = dict(sorted(pages.items())) if pages else {}
        self.movements = sorted((m for page in self.pages.values() for m in page), key=_place)

    def insert(self, movement: Movement) -> int:
        """Returns its page. Equal times go by arrival."""
        insort(self.movements, movement, key=_place)
        number = next(reversed(self.pages), OPENINGS)
        if number == OPENINGS or len(self.pages[number]) >= _PAGE:
            self.pages[number := number + 1] = []
        self.pages[number].append(movement)
        return number

    def remove(self, movements: list[Movement]) -> list[int]:
        """Returns the pages that they were on."""
        gone = {each.number for each in movements}
        pages = [n for n, page in self.pages.items() if any(m.number in gone for m in page)]
        self.movements = [each for each in self.movements if each.number not in gone]
        for number in pages:
            self.pages[number] = [each for each in self.pages[number] if each.number not in gone]
            if not self.pages[number]:
                del self.pages[number]
        return pages

    def swap(self, old: Movement, new: Movement) -> list[int]:
        """Returns the pages that change."""
        return [*self.remove([old]), self.insert(new)] if old in self.movements else []

    def replay(
        self, until: datetime | None = None
    ) -> tuple[dict[SublotKey, Goods], list[Movement]]:
        """The goods by then, and the movements that were blind to them."""
        shelf = {key: opening.goods() for key, opening in self.openings.items()}
        end = bisect_right(self.movements, until, key=_time) if until else None
        return shelf, play(shelf, self.movements[:end])

    def fold(self, oldest: list[Movement]) -> list[int]:
        """Forget these, and keep their outcome in the openings. Returns the pages that change."""
        shelf = {key: opening.goods() for key, opening in self.openings.items()}
        play(shelf, oldest)
        for key, goods in shelf.items():
            opening = self.openings[key]
            opening.on_hand, opening.holds, opening.unsure = (
                goods.on_hand,
                goods.holds,
                goods.unsure,
            )
        for movement in oldest:
            for key in filter(None, [movement.key, movement.to] * (movement.time != NO_TIME)):
                opening = self.openings[key]
                opening.forgotten_until = max(movement.time, opening.forgotten_until or NO_TIME)
                opening.counted = movement.time if movement.kind == "count" else opening.counted
        return [OPENINGS, *self.remove(oldest)]

    def older_than(self, time: datetime) -> list[Movement]:
        def is_old(each: Movement) -> bool:
            return each.time <= time and not (each.arrived and each.arrived >= time.date())

        return list(takewhile(is_old, self.movements))

    def after(self, time: datetime) -> list[Movement]:
        if not self.movements or self.movements[-1].time <= time:  # as nearly always
            return []
        return self.movements[bisect_right(self.movements, time, key=_time) :]

    def latest(self, key: SublotKey) -> Iterator[Movement]:
        """The sublot's movements, the last first."""
        return (each for each in reversed(self.movements) if each.touches(key))

    def relabels(self) -> list[Movement]:
        return [each for each in self.movements if each.to]


def names_through(key: SublotKey, relabels: Iterable[Movement]) -> list[SublotKey]:
    """The codes that goods have had. The last is the one that they have after these relabels."""
    names = [key]
    for relabel in relabels:
        if relabel.to and relabel.key == names[-1]:
            names.append(relabel.to)
    return names
