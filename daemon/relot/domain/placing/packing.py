"""Fitting lines of one product into its sublots, each line whole."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from operator import attrgetter

from relot.domain.orders import Line
from relot.domain.placing.fit import Left, spare, tightness
from relot.domain.placing.room import Ledger, Placement, Room
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Options = Callable[[Line], Sequence[Sublot]]

_BACKTRACKS = 60
_quantity, _home = attrgetter("quantity"), attrgetter("home")


def pack(lines: Sequence[Line], options: Options, room: Left) -> Placement | None:
    """Leave lines at home where that works, and otherwise start afresh."""
    placement = pack_around_homes(lines, options, room)
    if placement is None and len(lines) > 1 and any(line.home for line in lines):
        return pack_tightly(lines, options, room)
    return placement


def pack_around_homes(lines: Sequence[Line], options: Options, room: Left) -> Placement | None:
    if not any(map(_home, lines)):
        return pack_tightly(lines, options, room) if lines else {}
    staying: Placement = {}
    left = Ledger(Room(room))
    others = []
    for line in lines:
        home = line.home
        if home and home in options(line) and line.quantity <= left.spare(home):
            staying[line] = home
            left[home] -= line.quantity
        else:
            others.append(line)
    if not others:
        return staying
    placed = pack_tightly(others, options, left.__getitem__ if staying else room)
    return None if placed is None else staying | placed


def pack_tightly(
    lines: Sequence[Line], options: Options, room: Left, backtracks: int = _BACKTRACKS
) -> Placement | None:
    """Largest line first, each into the sublot with the least room that fits it."""
    if len(lines) == 1:  # by far the usual case
        quantity = lines[0].quantity
        fitting = [
            sublot
            for sublot in options(lines[0])
            if (spare(sublot, room) if sublot.kin else room(sublot)) >= quantity
        ]
        if len(fitting) > 1:
            return {lines[0]: min(fitting, key=lambda each: tightness(each, spare(each, room)))}
        return {lines[0]: fitting[0]} if fitting else None
    queue = sorted(lines, key=_quantity, reverse=True)
    choices = [options(line) for line in queue]
    left = {s: spare(s, room) if s.kin else room(s) for s in set().union(*choices)}
    if sum(map(_quantity, queue)) > sum(each for each in left.values() if each > ZERO):
        return None
    tight = {sublot: tightness(sublot, each) for sublot, each in left.items()}
    shared = Ledger(Room(room))

    def take(sublot: Sublot, quantity: Decimal) -> None:
        if not sublot.kin:
            left[sublot] -= quantity
            tight[sublot] = tightness(sublot, left[sublot])
            return
        shared[sublot] -= quantity
        for each in sublot.kin:
            left[each] = shared.spare(each)
            tight[each] = tightness(each, left[each])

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
            take(sublot, -quantity)
        sublot = min(fitting, key=tight.__getitem__)
        take(sublot, quantity)
        path.append((sublot, fitting))
    return {line: sublot for line, (sublot, _) in zip(queue, path, strict=True)}
