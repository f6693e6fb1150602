"""Fitting lines of one product into its sublots, each line whole."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from relot.domain.fit import Room, tightness
from relot.domain.orders import Line
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Placement = dict[Line, Sublot]
Options = Callable[[Line], Iterable[Sublot]]

_BACKTRACKS = 60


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
    if not staying:
        return pack_tightly(others, options, room)
    placed = pack_tightly(others, options, lambda sublot: room(sublot) - taken.get(sublot, ZERO))
    return None if placed is None else staying | placed


def pack_tightly(
    lines: Sequence[Line], options: Options, room: Room, backtracks: int = _BACKTRACKS
) -> Placement | None:
    """Largest line first, each into the sublot with the least room that fits it."""
    queue = sorted(lines, key=lambda line: line.quantity, reverse=True)
    choices = [list(options(line)) for line in queue]
    left = {sublot: room(sublot) for sublots in choices for sublot in sublots}
    path: list[list[Sublot]] = []  # for each placed line its untried sublots, the current one last
    while len(path) < len(queue):
        quantity = queue[len(path)].quantity
        fitting = [sublot for sublot in choices[len(path)] if left[sublot] >= quantity]
        if len(fitting) > 1:
            fitting.sort(key=lambda sublot: tightness(sublot, left[sublot]), reverse=True)
        while not fitting:
            backtracks -= 1
            if not path or backtracks < 0:
                return None
            fitting = path.pop()
            quantity = queue[len(path)].quantity
            left[fitting.pop()] += quantity
        left[fitting[-1]] -= quantity
        path.append(fitting)
    return {line: fitting[-1] for line, fitting in zip(queue, path, strict=True)}
