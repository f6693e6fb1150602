"""A doubt: a discrepancy that stands until the two sides agree again."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from relot.domain.outputs import Discrepancy, DiscrepancyKind
from relot.domain.stock import SublotKey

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
