"""Service by month of the due date: Tables VI to VIII of the paper."""

from collections.abc import Collection
from decimal import Decimal

import pandas as pd

from relot.domain.orders import Order
from relot.domain.values import ZERO

TOTAL = "Total"


def service(orders: list[Order], complete: Collection[Order]) -> pd.DataFrame:
    months: dict[str, list[Order]] = {}
    for order in sorted(orders, key=lambda order: order.due_date):
        months.setdefault(f"{order.due_date:%Y-%m}", []).append(order)
    rows = []
    for month, due in (months | {TOTAL: orders}).items():
        amount = _amount(due)
        row: dict[str, object] = {"month": month, "orders": len(due), "amount": amount}
        for name, wanted in ("incomplete", False), ("complete", True):
            part = [order for order in due if (order in complete) == wanted]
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


def _amount(orders: list[Order]) -> Decimal:
    return sum((order.amount for order in orders), ZERO)


def _ratio(part: Decimal | int, whole: Decimal | int) -> float:
    return float(part) / float(whole) if whole else float("nan")
