"""The paper's model [1]-[8], written out literally, as the baseline and as a check on relot.

It shares no code with relot's optimiser: no reduction, no start, one row for each equation.
Where a book has them, lines take whole boxes, and each group has a binary for each of its codes.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import ceil
from typing import NamedTuple

import highspy
import numpy as np

from relot.domain.book import Book
from relot.domain.inputs import ExportedOrder, OrderLine, StockCounted
from relot.domain.rules import Rules


class Row(NamedTuple):
    terms: dict[int, float]
    low: float
    high: float


@dataclass
class PaperModel:
    cost: list[float] = field(default_factory=list)
    is_binary: list[bool] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    urgent: list[int] = field(default_factory=list)  # columns of Y

    def variable(self, cost: float = 0, binary: bool = True) -> int:
        self.cost.append(cost)
        self.is_binary.append(binary)
        return len(self.cost) - 1

    def require_urgent(self, least: int) -> None:
        """[2] when `least` is all of them."""
        self.rows.append(Row(dict.fromkeys(self.urgent, 1.0), least, np.inf))


class Result(NamedTuple):
    objective: float | None  # None if infeasible
    bound: float
    seconds: float
    trace: list[tuple[float, float]]  # seconds and objective of each better plan


def paper_model(book: Book, rules: Rules, today: date) -> PaperModel:
    """Without constraint [2]."""
    model = PaperModel()
    h, epsilon = rules.planning_days, rules.epsilon
    orders = [order for order in book.orders if (order.due_date - today).days <= h]
    amounts = [float(sum(line.amount for line in order.lines)) for order in orders]
    b_min, b_max = min(amounts, default=0), max(amounts, default=0)
    sublots: dict[str, list[int]] = {}
    for number, sublot in enumerate(book.stock):
        sublots.setdefault(sublot.product, []).append(number)
    load: list[dict[int, float]] = [{} for _ in book.stock]
    boxes = {each.product: each.box for each in book.products}
    groups: dict[tuple, dict[str, int]] = {}  # the column of each code

    for order, b in zip(orders, amounts, strict=True):
        f = max(0, (order.due_date - today).days)
        value = (b - b_min + epsilon) / (b_max - b_min) if b_max > b_min else 1
        weight = rules.p1 * value + (1 - rules.p1) * (h - f + epsilon) / h
        y = model.variable(weight * float(order.priority or 1))  # [1]
        if f <= rules.delivery_days:
            model.urgent.append(y)
        every_u = {}
        for line in order.lines:
            line_u, sublot_of = {}, {}
            for number in sublots.get(line.product, ()):
                sublot = book.stock[number]
                if sublot.grade == line.grade and _meets(
                    [(line.tone, sublot.tone), (line.caliber, sublot.caliber)]
                ):
                    u = model.variable()  # [7]
                    model.rows.append(Row({u: 1, y: -1}, -np.inf, 0))  # [4]
                    load[number][u] = float(_boxed(line.quantity, boxes.get(line.product)))
                    line_u[u], sublot_of[u] = 1.0, sublot
            model.rows.append(Row(line_u, -np.inf, 1))  # [6]
            every_u |= line_u
            _match(model, groups, order, line, sublot_of)
        model.rows.append(Row(every_u | {y: -len(order.lines)}, 0, np.inf))  # [3]
    for sublot, terms in zip(book.stock, load, strict=True):
        atp = model.variable(binary=False)  # [8]
        model.rows.append(
            Row(terms | {atp: 1}, float(sublot.quantity), float(sublot.quantity))
        )  # [5]
    model.rows += [Row(dict.fromkeys(own.values(), 1.0), -np.inf, 1) for own in groups.values()]
    return model


def _boxed(quantity: Decimal, box: Decimal | None) -> Decimal:
    return ceil(quantity / box - Decimal("0.01")) * box if box else quantity


def _match(
    model: PaperModel,
    groups: dict[tuple, dict[str, int]],
    order: ExportedOrder,
    line: OrderLine,
    sublot_of: dict[int, StockCounted],
) -> None:
    """The line's sublots of one code add up to no more than its group's binary for that code."""
    for kind, name in ("tone", line.same_tone), ("caliber", line.same_caliber):
        of_code: dict[str, dict[int, float]] = {}
        for u, sublot in sublot_of.items():
            if name and (code := getattr(sublot, kind)):
                of_code.setdefault(code, {})[u] = 1.0
        for code, terms in of_code.items():
            reach = ("project", order.project) if order.project else ("order", order.order)
            codes = groups.setdefault((*reach, kind, name), {})
            if code not in codes:
                codes[code] = model.variable()
            model.rows.append(Row(terms | {codes[code]: -1}, -np.inf, 0))


def solve_cold(model: PaperModel, seconds: float, gap: float) -> Result:
    """HiGHS at its defaults."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", float(gap))
    columns = np.arange(len(model.cost), dtype=np.int32)
    highs.addVars(len(columns), np.zeros(len(columns)), np.where(model.is_binary, 1.0, np.inf))
    highs.changeColsCost(len(columns), columns, np.array(model.cost, dtype=float))
    highs.changeColsIntegrality(len(columns), columns, np.array(model.is_binary, dtype=np.uint8))
    for terms, low, high in model.rows:
        highs.addRow(low, high, len(terms), list(terms), list(terms.values()))
    highs.setMaximize()
    trace = []
    highs.cbMipImprovingSolution.subscribe(
        lambda e: trace.append((e.data_out.running_time, e.data_out.objective_function_value))
    )
    if highs.run() == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS failed on the paper's model")
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    objective = info.objective_function_value if found else None
    return Result(objective, info.mip_dual_bound, highs.getRunTime(), trace)


def _meets(codes: Iterable[tuple[str | None, str | None]]) -> bool:
    return all(required in (None, actual) for required, actual in codes)
