"""What may serve what. Every part of relot asks here, and none has a rule of its own."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter

from relot.domain.orders import Line
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Room = Callable[[Sublot], Decimal]

free: Room = attrgetter("free")


def room(sublot: Sublot) -> Decimal:
    """What would be free if every delivery that is not pinned gave way."""
    pinned = (line.quantity for line in sublot.holders if line.delivery.pinned)
    return sublot.usable - sum(pinned, ZERO)


def suits(line: Line, sublot: Sublot) -> bool:
    """Whether this sublot of the line's product is of the right kind, whatever its quantity."""
    key = sublot.key
    if sublot.comes:  # nobody knows its tone, and no picker can take from it
        is_particular = line.tone or line.caliber or line.shipped_from or line.delivery.locked
        in_time = sublot.comes <= line.delivery.due_date
        return in_time and not is_particular and key.grade == line.grade
    if line.shipped_from is not None:
        return key == line.shipped_from
    return (
        key.grade == line.grade
        and (not line.tone or key.tone == line.tone)
        and (not line.caliber or key.caliber == line.caliber)
    )


def wants(line: Line) -> tuple[object, ...]:
    """All that `options` reads of a line, for real sublots. Lines that agree share theirs."""
    return line.quantity, line.tone, line.caliber, line.grade, line.shipped_from


def suitable(line: Line, sublots: Iterable[Sublot]) -> list[Sublot]:
    return [sublot for sublot in sublots if suits(line, sublot)]


def fits(line: Line, sublot: Sublot, within: Room = free) -> bool:
    return within(sublot) >= line.quantity and suits(line, sublot)


def options(line: Line, shelf: Iterable[Sublot]) -> list[Sublot]:
    """The sublots that could serve the line if nobody else wanted them."""
    return [sublot for sublot in shelf if sublot.usable >= line.quantity and suits(line, sublot)]


def tightness(sublot: Sublot, left: Decimal) -> tuple[object, ...]:
    """Sorts first what a line should take: what exists or comes first, then the smallest."""
    return sublot.comes or date.min, left, sublot.key


def tightest(line: Line, shelf: Iterable[Sublot], within: Room = free) -> Sublot | None:
    quantity, best, least = line.quantity, None, ZERO
    for sublot in sorted(shelf, key=within):
        if (left := within(sublot)) < quantity:
            continue
        if best and left > least and not best.comes:
            break
        if suits(line, sublot) and not (best and tightness(best, least) < tightness(sublot, left)):
            best, least = sublot, left
    return best
