"""The state that a plan is compared with."""

from collections import Counter
from decimal import Decimal
from typing import Literal, NamedTuple

from relot.domain.book import Book
from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.stock import Sublot, SublotKey
from relot.domain.values import ZERO
from relot.report.first_come import first_come_first_served


class Before(NamedTuple):
    basis: Literal["export", "first_come"]
    complete: set[Delivery]
    reserved: dict[Line, SublotKey]  # by the export, whether or not the stock is there
    explanation: str


def before_of(book: Book, portfolio: Portfolio) -> Before:
    reserved = {
        line: SublotKey(line.product, shade.tone or "", shade.caliber or "", line.grade)
        for exported in book.orders
        for line in portfolio.orders[exported.order].lines
        if line.quantity and (shade := exported.reserved.get(line.id))
    }
    return _as_exported(portfolio, reserved) if reserved else _first_come(portfolio)


def _first_come(portfolio: Portfolio) -> Before:
    complete = first_come_first_served(portfolio, whole_orders=False)
    whole = first_come_first_served(portfolio, whole_orders=True)
    explanation = (
        "Before is first come, first served, line by line, as the export has no reservations. "
        f"Reserving whole orders only, that rule would complete {len(whole):,}."
    )
    return Before("first_come", set(complete), {}, explanation)


def _as_exported(portfolio: Portfolio, reserved: dict[Line, SublotKey]) -> Before:
    """An order is complete only if it could ship. On an overbooked sublot the older one does."""
    free = {key: sublot.usable for key, sublot in portfolio.sublots.items()}
    complete = set()
    flawed = Counter[str]()
    for delivery in sorted(portfolio.deliveries(), key=lambda delivery: delivery.arrival):
        held = {line: reserved[line] for line in delivery.lines if line in reserved}
        needs: dict[SublotKey, Decimal] = {}
        for line, key in held.items():
            needs[key] = needs.get(key, ZERO) + line.quantity
        if not held:
            continue
        if len(held) < len(delivery.lines):
            flawed["reserved only in part"] += 1
        elif not all(fit.suits(line, Sublot(key)) for line, key in held.items()):
            flawed["on a tone or caliber other than the required one"] += 1
        elif any(quantity > free.get(key, ZERO) for key, quantity in needs.items()):
            flawed["on stock that is overbooked or not there"] += 1
        else:
            complete.add(delivery)
            for key, quantity in needs.items():
                free[key] -= quantity
    explanation = "Before is the export's reservations."
    if flawed:
        counts = "; ".join(f"{count:,} {flaw}" for flaw, count in flawed.items())
        explanation += f" Orders that could not ship as reserved count as incomplete: {counts}."
    return Before("export", complete, reserved, explanation)
