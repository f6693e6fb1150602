"""The orders table: a row is a line, and the rows of an order need not be together."""

import logging
from collections import Counter
from datetime import date
from decimal import Decimal
from functools import partial
from typing import TypeVar

import msgspec

from relot.domain import limits
from relot.domain.inputs import ExportedOrder, OrderLine, Shade
from relot.domain.values import not_negative, positive
from relot.tables.cells import BadCell, Cell
from relot.tables.faults import listed, quoted
from relot.tables.spelling import DATES, NUMBERS, as_text
from relot.tables.table import Table

log = logging.getLogger(__name__)

T = TypeVar("T")

_ENVELOPE_BYTES = 2_000  # left for the event around an order


def read_orders(table: Table) -> list[ExportedOrder]:
    """In the sequence of their first rows, which stands for the sequence of arrival."""
    products = table.codes("product")
    tones, calibers, grades = (table.codes(column) for column in ("tone", "caliber", "grade"))
    held = list(zip(table.codes("reserved_tone"), table.codes("reserved_caliber"), strict=True))
    customers = table.read("customer", _customer)
    [due_dates] = table.settle(DATES, table.hints.date_order, {"due_date": _due_date})
    checks = {"quantity": partial(positive, ""), "amount": partial(not_negative, "")}
    quantities, amounts, priorities = table.settle(
        NUMBERS, table.hints.decimal, {**checks, "priority": _priority}
    )
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(table.codes("order")):
        if name:
            rows_of.setdefault(name, []).append(row)
    ids = table.codes("line", needed=True) if table.has("line") else _ids(rows_of, products)

    orders, two_customers = [], []
    for name, rows in rows_of.items():
        due_date = _agreed(table, "due_date", due_dates, rows)
        named = [customers[row] for row in rows if customers[row]]
        if len(set(named)) > 1:
            two_customers.append(quoted(name))
        priority = _agreed(table, "priority", priorities, rows)
        lines, reserved = [], {}
        for line, row in _distinct(table, ids, rows).items():
            product, quantity, amount = products[row], quantities[row], amounts[row]
            if product is None or quantity is None or amount is None:
                continue
            shade = {"tone": tones[row], "caliber": calibers[row], "grade": grades[row]}
            lines.append(
                OrderLine(line=line, product=product, quantity=quantity, amount=amount, **shade)
            )
            if any(held[row]):
                reserved[line] = Shade(tone=held[row][0], caliber=held[row][1])
        if due_date and lines:
            order = ExportedOrder(
                order=name,
                due_date=due_date,
                customer=named[0] if named else None,
                priority=priority,
                lines=lines,
                reserved=reserved,
            )
            _check_size(table, order, rows[0])
            orders.append(order)
    if two_customers:  # no fault, since the customer has no bearing on the plan
        log.warning(
            "%s: the first of several customers is taken for order %s.",
            *(table.place, listed(two_customers)),
        )
    return orders


def _customer(cell: Cell) -> str:
    if len(name := as_text(cell)) > limits.TEXT_LENGTH:
        raise BadCell(f"is longer than {limits.TEXT_LENGTH} characters")
    return name


def _due_date(day: date) -> date:
    # An ERP's "no date" would count as overdue, and take stock from orders that are due.
    if day.year < 1971:
        raise BadCell("is too long ago to be a due date")
    return day


def _priority(priority: Decimal) -> Decimal:
    if positive("", priority) > limits.PRIORITY:
        raise BadCell(f"must be at most {limits.PRIORITY}")
    return priority


def _ids(rows_of: dict[str, list[int]], products: list[str | None]) -> list[str | None]:
    """Lines are named after their products: positions would shift between two exports."""
    ids: list[str | None] = [None] * len(products)
    for rows in rows_of.values():
        met = Counter[str]()
        for row in rows:
            # With "#" kept for the count, no product's code can equal another line's name.
            stem = (products[row] or "").replace("#", "_")[: limits.CODE_LENGTH - 10].strip()
            met[stem] += 1
            ids[row] = stem if met[stem] == 1 else f"{stem}#{met[stem]}"
    return ids


def _distinct(table: Table, ids: list[str | None], rows: list[int]) -> dict[str, int]:
    first: dict[str, int] = {}
    for row in rows:
        if (line := ids[row]) and first.setdefault(line, row) != row:
            table.fault(row, "line", f"is in this order already, in row {table.rows[first[line]]}")
    return first


def _agreed(table: Table, column: str, values: list[T | None], rows: list[int]) -> T | None:
    """What the rows of one order say of the order as a whole."""
    given = [row for row in rows if values[row] is not None]
    for row in given[1:]:
        if values[row] != values[given[0]]:
            other = f"{quoted(values[given[0]])} in row {table.rows[given[0]]}"
            table.fault(row, column, f"differs from {other}. An order has one {column}")
    return values[given[0]] if given else None


def _check_size(table: Table, order: ExportedOrder, row: int) -> None:
    if len(order.lines) > limits.LINES_PER_ORDER:
        table.fault(row, "order", f"has more than {limits.LINES_PER_ORDER:,} lines")
    elif len(msgspec.json.encode(order)) > limits.EVENT_BYTES - _ENVELOPE_BYTES:
        table.fault(row, "order", f"does not fit in an event of {limits.EVENT_BYTES:,} bytes")
