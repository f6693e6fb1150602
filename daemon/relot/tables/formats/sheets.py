"""What the readers of workbooks share: damage, the choice of a sheet, merged cells and limits."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple
from xml.parsers import expat

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.cells import BadCell, Cell, Grid, Row, Unreadable
from relot.tables.faults import listed, quoted
from relot.tables.spelling import as_text, is_number

_PIECE = 2**18


class Merge(NamedTuple):
    column: int  # from 0
    first_row: int
    last_row: int


@contextmanager
def reading(name: str, format: str) -> Iterator[None]:
    """A parser meets damage with whatever exception comes first, and warns of parts it skips."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:
        raise UserError(
            f"{name} is damaged or is not {format}. Save it again as .xlsx or CSV."
        ) from error


def chosen_sheets(is_visible: Mapping[str, bool], name: str, sheet: str | None) -> list[str]:
    """The named sheet, or all the visible ones."""
    chosen = [
        title
        for title, visible in is_visible.items()
        if (title.casefold() == sheet.casefold() if sheet else visible)
    ]
    if not chosen:
        wanted = f"sheet {quoted(sheet)}" if sheet else "visible sheet"
        sheets = listed(map(quoted, is_visible), most=50) or "none"
        raise UserError(f"{name} has no {wanted}. --sheet takes one of: {sheets}.")
    return chosen


def place_of(name: str, title: str) -> str:
    return f"{name}, sheet {quoted(title)}"


def uncalculated(formula: str) -> Unreadable:
    cause = "is a formula with no saved value. Open the workbook and save it again"
    return Unreadable(formula, cause)


def unmerged(rows: Iterable[Row], merges: Iterable[Merge]) -> Iterator[Row]:
    """A tone that is merged down over several rows is the tone of each."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.first_row, []).append(merge)
    running: dict[int, tuple[int, Cell]] = {}  # by column, the last row and the value
    for number, cells in rows:
        if running:
            running = {column: run for column, run in running.items() if run[0] >= number}
            cells = cells + [""] * (max(running, default=-1) + 1 - len(cells))
        for column, (_, value) in running.items():
            cells[column] = value
        for column, _, last_row in starting.get(number, ()):
            if column < len(cells) and (value := cells[column]):
                running[column] = last_row, _repeated(value)
        yield Row(number, cells)


def _repeated(value: Cell) -> Cell:
    """As a quantity it would count twice, but as a code it holds for each row."""
    if not is_number(value):
        return value
    cause = "is merged over several rows. Unmerge it"
    try:
        return Unreadable(as_text(value), cause, is_code=True)
    except BadCell:
        return Unreadable(str(value), cause)


@dataclass
class Sheet:
    visible: bool = True
    rows: list[Row] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)


class Sheets:
    """Sheets that a parser fills cell by cell. The limits are for all of them together."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.sheets: dict[str, Sheet] = {}
        self.sheet = Sheet()
        self.row, self.column = 1, 0  # of the next cell
        self._cells: list[Cell] = []
        self._known: dict[Cell, Cell] = {}  # so that equal cells take memory once
        self._rows = self._size = self._merges = 0

    def start_sheet(self, title: str, visible: bool = True) -> None:
        if title in self.sheets:
            raise ValueError("two sheets have one name")
        self.sheet = self.sheets[title] = Sheet(visible)
        self.row = 1
        limits.check(self.name, len(self.sheets), limits.PARTS, "sheets")

    def add(self, cell: Cell, times: int = 1, rows: int = 1) -> None:
        if cell:
            limits.check(self.name, self._size + self.column + times, limits.CELLS, "cells")
            self._cells += [""] * (self.column - len(self._cells))
            self._cells += [self._known.setdefault(cell, cell)] * times
            limits.check(self.name, len(self._known), limits.TEXTS, "different texts")
            if rows > 1:
                self.sheet.merges.append(Merge(self.column, self.row, self.row + rows - 1))
                self._merges += 1
                limits.check(self.name, self._merges, limits.ROWS, "merged cells")
        self.column += times

    def end_row(self, times: int = 1) -> None:
        if self._cells:
            self._rows += times
            self._size += times * len(self._cells)
            limits.check(self.name, self._rows, limits.ROWS, "rows")
            limits.check(self.name, self._size, limits.CELLS, "cells")
            self.sheet.rows += (Row(self.row + each, self._cells) for each in range(times))
        self.row += times
        self._cells, self.column = [], 0

    def grids(self, sheet: str | None) -> list[Grid]:
        is_visible = {title: each.visible for title, each in self.sheets.items()}
        chosen = {t: self.sheets[t] for t in chosen_sheets(is_visible, self.name, sheet)}
        return [
            Grid(place_of(self.name, title), title, partial(unmerged, each.rows, each.merges))
            for title, each in chosen.items()
        ]


class XmlSheets(Sheets):
    """The same, filled from XML. Names come without their prefixes."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.text: list[str] | None = None  # while it is a list, it gathers the file's text
        self._depth = self._length = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def parse(self, pieces: Iterable[bytes | str]) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.gather
        fed = 0
        for piece in pieces:
            parser.Parse(piece, False)
            fed += len(piece)
            in_tag = fed - parser.CurrentByteIndex
            limits.check(self.name, in_tag, limits.ROW_BYTES, "characters in one tag")
        parser.Parse(b"", True)

    def read(self, text: str, format: str, sheet: str | None) -> list[Grid]:
        """For a workbook that is one XML file."""
        limits.check(self.name, text.count("<"), limits.TAGS, "tags")
        text = text.lstrip()
        with reading(self.name, format):
            self.parse(text[start : start + _PIECE] for start in range(0, len(text), _PIECE))
        return self.grids(sheet)

    def gather(self, text: str) -> None:
        if self.text is not None:
            self._length = len(text) + (self._length if self.text else 0)
            limits.check(self.name, self._length, limits.ROW_BYTES, "characters in one cell")
            self.text.append(text)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise ValueError("no workbook is nested so deeply")
        local = {key.rpartition(":")[2]: value for key, value in reversed(attributes.items())}
        self.start(tag.rpartition(":")[2], local | attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self.end(tag.rpartition(":")[2])


def count(attributes: Mapping[str, str], key: str, default: int = 1) -> int:
    if (number := int(attributes.get(key, default))) < default:
        raise ValueError(f"{key} is too small")
    return number


def _refuse_entities(*_: object) -> None:
    raise ValueError("entities could expand without bound")
