"""For lines that must match: which of them each tone or caliber covers, and what it lacks."""

from relot.domain.orders import Line
from relot.domain.outputs import Cover, LinePart, Match
from relot.domain.placing.room import Room
from relot.domain.placing.tie import Tie
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO
from relot.engine.shortage import top_ups
from relot.engine.shortage.top_ups import Codes

# An event must stay small.
_CODES = 6
_LINES = 10


def match(stock: Stock, tie: Tie, need: list[Line], room: Room, codes: Codes) -> Match:
    """`codes` are those of the mends."""
    lines = [line for line in need if tie in line.ties]
    scope = need if len(need) <= top_ups.FEW else lines
    chosen, required = codes.get(tie, ""), top_ups.required(tie, lines)

    def cover(code: str) -> Cover:
        own = codes if code == chosen else top_ups.cheapest(stock, scope, room, {tie: code})
        lacks = [each for each in top_ups.top_ups(stock, scope, room, own) if tie in each.line.ties]
        short = {lack.line: lack.line.quantity if lack.barred else lack.quantity for lack in lacks}
        short |= {lack.line: lack.line.quantity for lack in lacks if lack.held}
        covers = [LinePart(ln.id, ln.product, ln.quantity) for ln in lines if ln not in short]
        missing = [LinePart(ln.id, ln.product, short[ln]) for ln in lines if ln in short]
        total = sum((part.quantity for part in missing), ZERO)
        return Cover(code or None, covers[:_LINES], missing[:_LINES], total)

    others = [required] if required else top_ups.in_stock(stock, tie, lines)
    rows = sorted((cover(code) for code in others if code != chosen), key=lambda row: row.missing)
    return Match(
        kind=tie.kind,
        name=tie.name,
        lines=len(lines),
        code=chosen or None,
        fixed_by=tie.laid[0].order if tie.fixed else None,
        codes=[cover(chosen), *rows][:_CODES],
    )
