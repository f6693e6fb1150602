"""A doubt: a discrepancy that stands until the two sides agree again."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from msgspec import Struct

from relot.domain.common import Common, Keyed
from relot.domain.outputs import Discrepancy, DiscrepancyKind
from relot.domain.stock import SublotKey
from relot.domain.stock.shelves import Stock
from relot.domain.values import ZERO

DoubtKey = tuple[DiscrepancyKind, str]  # with what it is about, such as a sublot or an order

KINDS: tuple[DiscrepancyKind, ...] = (
    "erp_behind",
    "unsure_count",
    "unsure_hold",
    "missing_order",
    "unread_row",
    "kept_by_erp",
    "odd_time",
)
ROUTINE: tuple[DiscrepancyKind, ...] = "erp_behind", "kept_by_erp"  # they arise with no fault


class Doubt(Struct, frozen=True, omit_defaults=True):
    discrepancy: Discrepancy  # its message says what to check
    since: date
    withheld: tuple[tuple[SublotKey, Decimal], ...] = ()  # on hand, and promised to nobody


class Doubts(Keyed[DoubtKey, Doubt]):
    def __init__(self, common: Common, stock: Stock) -> None:
        super().__init__(common)
        self._stock = stock

    def put(
        self, found: Discrepancy, about: str = "", withheld: Mapping[SublotKey, Decimal] = {}
    ) -> None:
        """It is reported as it opens, and stands until it is cleared."""
        if not (old := self._all.get(key := (found.kind, about))):
            self._common.report(found)
        since = old.since if old else self._common.today
        self.restore(key, Doubt(found, since, tuple(sorted(withheld.items()))))

    def clear(self, kind: DiscrepancyKind, about: str = "") -> None:
        self.restore((kind, about), None)

    def restore(self, key: DoubtKey, doubt: Doubt | None) -> None:
        if (old := self._all.get(key)) == doubt:
            return
        self._common.changes.doubts[key] = None
        self._common.tally.doubts[key[0]] = (
            self._common.tally.doubts.get(key[0], 0) + bool(doubt) - bool(old)
        )
        more: dict[SublotKey, Decimal] = dict(doubt.withheld) if doubt else {}
        for name, quantity in old.withheld if old else ():
            more[name] = more.get(name, ZERO) - quantity
        if doubt:
            self._all[key] = doubt
        else:
            del self._all[key]
        for name, quantity in sorted(more.items()):
            self._stock.withhold(name, quantity)
