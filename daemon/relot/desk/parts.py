"""How a short delivery's lines could be cut, or raised in grade, for an offer."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations, islice, product

from msgspec.structs import replace

from relot.domain.boxes import boxes_within
from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.placing.need import needs, ties_among
from relot.domain.placing.place import place_need
from relot.domain.placing.room import Ledger, Room
from relot.domain.placing.tie import agree
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO
from relot.engine.shortage.top_ups import Codes, allowed, cheapest, of_codes

Cuts = dict[Line, Decimal]  # of each short line, the whole boxes that one sublot gives

_CHOICES = 64  # of codes, for one need
_PAIRED = 12  # a product's largest sublots


def in_part(stock: Stock, delivery: Delivery, room: Room) -> Cuts:
    """Each short line is cut to its largest sublot, in the codes that ship the most."""
    cuts: Cuts = {}
    for need in _short_needs(stock, delivery, room):
        left, codes = Ledger(room), cheapest(stock, need, room)
        for line, suitable in _left_over(stock, need, left, codes):
            cuts[line] = ZERO
            if largest := max(suitable, key=left.spare, default=None):
                cuts[line] = boxes_within(left.spare(largest), line.box)
                left[largest] -= cuts[line]
    return cuts


def in_two_tones(stock: Stock, delivery: Delivery, room: Room) -> Cuts:
    """A second sublot of the same caliber gives each rest. Empty if some line has none."""
    cuts: Cuts = {}
    for need in _short_needs(stock, delivery, room):
        tied = ties_among(need)
        choices = product(*(allowed(stock, tie, lines, room) for tie, lines in tied.items()))
        ways = (
            _in_pairs(stock, need, Ledger(room), dict(zip(tied, codes, strict=True)))
            for codes in islice(choices, _CHOICES)
        )
        if not (best := min(filter(None, ways), key=len, default=None)):
            return {}
        cuts |= best
    return cuts


def better_grades(portfolio: Portfolio, delivery: Delivery, room: Room) -> dict[Line, str]:
    """No line is raised further than it must be. Empty if no grades would do."""
    stock, ladder = portfolio.stock, portfolio.rules.ranked_grades()
    raised: dict[Line, str] = {}
    for need in _short_needs(stock, delivery, room) if ladder else ():
        steps = {line: _steps(stock, line, ladder) for line in need}
        options = {line: own[-1] for line, own in steps.items()}
        if not (placed := place_need(need, options.__getitem__, room)):
            return {}
        for line in sorted(need, key=lambda line: -line.quantity):
            for step in steps[line]:
                options[line] = step
                if lower := place_need(need, options.__getitem__, room):
                    placed = lower
                    break
        raised |= {ln: s.key.grade for ln, s in placed.items() if s.key.grade != ln.grade}
    return raised


def _steps(stock: Stock, line: Line, ladder: list[str]) -> list[list[Sublot]]:
    """Its options in its own grade, and then with each better one added."""
    steps = [stock.options(line)]
    if line.grade in ladder and line.shipped <= ZERO:
        for grade in reversed(ladder[: ladder.index(line.grade)]):
            steps.append(steps[-1] + stock.options(replace(line, grade=grade)))
    return steps


def _short_needs(stock: Stock, delivery: Delivery, room: Room) -> list[list[Line]]:
    return [need for need in needs(delivery.lines) if not place_need(need, stock.options, room)]


def _left_over(
    stock: Stock, need: Sequence[Line], left: Ledger, codes: Codes
) -> Iterator[tuple[Line, list[Sublot]]]:
    """Places each line that fits whole, and yields each other one with the sublots that suit it."""
    for line in sorted(need, key=lambda line: -line.quantity):
        suitable = of_codes(line, stock.shelf(line), codes)
        if sublot := fit.tightest(line, suitable, left.__getitem__):
            left[sublot] -= line.quantity
        else:
            yield line, suitable


def _in_pairs(stock: Stock, need: Sequence[Line], left: Ledger, codes: Codes) -> Cuts:
    cuts: Cuts = {}
    for line, suitable in _left_over(stock, need, left, codes):
        if line.tone or line.same_tone:
            return {}
        real = sorted((s for s in suitable if not s.comes), key=left.spare, reverse=True)
        for one, other in combinations(real[:_PAIRED], 2):
            first = boxes_within(left.spare(one), line.box)
            is_enough = first and first + left.spare(other) >= line.quantity
            if is_enough and agree(one.key.caliber, other.key.caliber):
                cuts[line] = first
                left[one] -= first
                left[other] -= line.quantity - first
                break
        else:
            return {}
    return cuts
