"""A file's table, read a column at a time. A bad cell is noted as a fault and reads as None."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from relot.domain.errors import UserError
from relot.domain.values import BadValue, optional_code
from relot.tables import limits
from relot.tables.cells import BadCell, Cell, Row
from relot.tables.faults import Faults, listed, quoted
from relot.tables.find import find_header
from relot.tables.headers import Layout
from relot.tables.hints import Hints
from relot.tables.spelling import Convention, as_text
from relot.tables.totals import ends_in_bare_total, is_labelled_total

log = logging.getLogger(__name__)

T = TypeVar("T")


class Table:
    def __init__(self, path: Path, layout: Layout, hints: Hints) -> None:
        header = find_header(path, layout, hints)
        self.place = header.grid.place
        self.hints = hints
        self.faults = Faults()
        self.rows: list[int] = []  # their numbers in the file
        self._layout = layout
        self._header = header.row
        self._positions = {column: index for column, (index,) in header.positions.items()}
        self._cells: dict[str, list[Cell]] = {column: [] for column in self._positions}
        self._take(header.grid.rows(), is_text=header.grid.sheet is None)

    def has(self, column: str) -> bool:
        return any(self._cells.get(column, ()))

    def fault(self, index: int, column: str, cause: str) -> None:
        """`cause` completes a sentence that starts with the cell's value."""
        cell, row = self._cells[column][index], self.rows[index]
        header = quoted(self._header.cells[self._positions[column]])
        value = quoted(cell) if cell else "the cell"
        self.faults.add(row, f"{self.place}, row {row}, column {header}: {value} {cause}.")

    def read(
        self, column: str, parse: Callable[[Cell], T], *, needed: bool = False
    ) -> list[T | None]:
        needed = needed or column in self._layout.required
        values: list[T | None] = [None] * len(self.rows)
        for index, cell in enumerate(self._cells.get(column, ())):
            try:
                if cell:
                    values[index] = parse(cell)
                elif needed:
                    raise BadCell("is empty")
            except (BadCell, BadValue) as bad:
                self.fault(index, column, bad.cause if isinstance(bad, BadValue) else str(bad))
        return values

    def codes(self, column: str, *, needed: bool = False) -> list[str | None]:
        return self.read(column, lambda cell: optional_code(column, as_text(cell)), needed=needed)

    def settle(
        self, convention: Convention[T], given: str | None, checks: dict[str, Callable[[T], T]]
    ) -> list[list[T | None]]:
        """Read columns whose cells may have two meanings, such as 1.244 and 08/01/2027.

        The cells with only one show how their column is written, or failing that, the file.
        """
        readings = {column: self._readings(column, convention) for column in checks}
        proofs = {
            column: Counter(
                next(iter(ways))
                for cell in self._cells.get(column, ())
                if len(ways := readings[column].get(cell, {})) == 1
            )
            for column in checks
        }
        of_file = sum(proofs.values(), Counter[str]())
        columns = []
        for column, check in checks.items():
            in_doubt = any(len(set(ways.values())) > 1 for ways in readings[column].values())
            proof = proofs[column] or (of_file if len(of_file) == 1 else Counter())
            way = max(proof, key=proof.__getitem__, default=None)
            # A flag is for both files, so one that needs no flag may be written the other way.
            if given and (in_doubt or given in proof):
                way = given
            parse = _parser(convention, readings[column], way, way == given, check)
            columns.append(self.read(column, parse))
        return columns

    def _readings(self, column: str, convention: Convention[T]) -> dict[Cell, dict[str, T]]:
        readings = {}
        for cell in set(self._cells.get(column, ())):
            try:
                readings[cell] = convention.readings(cell)
            except BadCell:
                continue  # it is reported for each of its rows when the column is read
        return readings

    def _take(self, rows: Iterator[Row], is_text: bool) -> None:
        """Only empty rows and repeated headers are left out without a word."""
        header = self._header.cells
        width = max(index for index, cell in enumerate(header) if cell) + 1
        products: set[str] = set()
        totals, above = [], []
        size = 0
        for number, cells in rows:
            if (size := size + len(cells)) > limits.CELLS:
                raise UserError(f"{self.place} has more than {limits.CELLS:,} cells.")
            if not any(cells) or cells[:width] == header[:width]:
                continue
            named = {c: cells[i] if i < len(cells) else "" for c, i in self._positions.items()}
            if number < self._header.number:
                if all(named[column] for column in self._layout.required):
                    above.append(number)
            elif is_labelled_total(cells, named, products):
                totals.append(number)
            elif is_text and any(cells[width:]):
                self.faults.add(
                    number,
                    f"{self.place}, row {number} has more cells than the header. "
                    "Put quotes around any value that holds the separator.",
                )
            else:
                products.add(str(named["product"]))
                self.rows.append(number)
                for column, cell in named.items():
                    self._cells[column].append(cell)
        if ends_in_bare_total(self._cells):
            totals.append(self.rows.pop())
            self._cells = {column: cells[:-1] for column, cells in self._cells.items()}
        for numbers, why in (above, "above the header"), (totals, "as a total"):
            if numbers:
                log.warning("%s: left out %s: row %s.", self.place, why, listed(map(str, numbers)))
        if not self.rows and not self.faults.count:
            log.warning("%s has no rows below its header.", self.place)


def _parser(
    convention: Convention[T],
    known: dict[Cell, dict[str, T]],
    way: str | None,
    by_flag: bool,
    check: Callable[[T], T],
) -> Callable[[Cell], T]:
    def parse(cell: Cell) -> T:
        readings = known.get(cell) or convention.readings(cell)
        if way is None:
            value, *others = dict.fromkeys(readings.values())
            if others:
                flags = " or ".join(map(quoted, readings))
                raise BadCell(f"could be {value} or {others[0]}. Pass {convention.flag} {flags}")
            return check(value)
        if way not in readings:
            against = f"{convention.flag} asks for" if by_flag else "other rows have"
            written = convention.ways[next(iter(readings))]
            raise BadCell(f"has {written}, but {against} {convention.ways[way]}")
        return check(readings[way])

    return parse
