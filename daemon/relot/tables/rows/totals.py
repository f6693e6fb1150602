"""Rows that only add up others. A product may well be called `Total White`, and is none."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, compress
from math import nan

from relot.tables.cells import BadCell, Cell
from relot.tables.columns.labels import total_of
from relot.tables.columns.table import Table
from relot.tables.kinds import ORDERS, SHADE, STOCK
from relot.tables.reasons import Reason
from relot.tables.spelling import NUMBERS

_GROUP = re.compile(r".* \((\d{1,6})\)")  # Odoo heads a group with its name and its count of rows
_ROUNDING = 0.0051
_MOST_SHAPES = 20

Shape = tuple[bool, ...]  # which of a row's codes are filled


def remove_totals(table: Table) -> None:
    table.remove(_labelled(table), Reason.TOTAL)
    table.remove(_Sums(table).groups(), Reason.TOTAL)
    table.remove(_Sums(table).unlabelled(), Reason.TOTAL)


def quantity_column(table: Table) -> str:
    names = "unrestricted", "quantity", "available", "open_quantity"
    present = [name for name in names if name in table.cells]
    return next((name for name in present if table.hints.columns.get(name)), present[0])


def _labelled(table: Table) -> set[int]:
    products = table.cells["product"]
    dates = table.cells.get("due_date") or table.cells.get("date")
    shades = [table.cells[key] for key in table.all_of(*SHADE, "lot")]
    names = set(products)
    labels = {c: of for c in names.union(*shades) if (of := total_of(c)) is not None}
    if not labels and not table.labelled:
        return set()
    # A line below its order's first row has no date either, so there a label proves less.
    dated = set(compress(products, dates)) if dates and not table.header.match.of_lines else None
    totals = set()
    for index, product in enumerate(products):
        if dates and dates[index]:
            continue
        labelled = table.rows[index] in table.labelled
        if table.kind is STOCK and (own := [each[index] for each in shades if each[index]]):
            total = any(code in labels and (not product or code != "*") for code in own)
        elif not product:
            total = labelled
        elif product in labels:
            of = labels[product]
            total = not of or of in names or (dated is not None and product not in dated)
        else:
            first = table.cells["order" if table.kind is ORDERS else "product"][index]
            total = labelled and total_of(first) is not None
        if total:
            totals.add(index)
    return totals


class _Sums:
    """Finds totals by their arithmetic, under either decimal mark."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.keys = table.all_of("order", "product", *SHADE, "lot", "warehouse", "location", "unit")
        self.codes = [table.cells[key] for key in self.keys]
        self.quantities = table.cells[quantity_column(table)]

    @cached_property
    def figures(self) -> list[list[float]]:
        known = {cell: _readings(cell) for cell in set(self.quantities)}
        return [[known[cell].get(way, nan) for cell in self.quantities] for way in NUMBERS.ways]

    def groups(self) -> set[int]:
        """Headings such as `SLATE-60 (2)`, above as many rows and with their sum."""
        counts: dict[int, int] = {}
        for cells in self.table.cells.values():
            texts = (cell for cell in set(cells) if isinstance(cell, str) and cell[-1:] == ")")
            heads = {text: int(found[1]) for text in texts if (found := _GROUP.fullmatch(text))}
            for index, cell in enumerate(cells if heads else ()):
                if cell in heads and not any(c[index] for c in self.codes if c is not cells):
                    counts[index] = heads[str(cell)]
        if not counts:
            return set()
        is_row = [index not in counts for index in range(len(self.quantities))]
        above = [0, *accumulate(is_row)]
        groups = set()
        for figures in self.figures:
            sums = [0.0, *accumulate(_or_zero(each) for each in compress(figures, is_row))]
            for index, count in counts.items():
                if count and (end := above[index] + count) < len(sums):
                    total = sums[end] - sums[above[index]]
                    if not self.quantities[index] or abs(total - figures[index]) < _ROUNDING:
                        groups.add(index)
        return groups

    def unlabelled(self) -> set[int]:
        """Rows that lack some codes, and hold the sum of the rows that share their others."""
        if all(all(cells) or not any(cells) for cells in self.codes):
            return set()
        shapes = list(zip(*(map(bool, cells) for cells in self.codes), strict=True))
        rows_of = defaultdict[Shape, list[int]](list)
        for index, shape in enumerate(shapes):
            rows_of[shape].append(index)
        totals: set[int] = set()
        # The fullest first, so that a grand total does not count the subtotals.
        for shape in sorted(rows_of, key=sum, reverse=True)[-_MOST_SHAPES:]:
            fuller = [s for s in rows_of if s != shape and all(compress(s, shape))]
            if fuller and (suspects := self._suspects(shape, rows_of[shape])):
                parts = {index for each in fuller for index in rows_of[each]} - totals
                totals |= self._judge(shape, suspects, parts)
        return totals

    def _suspects(self, shape: Shape, rows: list[int]) -> list[int]:
        filled = set(compress(self.keys, shape))
        if "product" not in filled and not filled.isdisjoint([*SHADE, "lot"]):
            return []
        named = self.table.header.match.of_lines or not filled.isdisjoint(["order", "lot"])
        if "product" in filled and self.table.kind is not STOCK and named:
            return []
        dates = self.table.cells.get("due_date") or self.table.cells.get("date")
        return [i for i in rows if self.quantities[i] and not (dates and dates[i])]

    def _judge(self, shape: Shape, suspects: list[int], parts: set[int]) -> set[int]:
        """A product's row with no tone may be stock, so one sum that fits is not enough."""
        shared = list(zip(*compress(self.codes, shape), strict=True)) or [()] * len(self.quantities)
        tried = (dict(_fitting(each, shared, suspects, parts)) for each in self.figures)
        fitting = max(tried, key=len)
        filled = set(compress(self.keys, shape))
        if "product" not in filled or not fitting:
            return {index for index, count in fitting.items() if count}
        sizes = Counter(shared[index] for index in parts)
        rivals = [i for i in suspects if shared[i] in sizes or self.table.kind is not STOCK]
        proofs = [count for count in fitting.values() if count]
        places = self.table.all_of("warehouse", "location")
        nowhere = any(map(self.table.has, places)) and filled <= {"product", "unit"}
        usual = 2 * len(fitting) > max(len(rivals), sum(size > 1 for size in sizes.values()))
        is_proven = proofs and (max(proofs) > 1 or (self.table.kind is STOCK and nowhere))
        if usual and is_proven and not self.table.header.grid.is_query:
            self._doubt([index for index in rivals if index not in fitting])
            return {*fitting, *self._of_plain_goods(shared, set(suspects) - set(rivals))}
        self._doubt([index for index, count in fitting.items() if count > 1 or (usual and count)])
        return set()

    def _of_plain_goods(self, shared: list[tuple[Cell, ...]], rows: set[int]) -> Iterator[int]:
        """Adhesive has no tone, so its subtotal looks like its other rows."""
        rows_of = defaultdict[tuple[Cell, ...], list[int]](list)
        for index in sorted(rows):
            rows_of[shared[index]].append(index)
        for *parts, last in rows_of.values():
            sums = (sum(each[index] for index in parts) - each[last] for each in self.figures)
            if parts and any(abs(difference) < _ROUNDING for difference in sums):
                yield last

    def _doubt(self, rows: list[int]) -> None:
        if rows:
            self.table.warn(
                f"{self.table.row_list(sorted(rows))} may be a subtotal, but is read like any "
                "other. To leave out the rows with an empty cell, pass --skip HEADER=."
            )


def _fitting(
    figures: list[float], shared: list[tuple[Cell, ...]], suspects: list[int], parts: set[int]
) -> Iterator[tuple[int, int]]:
    """The suspects that equal all their parts, or those since the last. With how many are not 0."""
    wanted = {shared[index] for index in suspects}
    rows = sorted([*suspects, *(index for index in parts if shared[index] in wanted)])
    overall, running = (
        defaultdict[object, list[float]](list),
        defaultdict[object, list[float]](list),
    )
    for index in rows:
        if index in parts:
            overall[shared[index]].append(_or_zero(figures[index]))
    sums = {key: (sum(each), sum(map(bool, each))) for key, each in overall.items()}
    for index in rows:
        if index in parts:
            running[shared[index]].append(_or_zero(figures[index]))
        elif shared[index] in sums:
            since = running.pop(shared[index], [nan])
            for total, count in (sum(since), sum(map(bool, since))), sums[shared[index]]:
                if abs(total - figures[index]) < _ROUNDING:
                    yield index, count
                    break


def _or_zero(figure: float) -> float:
    return 0.0 if figure != figure else figure


def _readings(cell: Cell) -> dict[str, float]:
    try:
        return {way: float(value) for way, value in NUMBERS.readings(cell).items()}
    except BadCell:
        return {}
