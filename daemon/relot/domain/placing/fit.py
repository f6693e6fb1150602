"""What may serve what. Every part of relot asks here, and none has a rule of its own."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from operator import attrgetter

from relot.domain.orders import Line
from relot.domain.placing.tie import Tie, agree
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO

# A sublot's own quantity, less what some of its own lines take. Only `spare` looks at its kin.
Left = Callable[[Sublot], Decimal]

free: Left = attrgetter("free")


def spare(sublot: Sublot, within: Left = free) -> Decimal:
    """How much more the sublot can take. Below zero, it is overbooked.

    What the lines on the rest of a lot take beyond that rest comes out of its pallets so far.
    """
    if not sublot.kin:
        return within(sublot)
    real, *rests = sublot.kin
    left = within(real) + sum(min(within(rest), ZERO) for rest in rests if rest is not sublot)
    return left if sublot is real else within(sublot) + min(max(left, ZERO), sublot.pallets)


def with_kin(sublots: Iterable[Sublot]) -> list[Sublot]:
    """These, and all that `spare` reads for them."""
    return list({each: None for sublot in sublots for each in sublot.kin or (sublot,)})


def takers(sublots: Iterable[Sublot]) -> list[Line]:
    """The lines on these sublots, and those that take from them by way of their kin."""
    found = dict.fromkeys(sublots)
    for real, *rests in [sublot.kin for sublot in found if sublot.kin]:
        found |= dict.fromkeys([real, *(rest for rest in rests if rest.free < ZERO)])
    return [line for sublot in found for line in sublot.holders]


def suits(line: Line, sublot: Sublot) -> bool:
    """Whether this sublot of the line's product is of the right kind, whatever its quantity."""
    key = sublot.key
    if sublot.comes:  # nobody knows its tone, and no picker can take from it
        is_particular = line.tone or line.caliber or line.shipped_from or line.delivery.locked
        in_time = sublot.comes <= line.delivery.due_date
        is_fixed = line.ties and any(tie.fixed for tie in line.ties)
        return in_time and not (is_particular or is_fixed) and key.grade == line.grade
    if line.shipped_from is not None:
        return key == line.shipped_from
    return (
        key.grade == line.grade
        and (not line.tone or key.tone == line.tone)
        and (not line.caliber or key.caliber == line.caliber)
        and (not line.ties or all(matches(key, tie) for tie in line.ties))
    )


def matches(key: SublotKey, tie: Tie) -> bool:
    """Whether it goes with what has shipped for the tie."""
    return agree(getattr(key, tie.kind), tie.fixed)


def wants(line: Line) -> tuple[object, ...]:
    """All that `options` reads of a line, for real sublots. Lines that agree share theirs."""
    fixed = tuple((tie.kind, tie.fixed) for tie in line.ties) if line.ties else ()
    return line.quantity, line.tone, line.caliber, line.grade, line.shipped_from, fixed


def suitable(line: Line, sublots: Iterable[Sublot]) -> list[Sublot]:
    return [sublot for sublot in sublots if suits(line, sublot)]


def fits(line: Line, sublot: Sublot, within: Left = free) -> bool:
    left = spare(sublot, within) if sublot.kin else within(sublot)
    return left >= line.quantity and suits(line, sublot)


def options(line: Line, shelf: Iterable[Sublot]) -> list[Sublot]:
    """The sublots that could serve the line if nobody else wanted them."""
    quantity = line.quantity
    return [s for s in shelf if (s.whole if s.kin else s.usable) >= quantity and suits(line, s)]


def tightness(sublot: Sublot, left: Decimal) -> tuple[object, ...]:
    """Sorts first what a line should take: what exists or comes first, then the smallest."""
    return sublot.comes or date.min, left, sublot.key


def tightest(line: Line, shelf: Iterable[Sublot], within: Left = free) -> Sublot | None:
    quantity, best, least = line.quantity, None, ZERO
    for sublot in shelf:
        left = spare(sublot, within) if sublot.kin else within(sublot)
        if left < quantity or (best and left > least and not best.comes):
            continue
        if suits(line, sublot) and not (best and tightness(best, least) < tightness(sublot, left)):
            best, least = sublot, left
    return best
