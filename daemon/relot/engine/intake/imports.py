"""An export arrives in parts, waits until it is complete, and is applied at once."""

from copy import copy
from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from relot.domain import fit
from relot.domain.errors import Rejected
from relot.domain.inputs import ExportedOrder, ImportCompleted, ImportStaged
from relot.domain.orders import Delivery
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO
from relot.engine.intake import orders as order_intake
from relot.engine.intake import stock as stock_intake

PartKey = tuple[str, int]


class StagedImports:
    def __init__(self) -> None:
        self.parts: dict[PartKey, tuple[date, ImportStaged]] = {}
        self.unsaved: set[PartKey] = set()

    def stage(self, part: ImportStaged, today: date) -> None:
        self.parts[part.export, part.part] = today, part
        self.unsaved.add((part.export, part.part))

    def take(self, completed: ImportCompleted) -> list[ImportStaged]:
        keys = [(completed.export, number) for number in range(1, completed.parts + 1)]
        if missing := [key[1] for key in keys if key not in self.parts]:
            raise Rejected(
                "data.parts",
                f"{len(missing)} of {completed.parts} parts have not arrived or were rejected, "
                f"the first being part {missing[0]}. Play the import again",
            )
        self.unsaved.update(keys)
        return [self.parts.pop(key)[1] for key in keys]

    def expire(self, before: date) -> None:
        for key in [key for key, (day, _) in self.parts.items() if day < before]:
            del self.parts[key]
            self.unsaved.add(key)


def load(portfolio: Portfolio, parts: list[ImportStaged], open_quantities: bool = False) -> None:
    """Replace the orders and sublots that the export names, and adopt its reservations."""
    counts: dict[SublotKey, Decimal] = {}
    for counted in (counted for part in parts for counted in part.stock):
        key = stock_intake.sublot_key(portfolio, counted.product, counted)
        counts[key] = counts.get(key, ZERO) + counted.quantity  # a default grade can merge two
    for key, quantity in counts.items():
        if key not in portfolio.sublots or quantity > portfolio.sublots[key].on_hand:
            stock_intake.set_on_hand(portfolio, key, quantity)
    reserved = []
    for exported in (exported for part in parts for exported in part.orders):
        terms = _as_ordered(portfolio, exported) if open_quantities else exported
        if order_intake.take_terms(portfolio, terms) and exported.reserved:
            reserved.append(exported)
    # Losses come last, so that the repair, and not the sequence of rows, decides who gives way.
    for key, quantity in counts.items():
        if quantity != portfolio.sublots[key].on_hand:
            stock_intake.set_on_hand(portfolio, key, quantity)
    for exported in reserved:
        for delivery in portfolio.orders[exported.order].deliveries:
            if not delivery.locked:
                _adopt(portfolio, delivery, exported)


def _as_ordered(portfolio: Portfolio, exported: ExportedOrder) -> ExportedOrder:
    """The export gives what is still to ship, so what has shipped is added back."""
    known = portfolio.orders.get(exported.order)
    shipped = {(ln.id, ln.product): ln.shipped for ln in known.lines} if known else {}
    lines = [copy(line) for line in exported.lines]
    for line in lines:
        line.quantity += shipped.get((str(line.line), line.product), ZERO)
    return replace(exported, lines=lines)


def _adopt(portfolio: Portfolio, delivery: Delivery, exported: ExportedOrder) -> None:
    """Make the export's sublots the lines' homes. The repair sorts out any overbooking."""
    for line in delivery.lines:
        if shade := exported.reserved.get(line.id):
            key = stock_intake.sublot_key(portfolio, line.product, shade)
            sublot = portfolio.sublots.get(key._replace(grade=shade.grade or line.grade))
            if sublot and fit.suits(line, sublot):
                portfolio.prefer(line, sublot)
    homes = {ln: ln.home for ln in delivery.lines if ln.home and fit.suits(ln, ln.home)}
    if len(homes) == len(delivery.lines):
        portfolio.serve(delivery, homes, "reallocated")
