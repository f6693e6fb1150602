"""A file's table, read a column at a time. A bad cell is noted as a fault and reads as None."""

import copy
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from operator import itemgetter
from typing import TypeVar

from relot.domain.errors import UserError
from relot.domain.values import BadValue, optional_code
from relot.tables import limits
from relot.tables.cells import Ambiguous, BadCell, Cell, Row, Unreadable
from relot.tables.columns.find import Header
from relot.tables.columns.headers import positions_of
from relot.tables.columns.labels import heading_of, is_rule, says_total
from relot.tables.faults import Faults, listed, quoted
from relot.tables.hints import Hints
from relot.tables.kinds import Kind
from relot.tables.reasons import Reason
from relot.tables.spelling import Convention, as_text

log = logging.getLogger(__name__)

T = TypeVar("T")

_SAMPLE_CELLS = 100_000


class Table:
    """A row is known by its index. One that is left out keeps it, and can have no fault."""

    def __init__(self, header: Header, kind: Kind, hints: Hints) -> None:
        self.place = header.grid.place
        self.header, self.kind, self.hints = header, kind, hints
        self.faults = Faults()
        self.rows: list[int] = []  # their numbers in the file
        self.out: dict[int, Reason] = {}
        self.labelled: set[int] = set()  # numbers of rows with a gap, and "Total" in some cell
        self.headings: dict[int, tuple[str, str]] = {}  # by number, rows such as "Whse: 01"
        self.settled: dict[str, str] = {}  # by flag, the way of writing that the cells prove
        self.sample: list[list[Cell]] = []  # the first rows, with their unread cells too
        self.too_wide: list[Row] = []  # rows that are not among the `rows`, for a stray separator
        self._left_out: dict[Reason, list[int]] = {}
        self._is_quiet = False
        # A column's second header is under "status#2", and one that --skip names under "skip:NAME".
        self.positions: dict[str, list[int]] = {}
        for column, found in header.match.positions.items():
            groups = [found] if column in header.match.joined else [[index] for index in found]
            for count, group in enumerate(groups, 1):
                self.positions[column if count == 1 else f"{column}#{count}"] = group
        for key, name in hints.named_headers().items():
            if found := positions_of(name, list(map(str, header.row.cells))):
                self.positions[key] = found[:1]
        named = [index for index, cell in enumerate(header.row.cells) if cell]
        self.width = max(*named, *(max(group) for group in self.positions.values())) + 1
        self.cells = self._take()

    def twin(self) -> "Table":
        """For a second reading, which says nothing and leaves this one as it is."""
        twin = copy.copy(self)
        twin.cells = {key: list(cells) for key, cells in self.cells.items()}
        twin.positions, twin.out, twin.settled = dict(self.positions), dict(self.out), {}
        twin.faults, twin._left_out, twin._is_quiet = Faults(), {}, True
        return twin

    def has(self, column: str) -> bool:
        return any(self.cells.get(column, ()))

    def all_of(self, *columns: str) -> list[str]:
        """The keys of every header that is read as one of these columns."""
        return [key for key in self.cells if key.partition("#")[0] in columns]

    def title(self, column: str) -> str:
        cells = self.header.row.cells
        return "+".join(str(cells[index] or f"#{index + 1}") for index in self.positions[column])

    def is_bad(self, index: int) -> bool:
        return self.rows[index] in self.faults.by_row

    def kept(self) -> list[int]:
        return [index for index in range(len(self.rows)) if index not in self.out]

    def leave_out(self, indexes: Iterable[int], reason: Reason) -> None:
        for index in indexes:
            if index not in self.out:
                self.out[index] = reason
                self._left_out.setdefault(reason, []).append(self.rows[index])

    def remove(self, indexes: set[int], reason: Reason) -> None:
        """Leave out rows that are no data at all, and must not show how the data is written."""
        if indexes:
            self._left_out.setdefault(reason, []).extend(self.rows[i] for i in indexes)
            kept = [index for index in range(len(self.rows)) if index not in indexes]
            self.rows = [self.rows[index] for index in kept]
            self.cells = {key: [cells[i] for i in kept] for key, cells in self.cells.items()}

    def left_out(self) -> dict[Reason, list[int]]:
        return {reason: sorted(numbers) for reason, numbers in self._left_out.items()}

    def disregard(self, column: str, why: str) -> None:
        """A header that relot knows may still hold something else."""
        self.warn(f"column {quoted(self.title(column))} is not read as the {column}: {why}.")
        del self.cells[column], self.positions[column]

    def warn(self, message: str) -> None:
        if not self._is_quiet:
            log.warning("%s: %s", self.place, message)

    def row_list(self, indexes: Iterable[int]) -> str:
        return f"row {listed(str(self.rows[index]) for index in indexes)}"

    def fault(self, index: int, column: str, cause: str) -> None:
        """`cause` completes a sentence that starts with the cell's value."""
        if index not in self.out:
            cell, row = self.cells[column][index], self.rows[index]
            value = quoted(cell) if cell else "the cell"
            where = f"{self.place}, row {row}, column {quoted(self.title(column))}"
            self.faults.add(row, f"{where}: {value} {cause}.")

    def read(
        self, column: str, parse: Callable[[Cell], T], *, needed: bool = False
    ) -> list[T | None]:
        if (cells := self.cells.get(column)) is None:
            return [None] * len(self.rows)
        values: dict[Cell, T] = {}
        causes: dict[Cell, str] = {}
        ambiguous = set()
        for cell in set(cells):
            try:
                if cell:
                    values[cell] = parse(cell)
                elif needed:
                    causes[cell] = "is empty"
            except (BadCell, BadValue) as bad:
                causes[cell] = bad.cause if isinstance(bad, BadValue) else str(bad)
                if isinstance(bad, Ambiguous):
                    ambiguous.add(cell)
        for index, cell in enumerate(cells if causes else ()):
            if cell in causes:
                self.fault(index, column, causes[cell])
                self.faults.of_table |= cell in ambiguous and index not in self.out
        return list(map(values.get, cells))

    def codes(self, column: str, *, needed: bool = False) -> list[str | None]:
        return self.read(column, lambda cell: optional_code(column, as_text(cell)), needed=needed)

    def code(self, index: int, column: str) -> str | None:
        """Of one row, in a column whose other cells need not be codes."""
        try:
            return optional_code(column, as_text(self.cells[column][index]))
        except (BadCell, BadValue) as bad:
            self.fault(index, column, bad.cause if isinstance(bad, BadValue) else str(bad))
            return None

    def settle(
        self, convention: Convention[T], given: str | None, checks: Mapping[str, Callable[[T], T]]
    ) -> dict[str, list[T | None]]:
        """Read columns whose cells may have two meanings, such as 1.244 and 08/01/2027.

        The cells with only one show how their column is written, or failing that, the file.
        """
        found = {column: _readings(self.cells.get(column, []), convention) for column in checks}
        of_file = sum((proof for _, proof in found.values()), Counter[str]())
        if len(of_file) == 1:
            self.settled[convention.flag] = next(iter(of_file))
        columns = {}
        for column, (readings, proof) in found.items():
            proof = proof or (of_file if len(of_file) == 1 else Counter())
            way = max(proof, key=proof.__getitem__, default=None)
            # A flag is for all files, so one that needs no flag may be written the other way.
            if given and (given in proof or any(len({*w.values()}) > 1 for w in readings.values())):
                way = given
            parse = _parser(convention, readings, way, way == given, checks[column])
            columns[column] = self.read(column, parse)
        return columns

    def _take(self) -> dict[str, list[Cell]]:
        """Only empty rows, rules and repeated headers are left out without a word."""
        header, place = self.header.row, self.place
        wanted = sorted({index for group in self.positions.values() for index in group})
        width, is_text = self.width, self.header.grid.is_text
        titles = [[*part.cells, *[""] * width][:width] for part in self.header.parts]
        pick = itemgetter(*wanted, wanted[0])  # a tuple even of one
        needed = [self.positions[g[0]][0] for g in self.kind.required if g[0] in self.positions]
        of_needed = itemgetter(*needed, needed[0])
        picked, size = [], 0
        for number, cells in self.header.grid.rows():
            if (size := size + len(cells)) > limits.CELLS:
                raise UserError(f"{place} has more than {limits.CELLS:,} cells.")
            if not any(cells) or is_rule(cells):
                continue
            if len(cells) < width:
                cells = [*cells, *[""] * (width - len(cells))]
            if cells[:width] in titles:
                continue
            has_gap = "" in of_needed(cells)
            if number < header.number:
                if not has_gap:
                    self._left_out.setdefault(Reason.ABOVE_HEADER, []).append(number)
                continue
            if has_gap and any(map(says_total, cells)):
                self.labelled.add(number)
            elif is_text and any(cells[width:]):
                self.faults.add(
                    number,
                    f"{place}, row {number} has more cells than the header. "
                    "Put quotes around any value that holds the separator.",
                )
                self.too_wide.append(Row(number, cells))
                continue
            if heading := heading_of(cells):
                self.headings[number] = heading
            self.rows.append(number)
            picked.append(pick(cells))
            if size < _SAMPLE_CELLS:
                self.sample.append(cells)
        columns = {index: [row[at] for row in picked] for at, index in enumerate(wanted)}
        return {key: joined([columns[i] for i in at]) for key, at in self.positions.items()}


def joined(columns: list[list[Cell]]) -> list[Cell]:
    def join(*cells: Cell) -> Cell:
        try:
            return "/".join(map(as_text, cells)) if any(cells) else ""
        except BadCell as bad:
            return Unreadable("/".join(map(str, cells)), str(bad))

    return list(columns[0]) if len(columns) == 1 else list(map(join, *columns))


def _readings(
    cells: list[Cell], convention: Convention[T]
) -> tuple[dict[Cell, dict[str, T]], Counter[str]]:
    """What each cell could mean, and how many cells can be written in one way only."""
    readings, proof = {}, Counter[str]()
    for cell, count in Counter(cells).items():
        try:
            ways = readings[cell] = convention.readings(cell)
        except BadCell:
            continue  # it is reported for each of its rows when the column is read
        if len(ways) == 1:
            proof[next(iter(ways))] += count
    return readings, proof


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
                raise Ambiguous(f"could be {value} or {others[0]}. Pass {convention.flag} {flags}")
            return check(value)
        if way not in readings:
            against = f"{convention.flag} asks for" if by_flag else "other rows have"
            written = convention.ways[next(iter(readings))]
            raise BadCell(f"has {written}, but {against} {convention.ways[way]}")
        return check(readings[way])

    return parse
