"""Which line and which sublot the warehouse means, when it names them in part."""

from datetime import datetime

from relot.domain.errors import Rejected
from relot.domain.inputs import Shade, ShippedLine
from relot.domain.orders import Line, Order
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey


def lines_by_name(order: Order) -> dict[tuple[str, str | None], Line]:
    """By (number, product) and by (number, None). Of lines with one number, the open one wins."""
    lines = sorted(order.lines, key=lambda line: (bool(line.quantity), bool(line.ordered)))
    return {(line.id, product): line for line in lines for product in (line.product, None)}


def no_such_line(field: str, order: str, line: str | int, mend: str = "") -> Rejected:
    return Rejected(f"{field}.line", f"order {order!r} has no line {line!r}{mend}")


def could_mean(named: Shade, key: SublotKey) -> bool:
    given = named.tone, named.caliber, named.grade
    return all(code in (None, own) for code, own in zip(given, key[1:], strict=True))


def named_sublot(
    portfolio: Portfolio, line: Line, named: Shade, field: str, time: datetime | None = None
) -> SublotKey:
    """The named sublot, or else the line's own. It may be one that relot has not heard of."""
    own = line.reserved_at(time) or line.shipped_from or line.delivered_from
    tone, caliber = named.tone or "", named.caliber or ""
    grade = named.grade or (own.grade if own else line.grade)
    exact = SublotKey(line.product, tone, caliber, grade)

    def matches(key: SublotKey) -> bool:
        return could_mean(named, key) and grade == key.grade

    is_named = bool(tone or caliber)
    if exact in portfolio.stock.sublots and is_named and fit.suits(line, Sublot(exact)):
        return exact
    if own and matches(own):
        return own
    if exact in portfolio.stock.sublots:
        return exact
    found = [s.key for s in portfolio.stock.shelves.get(line.product, ()) if matches(s.key)]
    if time and is_named and not found:  # a later count or relabel may have emptied it
        found = [key for key in portfolio.journals.on_hand_at(line.product, time) if matches(key)]
        found = [exact] if exact in found else found
    names_product = isinstance(named, ShippedLine) and named.product
    if not is_named and (found or not names_product):
        raise Rejected(field, f"line {line.id!r} holds no stock, so name its tone and caliber")
    if len(found) > 1:
        raise Rejected(field, f"{len(found)} sublots match {exact}. Name both tone and caliber")
    return found[0] if found else exact


def erps_sublot(portfolio: Portfolio, key: SublotKey, named: Shade) -> SublotKey | None:
    """An ERP's reservation may leave out a code that its stock has. None if that leaves several."""
    shelf = (each.key for each in portfolio.stock.shelves.get(key.product, ()))
    found = [own for own in shelf if could_mean(named, own) and key.grade in ("", own.grade)]
    return key if key in found or not found else found[0] if len(found) == 1 else None
