"""Service by month of the due date: Tables VI to VIII of the paper."""

from collections.abc import Collection
from decimal import Decimal

import pandas as pd

from relot.domain.orders import Delivery
from relot.domain.values import ZERO

TOTAL = "Total"


def service(deliveries: list[Delivery], complete: Collection[Delivery]) -> pd.DataFrame:
    months: dict[str, list[Delivery]] = {}
    for delivery in sorted(deliveries, key=lambda delivery: delivery.due_date):
        months.setdefault(f"{delivery.due_date:%Y-%m}", []).append(delivery)
    rows = []
    for month, due in (months | {TOTAL: deliveries}).items():
        amount = _amount(due)
        row: dict[str, object] = {"month": month, "orders": len(due), "amount": amount}
        for name, wanted in ("incomplete", False), ("complete", True):
            part = [delivery for delivery in due if (delivery in complete) == wanted]
            row |= {
                f"{name}_orders": len(part),
                f"{name}_orders_share": _ratio(len(part), len(due)),
                f"{name}_amount": _amount(part),
                f"{name}_amount_share": _ratio(_amount(part), amount),
            }
        rows.append(row)
    return pd.DataFrame(rows)


def comparison(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    table = before[["month"]].copy()
    for figure in "orders", "amount":
        old, new = before[f"complete_{figure}"], after[f"complete_{figure}"]
        table[f"{figure}_before"], table[f"{figure}_after"] = old, new
        table[f"{figure}_change"] = list(map(_ratio, new - old, old))
    return table


def _amount(deliveries: list[Delivery]) -> Decimal:
    return sum((delivery.amount for delivery in deliveries), ZERO)


def _ratio(part: Decimal | int, whole: Decimal | int) -> float:
    return float(part) / float(whole) if whole else float("nan")
