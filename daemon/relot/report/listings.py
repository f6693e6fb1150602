"""The plan row by row. Quantities and amounts stay Decimal, and an absent code is empty."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

import pandas as pd

from relot.desk.firing import firing_list
from relot.desk.wording import must_match
from relot.domain.orders import Delivery
from relot.domain.outputs import ShortLine
from relot.domain.placing import fit
from relot.domain.portfolio import Portfolio
from relot.domain.values import ZERO
from relot.report.before import Before

Short = list[tuple[Delivery, ShortLine]]


def _frame(columns: str, rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=columns.split())


def reservations(deliveries: list[Delivery]) -> pd.DataFrame:
    lines = (line for delivery in deliveries if delivery.served for line in delivery.lines)
    return _frame(
        "order line product tone caliber grade quantity",
        ((li.delivery.order.id, li.id, *li.sublot.key, li.quantity) for li in lines if li.sublot),
    )


def outcomes(deliveries: list[Delivery], before: Before, today: date) -> pd.DataFrame:
    return _frame(
        "order customer due_date amount urgent complete_before complete_after "
        "state expected_on lots",
        (
            (
                *(d.order.id, d.order.customer or "", d.due_date, d.amount),
                *(d.urgent, d in before.complete, d.served, d.standing),
                *_awaited(d, today),
            )
            for d in deliveries
        ),
    )


def _awaited(delivery: Delivery, today: date) -> tuple[date | str, str]:
    if delivery.standing != "expected":
        return "", ""
    day, lots = delivery.awaits(today)
    return day, ", ".join(lots)


def firing(portfolio: Portfolio) -> pd.DataFrame:
    return _frame(
        "product grade quantity date orders urgent_orders amount also_holds_up must_match",
        (
            (
                *(lot.product, lot.grade or "", lot.quantity, lot.date),
                *(lot.orders, lot.urgent_orders, lot.amount, lot.also_holds_up),
                " ".join(map(must_match, lot.must_match)),
            )
            for lot in firing_list(portfolio).lots
        ),
    )


def moves(deliveries: list[Delivery], before: Before) -> pd.DataFrame:
    """What to change in the ERP. With no reservations there, it is all of `reservations`."""
    rows = []
    for delivery in deliveries if before.basis == "export" else ():
        for line in delivery.lines:
            to = line.reserved.key if line.reserved else None
            steps = [*((key, None) for key in line.split_in_erp), (line.in_erp, to)]
            for old, new in (step for step in steps if step[0] != step[1]):
                action = "move" if old and new else "release" if old else "reserve"
                shades = (code for key in (old, new) for code in (key[1:3] if key else ("", "")))
                rows.append(
                    (
                        action,
                        delivery.order.id,
                        line.id,
                        line.product,
                        line.grade,
                        line.quantity,
                        *shades,
                    )
                )
    rows.sort(key=lambda row: ("release", "move", "reserve").index(row[0]))
    return _frame(
        "action order line product grade quantity from_tone from_caliber to_tone to_caliber", rows
    )


def short_lines(short: Short) -> pd.DataFrame:
    return _frame(
        "order due_date urgent line product quantity cause missing tone caliber grade sure",
        (
            (
                *(delivery.order.id, delivery.due_date, delivery.urgent),
                f"{line.line} of order {line.mate.order}" if line.mate else line.line,
                *(line.product, line.quantity, line.cause, line.missing),
                *(code or "" for code in (line.mend.tone, line.mend.caliber, line.mend.grade)),
                line.sure,
            )
            for delivery, line in sorted(short, key=lambda pair: pair[0].due_date)
        ),
    )


def shortages(portfolio: Portfolio, short: Short) -> pd.DataFrame:
    """First the products that hold up most urgent orders, then those that hold up most money."""
    by_product: dict[str, Short] = {}
    for delivery, line in short:
        by_product.setdefault(line.product, []).append((delivery, line))
    rows = []
    for product, pairs in by_product.items():
        waiting = {delivery for delivery, _ in pairs}
        shelf = portfolio.stock.shelves.get(product, [])
        rows.append(
            (
                product,
                len(waiting),
                sum(delivery.urgent for delivery in waiting),
                _sum(delivery.amount for delivery in waiting),
                min(delivery.due_date for delivery in waiting),
                _sum(line.quantity for _, line in pairs),
                _sum(line.missing for _, line in pairs),
                _sum(sublot.on_hand for sublot in shelf),
                _sum(map(fit.spare, shelf)),
            )
        )
    rows.sort(key=lambda row: (-row[2], -row[3], row[0]))
    return _frame("product orders urgent_orders amount first_due wanted missing on_hand atp", rows)


def atp(portfolio: Portfolio) -> pd.DataFrame:
    return _frame(
        "product tone caliber grade on_hand reserved atp",
        (
            (*key, s.on_hand, s.reserved, fit.spare(s))
            for key, s in sorted(portfolio.stock.sublots.items())
        ),
    )


def _sum(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)
