"""The ERP's own reservations: what they leave free, and which deliveries could ship on them."""

from decimal import Decimal

from relot.domain.orders import Delivery, Line
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.stock import SublotKey
from relot.domain.values import ZERO


class ErpReservations:
    """An ERP may reserve part of a delivery, a wrong tone, or stock that is not there."""

    def __init__(self, portfolio: Portfolio) -> None:
        self._sublots = portfolio.sublots
        self.deliveries = sorted(portfolio.deliveries(), key=lambda delivery: delivery.arrival)
        self.holders: dict[SublotKey, list[Line]] = {}
        self.sound: set[Line] = set()  # on a sublot that suits them, and that has the goods
        self._free: dict[SublotKey, Decimal] = {}
        self._lines: dict[Delivery, list[Line]] = {}
        for delivery in self.deliveries:
            self._lines[delivery] = [ln for ln in delivery.lines if not _is_plain(portfolio, ln)]
            for line in self._lines[delivery]:
                if line.in_erp:
                    self._enter(line, line.in_erp)

    def lines(self, delivery: Delivery) -> list[Line]:
        """Those that the ERP can be seen to reserve."""
        return self._lines[delivery]

    def free(self, key: SublotKey) -> Decimal:
        """Below zero if the ERP has overbooked the sublot."""
        if key in self._free:
            return self._free[key]
        return self._sublots[key].usable if key in self._sublots else ZERO

    def serves(self, delivery: Delivery) -> bool:
        lines = self._lines[delivery]
        return self.sound.issuperset(lines) if lines else delivery.served

    def _enter(self, line: Line, key: SublotKey) -> None:
        """On an overbooked sublot, the older orders are taken to get the goods."""
        self.holders.setdefault(key, []).append(line)
        self._free[key] = self.free(key) - line.quantity
        sublot = self._sublots[key] if self._free[key] >= ZERO else None
        if sublot and (sublot is line.reserved or fit.suits(line, sublot)):
            self.sound.add(line)


def _is_plain(portfolio: Portfolio, line: Line) -> bool:
    """Adhesive has no tone or caliber, so no export shows whether it is reserved."""
    shelf = portfolio.shelves.get(line.product)
    return bool(shelf) and not any(each.key.tone or each.key.caliber for each in shelf or ())
