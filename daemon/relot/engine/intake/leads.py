"""Which sublot a load has left from, when the ERP's lines have it and no event does yet."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from relot.domain.orders import Line
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO

_ALL_SETS = 8  # of more leads than these, only the likeliest sets are tried


class Lead(NamedTuple):
    line: Line
    quantity: Decimal
    is_sure: bool  # or else its line has only shrunk or vanished

    @property
    def own(self) -> list[SublotKey]:
        line = self.line
        keys = line.reserved and line.reserved.key, line.in_erp, line.shipped_from
        return [key for key in keys if key]


def total(leads: Iterable[Lead]) -> Decimal:
    return sum((each.quantity for each in leads), ZERO)


def adding_up(
    leads: list[Lead], sublots: list[SublotKey], falls: Callable[[SublotKey], set[Decimal]]
) -> dict[SublotKey, list[Lead]]:
    """The sublots of one product whose figures some of its leads explain exactly, with those.

    `falls` gives what may have left a sublot untold. Its own lines are tried first, and as many as
    possible: to take a load for granted promises less.
    """
    found: dict[SublotKey, list[Lead]] = {}
    left = dict.fromkeys(leads)
    for may_stray in False, True:
        for key in (key for key in sublots if key not in found):
            own = [each for each in left if key in each.own]
            among = [*own, *(each for each in left if may_stray and each not in own)]
            possible = falls(key)
            chosen = next((each for each in _sets(among) if total(each) in possible), None)
            if chosen is not None:
                found[key] = list(chosen)
                for each in chosen:
                    del left[each]
    for key, own in found.items() if left else ():  # a pallet may have left as it came
        possible = {each - total(own) for each in falls(key)}
        for each in next(each for each in _sets(list(left)) if total(each) in possible):
            own.append(each)
            del left[each]
    return found


def _sets(leads: list[Lead]) -> Iterator[tuple[Lead, ...]]:
    if len(leads) > _ALL_SETS:
        yield tuple(leads)
        yield tuple(each for each in leads if each.is_sure)
    for size in reversed(range(len(leads) + 1 if len(leads) <= _ALL_SETS else 2)):
        yield from combinations(leads, size)
