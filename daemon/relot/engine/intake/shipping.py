"""What a shipment does to the portfolio. It is checked whole before any stock goes out."""

from decimal import Decimal
from typing import NamedTuple

from relot.domain import fit
from relot.domain.errors import Rejected
from relot.domain.inputs import OrderShipped, Shade
from relot.domain.orders import Line, Order
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.engine.intake.orders import known_order

_UNNAMED = Shade()


class _Pick(NamedTuple):
    line: Line
    sublot: Sublot
    quantity: Decimal
    field: str


def ship(portfolio: Portfolio, shipment: OrderShipped) -> None:
    order = known_order(portfolio, shipment)
    picks = _picks(portfolio, order, shipment)
    _check_quantities(picks)
    portfolio.ship(order, [pick[:3] for pick in picks])


def _picks(portfolio: Portfolio, order: Order, shipment: OrderShipped) -> list[_Pick]:
    if shipment.lines is None:
        if order.status != "open":
            raise Rejected(
                "data.order",
                f"order {order.id!r} is already {order.status}. "
                "If goods left all the same, send its lines with their tone and caliber",
            )
        return [
            _Pick(line, _source(portfolio, line, _UNNAMED, "data.lines"), line.quantity, "data")
            for line in order.lines
            if line.quantity
        ]
    lines = {line.id: line for line in sorted(order.lines, key=lambda line: bool(line.quantity))}
    picks = []
    for number, shipped in enumerate(shipment.lines):
        field = f"data.lines[{number}]"
        if (line := lines.get(str(shipped.line))) is None:
            raise Rejected(f"{field}.line", f"order {order.id!r} has no line {shipped.line!r}")
        sublot = _source(portfolio, line, shipped, f"{field}.tone")
        picks.append(_Pick(line, sublot, shipped.quantity, f"{field}.quantity"))
    return picks


def _source(portfolio: Portfolio, line: Line, named: Shade, field: str) -> Sublot:
    """The sublot that the goods came from: the named one, or else the line's own."""
    own = line.sublot.key if line.sublot else line.shipped_from
    tone, caliber = named.tone or "", named.caliber or ""
    grade = named.grade or (own.grade if own else line.grade)
    exact = SublotKey(line.product, tone, caliber, grade)

    def fits(key: SublotKey) -> bool:
        return tone in ("", key.tone) and caliber in ("", key.caliber) and grade == key.grade

    likely = [exact, own] if (tone or caliber) and fit.suits(line, Sublot(exact)) else [own, exact]
    for key in likely:
        if key and key in portfolio.sublots and fits(key):
            return portfolio.sublots[key]
    if not (tone or caliber):
        raise Rejected(field, f"line {line.id!r} holds no stock, so name its tone and caliber")
    matches = [sublot for sublot in portfolio.shelves.get(line.product, ()) if fits(sublot.key)]
    if len(matches) > 1:
        raise Rejected(field, f"{len(matches)} sublots match {exact}. Name both tone and caliber")
    if not matches:
        raise Rejected(field, f"there is no stock of {exact}")
    return matches[0]


def _check_quantities(picks: list[_Pick]) -> None:
    taken: dict[Line | Sublot, Decimal] = {}
    for line, sublot, quantity, field in picks:
        taken[line] = taken.get(line, ZERO) + quantity
        taken[sublot] = taken.get(sublot, ZERO) + quantity
        if taken[line] > line.quantity:
            raise Rejected(field, f"ships {taken[line]}, but {line.quantity} of the line remains")
        if taken[sublot] > sublot.on_hand:
            raise Rejected(
                field, f"ships {taken[sublot]} of {sublot.key}, of {sublot.on_hand} on hand"
            )
