"""The orders table: a row is a line, and the rows of an order need not be together."""

from datetime import date
from decimal import Decimal
from typing import TypeVar

import msgspec

from relot.domain import limits
from relot.domain.inputs import DeliveredLine, ExportedOrder, ListedOrder, OrderLine, Shade
from relot.tables.cells import BadCell, Cell
from relot.tables.columns.days import read_days
from relot.tables.columns.table import Table
from relot.tables.faults import listed, quoted
from relot.tables.kinds import SHADE
from relot.tables.reasons import Reason
from relot.tables.rows.groups import Groups
from relot.tables.rows.order_rows import OrderRows
from relot.tables.spelling import as_text

T = TypeVar("T")

_ENVELOPE_BYTES = 2_000  # left for the event around an order
_ALWAYS_FIT = 100  # lines
_MOST_DONE = 1_000  # lines of a shipped order that are sure to fit in an event
# Such a row says nothing of its order.
_AS_IF_ABSENT = Reason.NOTE, Reason.SKIPPED, Reason.ELSEWHERE


def read_orders(found: OrderRows, groups: Groups) -> tuple[list[ExportedOrder], list[ListedOrder]]:
    """In the sequence of their first rows, which stands for the sequence of arrival."""
    table, products, quantities, figures, delivered = found.goods
    tones, calibers, grades = map(table.codes, SHADE)
    held = list(zip(table.codes("reserved_tone"), table.codes("reserved_caliber"), strict=True))
    customers, days = table.read("customer", _customer), read_days(table, "due_date")
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(table.codes("order", needed=True)):
        if name:
            rows_of.setdefault(name, []).append(row)
    _check_series(table, rows_of)
    ids = table.codes("line", needed=True) if table.has("line") else _ids(rows_of, products)

    def delivered_of(rows: list[int], names: dict[int, str]) -> list[DeliveredLine]:
        return [
            DeliveredLine(line, product, delivered[row])
            for row in rows
            if delivered and row in delivered
            if (line := names.get(row, ids[row])) and (product := products[row])
        ]

    for name, all_rows in rows_of.items():
        if _first(days, all_rows) or table.hints.due:
            stocked = [r for r in all_rows if r not in table.out and quantities[r] is not None]
            groups.take(name, stocked, all_rows)
    groups.check(tones, calibers)

    orders, others, two_customers = [], [], []
    for name, all_rows in rows_of.items():
        rows = [row for row in all_rows if row not in table.out]
        if not (stocked := [row for row in rows if quantities[row] is not None]):
            table.leave_out((row for row in rows if row in found.charges), Reason.NO_GOODS)
            if reasons := {table.out.get(row) for row in all_rows}.difference(_AS_IF_ABSENT):
                shipped = Reason.DELIVERED in reasons
                parts = delivered_of(all_rows, {}) if len(all_rows) <= _MOST_DONE else []
                others.append(
                    ListedOrder(name, "shipped" if shipped else "cancelled", parts or None)
                )
            continue
        usual = _first(days, rows) or _first(days, all_rows) or table.hints.due
        if not usual:
            table.leave_out(rows, Reason.UNDATED)
            others.append(ListedOrder(name, "unread"))
            continue
        due_date = min(days[row] or usual for row in stocked)
        lines, reserved = [], {}
        names = {row: line for line, row in _distinct(table, ids, rows, days, quantities).items()}
        for row, line in names.items():
            product, amount, quantity = products[row], found.amounts[row], quantities[row]
            own_date = (days[row] or usual) if quantity is not None else due_date
            quantity = found.charges.get(row) if quantity is None else quantity
            if product is None or quantity is None or amount is None:
                continue
            is_stocked = row not in found.charges
            lines.append(
                OrderLine(
                    line=line,
                    product=product,
                    quantity=quantity,
                    amount=amount,
                    tone=tones[row],
                    caliber=calibers[row],
                    grade=grades[row],
                    stocked=is_stocked,
                    due_date=None if own_date == due_date else own_date,
                    same_tone=groups.name("same_tone", row) if is_stocked else None,
                    same_caliber=groups.name("same_caliber", row) if is_stocked else None,
                )
            )
            if any(held[row]) and is_stocked:
                reserved[line] = Shade(tone=held[row][0], caliber=held[row][1])
        if len({customers[row] for row in rows} - {None}) > 1:
            two_customers.append(quoted(name))
        if lines:
            order = ExportedOrder(
                order=name,
                due_date=due_date,
                customer=_first(customers, rows) or _first(customers, all_rows),
                priority=_priority(table, figures["priority"], all_rows),
                project=groups.project(name),
                lines=lines,
                reserved=reserved,
                split={line: found.split[row] for row, line in names.items() if row in found.split},
                credit_hold=not found.on_credit_hold.isdisjoint(rows),
            )
            if delivered is not None:
                parts = delivered_of(all_rows, names)
                order.delivered = parts if parts or found.open_quantities else None
            _check_size(table, order, rows[0])
            orders.append(order)
    if two_customers:  # no fault, since the customer has no bearing on the plan
        table.warn(
            f"the first of several customers is taken for order {listed(two_customers)}. "
            "If a second column tells orders apart, pass --column order=HEADER+HEADER."
        )
    return orders, others


def _customer(cell: Cell) -> str:
    if len(name := as_text(cell)) > limits.TEXT_LENGTH:
        raise BadCell(f"is longer than {limits.TEXT_LENGTH} characters")
    return name


def _first(values: list[T | None], rows: list[int]) -> T | None:
    for row in rows:
        if values[row] is not None:
            return values[row]
    return None


def _ids(rows_of: dict[str, list[int]], products: list[str | None]) -> list[str | None]:
    """Lines are named after their products: positions would shift between two exports."""
    ids: list[str | None] = [None] * len(products)
    for rows in rows_of.values():
        met: dict[str, int] = {}
        for row in rows:
            stem = _stem(products[row] or "")
            count = met[stem] = met.get(stem, 0) + 1
            ids[row] = stem if count == 1 else f"{stem}#{count}"
    return ids


def _stem(code: str) -> str:
    """With "#" kept for what follows, no code can equal another line's name."""
    return code.replace("#", "_")[: limits.CODE_LENGTH - 10].strip()


def _distinct(
    table: Table,
    ids: list[str | None],
    rows: list[int],
    days: list[date | None],
    quantities: list[Decimal | None],
) -> dict[str, int]:
    """A line may come again with another date and quantity, as one more delivery."""
    first: dict[str, int] = {}
    for row in rows:
        if not (line := ids[row]) or (other := first.setdefault(line, row)) == row:
            continue
        day = days[row]
        if day and day != days[other] and quantities[row] != quantities[other]:
            other = first.setdefault(f"{_stem(line)}#{day:%Y%m%d}", row)
        if other != row:
            mend = ". If each row is a delivery, pass --column line=" if day != days[other] else ""
            table.fault(row, "line", f"is in this order already, in row {table.rows[other]}{mend}")
    return first


def _priority(table: Table, values: list[Decimal | None], rows: list[int]) -> Decimal | None:
    given = [row for row in rows if values[row] is not None]
    given = [row for row in given if row not in table.out] or given[:1]
    for row in given[1:]:
        if values[row] != values[given[0]]:
            other = f"{quoted(values[given[0]])} in row {table.rows[given[0]]}"
            table.fault(row, "priority", f"differs from {other}. An order has one priority")
    return values[given[0]] if given else None


def _check_series(table: Table, rows_of: dict[str, list[int]]) -> None:
    """Where each series numbers its own orders, the number alone would merge two."""
    for column in table.all_of("order_series"):
        series = table.cells[column]
        for first, *rest in rows_of.values():
            if clash := [row for row in rest if series[row] not in ("", series[first])]:
                both = quoted(f"order={table.title(column)}+{table.title('order')}")
                cause = f"is also in series {quoted(series[first])}. Pass --column {both}"
                table.fault(clash[0], "order", cause)


def _check_size(table: Table, order: ExportedOrder, row: int) -> None:
    if len(order.lines) + len(order.delivered or ()) <= _ALWAYS_FIT:
        return
    if len(order.lines) > limits.LINES_PER_ORDER:
        table.fault(row, "order", f"has more than {limits.LINES_PER_ORDER:,} lines")
    elif len(msgspec.json.encode(order)) > limits.EVENT_BYTES - _ENVELOPE_BYTES:
        table.fault(row, "order", f"does not fit in an event of {limits.EVENT_BYTES:,} bytes")
