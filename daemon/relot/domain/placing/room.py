"""The room for more lines, and the one check of a placement."""

from collections.abc import Callable, Container, Iterable, Mapping
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.need import ties_among
from relot.domain.placing.tie import Code, Tie, agree
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Placement = dict[Line, Sublot]


def _nowhere(line: Line) -> Sublot | None:
    return None


class Room(NamedTuple):
    """What the lines that stay in their places leave of each sublot, and where those lines are."""

    left: fit.Left
    where: Callable[[Line], Sublot | None] = _nowhere

    def spare(self, sublot: Sublot) -> Decimal:
        return fit.spare(sublot, self.left)

    def code(self, tie: Tie, but: Container[Line] = ()) -> Code | None:
        """What the tie's placed lines have settled. None if it has none."""
        found = None
        for line in tie.lines:
            if line not in but and (sublot := self.where(line)) and (found := tie.code(sublot)):
                break
        return found

    def narrowed(self, options: Mapping[Line, list[Sublot]]) -> Mapping[Line, list[Sublot]]:
        """Those that agree with the placed lines, other than these."""
        if not (tied := ties_among(options)):
            return options
        left = dict(options)
        for tie, lines in tied.items():
            if (code := self.code(tie, options)) is not None:
                left |= {ln: [s for s in left[ln] if agree(tie.code(s), code)] for ln in lines}
        return left

    def fits(self, line: Line, sublot: Sublot) -> bool:
        if not fit.fits(line, sublot, self.left):
            return False
        return not line.ties or bool(self.narrowed({line: [sublot]})[line])

    def without(self, lines: Iterable[Line]) -> "Room":
        """As if these had let go."""
        ledger = Ledger(self)
        ledger.give_back({line: sublot for line in lines if (sublot := self.where(line))})
        return ledger.room


FREE = Room(fit.free, attrgetter("sublot"))
EMPTY = Room(attrgetter("usable"))


def beside(stays: Callable[[Delivery], bool]) -> Room:
    """As if all other deliveries had let go. It remembers, so it holds until the next change."""

    def left(sublot: Sublot) -> Decimal:
        staying = (line.quantity for line in sublot.holders if stays(line.delivery))
        return sublot.usable - sum(staying, ZERO)

    return Room(cache(left), lambda line: line.sublot if stays(line.delivery) else None)


class Ledger(dict[Sublot, Decimal]):
    """A room in which placements are tried. As a dict, it is what each sublot has left."""

    def __init__(self, start: Room) -> None:
        self._start = start
        self._places: dict[Line, Sublot | None] = {}  # of tied lines alone

    def __missing__(self, sublot: Sublot) -> Decimal:
        return self._start.left(sublot)

    @property
    def room(self) -> Room:
        return Room(self.__getitem__, self._where)

    def take(self, placement: Placement) -> None:
        for line, sublot in placement.items():
            self[sublot] -= line.quantity
            if line.ties:
                self._places[line] = sublot

    def give_back(self, placement: Placement) -> None:
        for line, sublot in placement.items():
            self[sublot] += line.quantity
            if line.ties:
                self._places[line] = None

    def take_if_allowed(self, placement: Placement) -> bool:
        self.take(placement)
        if is_wrong := self.misfits(placement):
            self.give_back(placement)
        return not is_wrong

    def misfits(self, placement: Placement) -> list[Line]:
        """Those of these lines, once taken, that overbook a sublot or break a tie."""
        overbooked = set(self.overbooked(placement.values()))
        wrong = [ln for ln, s in placement.items() if not overbooked.isdisjoint(s.kin or (s,))]
        for tie, lines in ties_among(placement).items():
            codes = {tie.code(sublot) for line in tie.lines if (sublot := self._where(line))}
            if not all(agree(one, other) for one in codes for other in codes):
                wrong += lines
        return wrong

    def overbooked(self, sublots: Iterable[Sublot]) -> list[Sublot]:
        """Among these, and those that share goods with them."""
        return [sublot for sublot in fit.with_kin(sublots) if self.spare(sublot) < ZERO]

    def spare(self, sublot: Sublot) -> Decimal:
        return fit.spare(sublot, self.__getitem__) if sublot.kin else self[sublot]

    def _where(self, line: Line) -> Sublot | None:
        return self._places[line] if line in self._places else self._start.where(line)
