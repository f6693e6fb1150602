"""How a need is placed: a code for each of its ties, and then each product's lines packed.

None means that a bounded search found no way, not that there is none.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from relot.domain.orders import Line
from relot.domain.placing import fit
from relot.domain.placing.need import by_product, needs, ties_among
from relot.domain.placing.packing import Options, pack
from relot.domain.placing.room import Placement, Room
from relot.domain.placing.tie import Code, Tie, agree
from relot.domain.stock import Sublot
from relot.domain.values import ZERO

Pack = Callable[[Sequence[Line], Options, fit.Left], Placement | None]
_Options = Mapping[Line, list[Sublot]]

_BACKTRACKS = 60
_FEW = 30  # lines of a product, which are packed after each choice and not only after the last


def place(
    lines: Sequence[Line], options: Options, room: Room, pack: Pack = pack
) -> Placement | None:
    """All of these lines, which must hold nothing in that room."""
    placement: Placement = {}
    for need in needs(lines):
        if (placed := place_need(need, options, room, pack)) is None:
            return None
        placement |= placed
    return placement


def place_need(
    need: Sequence[Line], options: Options, room: Room, pack: Pack = pack
) -> Placement | None:
    if not (tied := ties_among(need)):
        return pack(need, options, room.left)
    left, products = dict(_fitting(need, options, room)), by_product(need)
    # A large tie that fits no code would fail again after every choice for the ties before it.
    ties = sorted(tied, key=lambda tie: len(tied[tie]) <= _FEW)
    last = {line.product: tie for tie in ties for line in tied[tie]}
    placed: dict[str, Placement] = {}

    def packs(tie: Tie) -> bool:
        for product in dict.fromkeys(line.product for line in tied[tie]):
            if tie is last[product] or len(products[product]) <= _FEW:
                if (packed := pack(products[product], left.__getitem__, room.left)) is None:
                    return False
                placed[product] = packed
        return True

    path: list[tuple[_Options, Iterator[_Options]]] = []  # what each tie had, and may still choose
    backtracks, is_on_the_way = _BACKTRACKS, True
    while len(path) < len(ties) or not is_on_the_way:
        if is_on_the_way:
            own = {line: left[line] for line in tied[ties[len(path)]]}
            path.append((own, iter(choices(ties[len(path)], own, room).values())))
        before, untried = path[-1]
        left |= (chosen := next(untried, None)) or before
        if not (is_on_the_way := bool(chosen) and packs(ties[len(path) - 1])):
            backtracks -= 1
            if not chosen:
                path.pop()
            if not path or backtracks < 0:
                return None
    return {line: placed[line.product][line] for line in need}


def could_fit(need: Sequence[Line], options: Options, room: Room) -> bool:
    """False proves that it cannot be placed: a line has no room, or a tie no code for them all."""
    left = _fitting(need, options, room)
    return all(left.values()) and all(
        choices(tie, {line: left[line] for line in lines}, room)
        for tie, lines in ties_among(need).items()
    )


def choices(tie: Tie, options: _Options, room: Room) -> dict[Code, _Options]:
    """Each code with room for every line and for their sum, with its options. The best is first.

    That is the one that moves the fewest lines, then what exists or comes first, then the tightest.
    """
    codes = {sublot: tie.code(sublot) for sublot in set().union(*options.values())}
    by_code = {line: _by_code(sublots, codes) for line, sublots in options.items()}
    spare = {sublot: room.spare(sublot) for sublot in codes}.__getitem__
    total = sum(line.quantity for line in options)
    found: dict[Code, _Options] = {}
    for code in set(codes.values()):
        own = {}
        for line, sublots in by_code.items():
            if not (some := sublots.get(code) or (isinstance(code, str) and sublots.get(""))):
                break
            own[line] = some
        else:
            if total <= sum(map(spare, set().union(*own.values()))):
                found[code] = own
    if len(found) < 2:
        return found

    def merit(code: Code) -> tuple[int, date, Decimal, str]:
        own = found[code]
        moves = sum(bool(line.home and line.home not in own[line]) for line in own)
        comes = next(iter(own.values()))[0].comes or date.min
        left = sum((min(map(spare, sublots)) for sublots in own.values()), ZERO)
        return moves, comes, left, str(code)

    return {code: found[code] for code in sorted(found, key=merit)}


def _by_code(sublots: list[Sublot], codes: Mapping[Sublot, Code]) -> dict[Code, list[Sublot]]:
    """Those with no code are listed under every real code too."""
    found: dict[Code, list[Sublot]] = {}
    for sublot in sublots:
        found.setdefault(codes[sublot], []).append(sublot)
    if "" in found:
        for code in filter(None, found):
            found[code] = [sublot for sublot in sublots if agree(codes[sublot], code)]
    return found


def _fitting(need: Sequence[Line], options: Options, room: Room) -> _Options:
    own = {line: options(line) for line in need}
    spare = {sublot: room.spare(sublot) for sublot in set().union(*own.values())}
    return room.narrowed({ln: [s for s in own[ln] if spare[s] >= ln.quantity] for ln in need})
