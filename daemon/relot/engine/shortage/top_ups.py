"""The least new stock that completes a need, and the code that each of its ties then has."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from msgspec.structs import replace

from relot.domain.boxes import boxes_to_hold
from relot.domain.orders import Line
from relot.domain.placing import fit
from relot.domain.placing.need import by_product, ties_among
from relot.domain.placing.room import Room
from relot.domain.placing.tie import Tie, agree
from relot.domain.stock import Sublot, SublotKey
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO

Codes = Mapping[Tie, str]
NO_CODES: Codes = {}

FEW = 30  # lines. In a larger need, each tie's code is chosen for its own lines alone
_KEPT = 8  # of the choices so far, as each further tie is tried
_key = attrgetter("key")


class Lack(NamedTuple):
    """A sublot on hold is named only if the line can name no other. It must be released too."""

    line: Line
    key: SublotKey
    held: bool
    quantity: Decimal
    codes: Codes  # of its need
    barred: bool = False  # it requires another code than its tie has, so no stock would do


def cheapest(stock: Stock, need: Sequence[Line], room: Room, given: Codes = NO_CODES) -> Codes:
    """The codes that leave the least to classify."""
    is_small, best = len(need) <= FEW, [dict(given)]
    for tie, own in ties_among(need).items():
        if tie not in given:
            best = [each | {tie: code} for each in best for code in allowed(stock, tie, own, room)]
            if best[1:]:
                lines = need if is_small else own
                best.sort(key=lambda codes: cost(top_ups(stock, lines, room, codes)))
                del best[_KEPT if is_small else 1 :]
    return best[0]


def cost(lacks: Sequence[Lack]) -> tuple[Decimal, int]:
    return sum((lack.quantity for lack in lacks), ZERO), len(lacks)


def allowed(stock: Stock, tie: Tie, lines: Sequence[Line], room: Room) -> list[str]:
    """The codes that these lines of the tie could take. Blank if nothing names one."""
    code = settled(tie, room) or required(tie, lines)
    return [code] if code else in_stock(stock, tie, lines) or [""]


def settled(tie: Tie, room: Room) -> str:
    """By a shipment, or by mates that keep real stock."""
    code = tie.fixed or room.code(tie)
    return code if isinstance(code, str) else ""


def required(tie: Tie, lines: Iterable[Line]) -> str:
    return next(filter(None, (getattr(line, tie.kind) for line in lines)), "")


def in_stock(stock: Stock, tie: Tie, lines: Iterable[Line]) -> list[str]:
    sublots = (
        sublot
        for line in map(untied, lines)
        for sublot in fit.suitable(line, stock.shelves.get(line.product, ()))
    )
    return sorted({getattr(each.key, tie.kind) for each in sublots if each.usable} - {""})


def untied(line: Line) -> Line:
    """A copy that need match nothing."""
    return replace(line, ties=()) if line.ties else line


def of_codes(line: Line, sublots: Iterable[Sublot], codes: Codes) -> list[Sublot]:
    """Those that would suit the line if its ties had these codes."""
    found = fit.suitable(untied(line), sublots)
    for tie in line.ties:
        if tie in codes:
            found = [sublot for sublot in found if agree(tie.code(sublot), codes[tie])]
    return found


def top_ups(stock: Stock, need: Sequence[Line], room: Room, codes: Codes) -> list[Lack]:
    return [lack for own in by_product(need).values() for lack in _of_one(stock, own, room, codes)]


def _of_one(stock: Stock, lines: list[Line], room: Room, codes: Codes) -> list[Lack]:
    """For lines of one product. Each goes where it needs the least."""
    product = lines[0].product
    shelf = [sublot for sublot in stock.shelves.get(product, ()) if not sublot.held]
    # New stock first makes up for what a sublot stands below zero, or below its holds.
    left = {sublot: room.spare(sublot) + min(sublot.balance, ZERO) for sublot in shelf}
    found = []
    for line in sorted(lines, key=_hardest_first):
        own = {tie.kind: codes.get(tie, "") for tie in line.ties}
        barred = not all(agree(getattr(line, kind), code) for kind, code in own.items())
        if not (suitable := of_codes(line, left, {} if barred else codes)):
            shade = line.tone or own.get("tone", ""), line.caliber or own.get("caliber", "")
            key = line.shipped_from or SublotKey(product, *shade, line.grade)
            suitable = [stock.sublots.get(key) or Sublot(key)]
            left.setdefault(suitable[0], suitable[0].on_hand)
        # A sublot on hold is among them only if an earlier line needed it. Prefer any other.
        usable = [sublot for sublot in suitable if not (sublot.holds and sublot.held)] or suitable
        enough = min(line.quantity, max(map(left.__getitem__, usable)))
        best = min((sublot for sublot in usable if left[sublot] >= enough), key=_key)
        missing = boxes_to_hold(max(line.quantity - left[best], ZERO), line.box)
        left[best] += missing - line.quantity
        if missing or best.held or barred:
            found.append(Lack(line, best.key, best.held, missing, codes, barred))
    return found


def _hardest_first(line: Line) -> tuple[bool, bool, bool, Decimal]:
    return line.shipped_from is None, not line.tone, not line.caliber, -line.quantity
