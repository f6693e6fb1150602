"""The state that a plan is compared with."""

from collections import Counter
from typing import Literal, NamedTuple

from relot.desk.erp_reservations import ErpReservations, Flaw
from relot.domain.orders import Delivery
from relot.domain.portfolio import Portfolio
from relot.report.first_come import first_come_first_served


class Before(NamedTuple):
    basis: Literal["export", "first_come"]
    complete: set[Delivery]
    explanation: str


_FLAWS: dict[Flaw, str] = {
    "in_part": "reserved only in part",
    "split": "with a line split over several sublots",
    "mixed": "mixing tones or calibers that must match",
    "unsuited": "on a tone or caliber other than the required one",
    "no_goods": "on stock that is overbooked or not there",
}


def before_of(portfolio: Portfolio) -> Before:
    is_known = any(
        line.all_in_erp for delivery in portfolio.orders.deliveries() for line in delivery.lines
    )
    return _as_exported(ErpReservations(portfolio)) if is_known else _first_come(portfolio)


def _first_come(portfolio: Portfolio) -> Before:
    complete = first_come_first_served(portfolio, whole_orders=False)
    whole = first_come_first_served(portfolio, whole_orders=True)
    explanation = (
        "Before is first come, first served, line by line, as the export has no reservations. "
        f"Reserving whole orders only, that rule would complete {len(whole):,}."
    )
    return Before("first_come", set(complete), explanation)


def _as_exported(erp: ErpReservations) -> Before:
    flawed = Counter(_FLAWS[flaw] for flaw in erp.flaws.values() if flaw != "unreserved")
    explanation = "Before is the export's reservations."
    if flawed:
        counts = "; ".join(f"{count:,} {flaw}" for flaw, count in flawed.items())
        explanation += f" Orders that could not ship as reserved count as incomplete: {counts}."
    return Before("export", set(filter(erp.serves, erp.deliveries)), explanation)
