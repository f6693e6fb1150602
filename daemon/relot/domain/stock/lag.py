"""Where an ERP's figure for one sublot is behind the events, or ahead of them.

A move of the figure is taken for events only if it adds up to just those. Where it does not, every
loss stays off the figure and no gain stays on it. Shipments are not here, but on their lines.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from relot.domain.values import ZERO

_MOST = 50  # unbooked movements of one sublot, and unexplained moves


class Unbooked(NamedTuple):
    day: date
    told: Decimal  # by its event, and so what the ERP will book
    change: Decimal  # what relot counts of it. Less for a gain that the figure may include
    is_count: bool = False


class Lag(Struct, frozen=True, omit_defaults=True, gc=False):
    figure: Decimal | None = None  # of the latest export, while relot has another
    as_of: datetime | None = None  # that export's time
    # Behind: what events have added or taken since, the oldest first.
    unbooked: tuple[Unbooked, ...] = ()
    # Ahead: what no event has told of yet, and the last day on which there was more of that.
    loaded: Decimal = ZERO  # has left, by the ERP's lines
    moves: tuple[Decimal, ...] = ()  # of the figure besides, one for each export
    rose: Decimal = ZERO  # the most that may have come in with those
    moved_on: date | None = None
    held: Decimal = ZERO  # what was on hold here before an export showed less

    @property
    def behind(self) -> Decimal:
        return sum((each.change for each in self.unbooked), ZERO)

    @property
    def uncounted(self) -> Decimal:
        return sum((each.told - each.change for each in self.unbooked), ZERO)

    @property
    def fell(self) -> Decimal:
        return self.loaded + max(-sum(self.moves, ZERO), ZERO)

    def bookings(self) -> set[Decimal]:
        """How the figure moves if the ERP books none of the events, the oldest few, or any one."""
        told = [each.told for each in self.unbooked]
        return {ZERO, *told, *accumulate(told)}

    def after_event(self, today: date, told: Decimal, change: Decimal) -> "Lag":
        """A pallet, breakage or a part relabel. A gain uses up what the figure rose by."""
        lag = self._with(Unbooked(today, told, change))
        lag = replace(lag, rose=max(lag.rose - (told - change), ZERO))
        for first in reversed(range(len(lag.unbooked))):
            if (total := sum(each.told for each in lag.unbooked[first:])) in lag.moves and total:
                return lag._explained(lag.moves.index(total), lag.unbooked[:first])
        return lag._if_all_add_up()

    def after_relabel(self, today: date, told: Decimal, change: Decimal) -> "Lag":
        """A whole sublot has joined this one. If the ERP had been first, none would have."""
        return self._with(Unbooked(today, told, change))

    def after_count(self, today: date, change: Decimal) -> "Lag":
        """It ends all guessing, but the ERP may still book each event before it."""
        known = self.unbooked
        if self.uncounted:  # they must expire with the count that makes up for them
            known = tuple(each._replace(day=today, change=each.told) for each in known)
        lag, rest = replace(self, unbooked=known, moves=(), rose=ZERO), change - self.uncounted
        return lag._with(Unbooked(today, rest, rest, is_count=True)) if rest else lag

    def after_export(self, today: date, moved: Decimal, loaded: Decimal, maybe: Decimal) -> "Lag":
        """The figure has `moved` apart from all loads. Of those, no event has told of `loaded`.

        `maybe` might have left too, to judge by orders that have vanished or shrunk.
        """
        lag = replace(self, loaded=self.loaded + loaded, moved_on=today) if loaded else self
        if (left := self._after_booking(moved)) is not None:
            return replace(lag, unbooked=tuple(_lasting(left, with_gains=True)))
        lag = replace(lag, unbooked=tuple(_lasting(self.unbooked)), moved_on=today)
        rose = self.rose + max(moved + maybe - (self.behind - lag.behind), ZERO)
        return replace(lag, moves=(*self.moves, moved)[-_MOST:], rose=rose)._if_all_add_up()

    def shows(self, load: Decimal) -> bool:
        """Whether this load explains a move of the figure. It is below zero if it came back."""
        return self._move_with(load) is not None

    def after_load(self, load: Decimal) -> "Lag":
        """Its event has come after an export had shown it."""
        lag = replace(self, rose=max(self.rose + min(load, ZERO), ZERO))
        if load == self.loaded or not self.shows(load):
            known = max(min(load, self.loaded), ZERO)
            lag, load = replace(lag, loaded=self.loaded - known), load - known
        if not (load and self.moves):
            return lag
        place = self._move_with(load)
        if place is not None:
            left = self._after_booking(self.moves[place] + load)
            return lag._explained(place, left or ())
        moves = list(self.moves)
        moves[moves.index(min(moves) if load > ZERO else max(moves))] += load
        return replace(lag, moves=tuple(moves))._if_all_add_up()

    def since(self, day: date) -> "Lag":
        """No event is awaited for ever, and no gain lasts that the ERP never shows."""
        lag = self
        if self.moved_on and self.moved_on < day:
            lag = replace(self, loaded=ZERO, moves=(), rose=ZERO, moved_on=None)
        old = [each for each in self.unbooked if each.day < day]
        # If they cancel out, it may well have booked them all.
        left = _lasting(old) if sum(each.told for each in old) else ()
        unbooked = *(each for each in left if each.change), *self.unbooked[len(old) :]
        return replace(lag, unbooked=unbooked)

    def _with(self, new: Unbooked) -> "Lag":
        unbooked = [*self.unbooked, new]
        if len(unbooked) > _MOST:
            one, two = unbooked[:2]
            unbooked[:2] = [Unbooked(one.day, one.told + two.told, one.change + two.change)]
        return replace(self, unbooked=tuple(unbooked))

    def _after_booking(self, move: Decimal) -> tuple[Unbooked, ...] | None:
        """Those that are left if the move is a run of them, the oldest first. Else None."""
        totals = [ZERO, *accumulate(each.told for each in self.unbooked)]
        for start, before in enumerate(totals):
            if before + move in totals[start:]:
                return self.unbooked[:start] + self.unbooked[totals.index(before + move, start) :]
        return None

    def _move_with(self, load: Decimal) -> int | None:
        """The latest that this load would explain, alone or with unbooked events."""
        places = reversed(range(len(self.moves)))
        return next(
            (n for n in places if self._after_booking(self.moves[n] + load) is not None), None
        )

    def _explained(self, place: int, unbooked: tuple[Unbooked, ...]) -> "Lag":
        moves = self.moves[:place] + self.moves[place + 1 :]
        return replace(self, unbooked=unbooked, moves=moves, rose=self.rose if moves else ZERO)

    def _if_all_add_up(self) -> "Lag":
        """Then the ERP has booked every event, however the polls have cut them up."""
        if self.unbooked and self.moves and sum(self.moves) == sum(e.told for e in self.unbooked):
            return replace(self, unbooked=(), moves=(), rose=ZERO)
        return self


def _lasting(unbooked: Iterable[Unbooked], with_gains: bool = False) -> Iterator[Unbooked]:
    """What a count finds over the ERP's figure never outlasts a poll. It can only undo a loss."""
    total = ZERO
    for each in unbooked:
        most = max(-total, ZERO) if each.is_count else each.change if with_gains else ZERO
        total += (change := min(each.change, most))
        yield each._replace(change=change)


IN_STEP = Lag()
