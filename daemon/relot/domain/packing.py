"""Fitting lines of one product into its sublots, each line whole."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from operator import attrgetter

from relot.domain.fit import Room, tightness
from relot.domain.orders import Line
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Placement = dict[Line, Sublot]
Options = Callable[[Line], Sequence[Sublot]]

_BACKTRACKS = 60
_quantity = attrgetter("quantity")


def pack(lines: Sequence[Line], options: Options, room: Room) -> Placement | None:
    """Leave lines at home where that works, and otherwise start afresh.

    None means that a bounded search found no way, not that there is none.
    """
    placement = pack_around_homes(lines, options, room)
    if placement is None and len(lines) > 1 and any(line.home for line in lines):
        return pack_tightly(lines, options, room)
    return placement


def pack_around_homes(lines: Sequence[Line], options: Options, room: Room) -> Placement | None:
    staying: Placement = {}
    taken: dict[Sublot, Decimal] = {}
    others = []
    for line in lines:
        home = line.home
        if home and home in options(line) and line.quantity <= room(home) - taken.get(home, ZERO):
            staying[line] = home
            taken[home] = taken.get(home, ZERO) + line.quantity
        else:
            others.append(line)
    if not others:
        return staying
    if not staying:
        return pack_tightly(others, options, room)
    placed = pack_tightly(others, options, lambda sublot: room(sublot) - taken.get(sublot, ZERO))
    return None if placed is None else staying | placed


def pack_tightly(
    lines: Sequence[Line], options: Options, room: Room, backtracks: int = _BACKTRACKS
) -> Placement | None:
    """Largest line first, each into the sublot with the least room that fits it."""
    if len(lines) == 1:  # by far the usual case
        quantity = lines[0].quantity
        fitting = [sublot for sublot in options(lines[0]) if room(sublot) >= quantity]
        if len(fitting) > 1:
            return {lines[0]: min(fitting, key=lambda sublot: tightness(sublot, room(sublot)))}
        return {lines[0]: fitting[0]} if fitting else None
    queue = sorted(lines, key=_quantity, reverse=True)
    choices = [options(line) for line in queue]
    left = {sublot: room(sublot) for sublot in set().union(*choices)}
    if sum(map(_quantity, queue)) > sum(each for each in left.values() if each > ZERO):
        return None
    tight = {sublot: tightness(sublot, each) for sublot, each in left.items()}
    path: list[tuple[Sublot, list[Sublot]]] = []  # each placed line's sublot, and all that it had
    while len(path) < len(queue):
        quantity = queue[len(path)].quantity
        fitting = [sublot for sublot in choices[len(path)] if left[sublot] >= quantity]
        while not fitting:
            backtracks -= 1
            if not path or backtracks < 0:
                return None
            sublot, fitting = path.pop()
            fitting.remove(sublot)
            quantity = queue[len(path)].quantity
            left[sublot] += quantity
            tight[sublot] = tightness(sublot, left[sublot])
        sublot = min(fitting, key=tight.__getitem__)
        left[sublot] -= quantity
        tight[sublot] = tightness(sublot, left[sublot])
        path.append((sublot, fitting))
    return {line: sublot for line, (sublot, _) in zip(queue, path, strict=True)}
