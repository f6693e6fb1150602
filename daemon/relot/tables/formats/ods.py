"""The sheets of an OpenDocument spreadsheet, packed or flat, as rows."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date

from relot.tables import limits
from relot.tables.cells import Cell, Grid, error, number, truth
from relot.tables.formats.sheets import XmlSheets, count, reading, uncalculated
from relot.tables.formats.survey import check_archive

_PIECE_BYTES = 2**18
_CELLS = "table-cell", "covered-table-cell"
# What floats over the cells has text, and in a flat file a chart has a table of its own.
_FLOATING = "annotation", "shapes", "frame", "custom-shape"
_SHOWS_A_CODE = re.compile(r"(?:[A-Za-z]+-?)?0\d[^ ]*|\d+\.\d*0|[\d.,]+E\+\d+")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def ods_grids(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    content = _Content(name)
    with reading(name, "an .ods workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive, name)
        limits.check(name, sum(each.count(b"<") for each in _pieces(archive)), limits.TAGS, "tags")
        content.parse(_pieces(archive))
    return content.grids(sheet)


def flat_ods_grids(text: str, name: str, sheet: str | None) -> list[Grid]:
    return _Content(name).read(text, "a .fods workbook", sheet)


def _pieces(archive: zipfile.ZipFile) -> Iterator[bytes]:
    with archive.open("content.xml") as xml:
        while piece := xml.read(_PIECE_BYTES):
            yield piece


class _Content(XmlSheets):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._style, self._hidden_styles = "", set[str]()
        self._cell: dict[str, str] = {}
        self._lines: list[str] = []  # of the cell's text
        self._afloat = 0  # the depth within such things
        self._row_times = 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._afloat or tag in _FLOATING:
            self._afloat += 1
        elif tag in _CELLS:
            self._cell, self._lines = attributes, []
        elif tag == "p":
            self.text = self._lines
            self.gather("\n")
        elif tag == "s":
            self.gather(" " * min(count(attributes, "c"), _PIECE_BYTES))
        elif tag in ("tab", "line-break"):
            self.gather("\t" if tag == "tab" else "\n")
        elif tag == "table-row":
            self._row_times = count(attributes, "number-rows-repeated")
        elif tag == "table":
            hidden = attributes.get("style-name") in self._hidden_styles
            self.start_sheet(attributes.get("name") or f"Sheet{len(self.sheets) + 1}", not hidden)
        elif tag == "style":
            self._style = attributes.get("name", "")
        elif tag == "table-properties" and attributes.get("display") == "false":
            self._hidden_styles.add(self._style)

    def end(self, tag: str) -> None:
        if self._afloat:
            self._afloat -= 1
        elif tag in _CELLS:
            cell = _cell(self._cell, self._lines) if tag == "table-cell" else ""
            times = count(self._cell, "number-columns-repeated")
            self.add(cell, times, count(self._cell, "number-rows-spanned"))
        elif tag == "p":
            self.text = None
        elif tag == "table-row":
            self.end_row(self._row_times)


def _cell(attributes: dict[str, str], lines: list[str]) -> Cell:
    kind, shown = attributes.get("value-type"), "".join(lines).strip()
    if "formula" in attributes and _ERROR.fullmatch(shown):
        return error(shown)
    if kind in ("float", "percentage", "currency"):
        # The text that the cell shows stands for its format.
        shown = shown.strip("€$£ \xa0")
        format = re.sub(r"\d", "0", shown) if _SHOWS_A_CODE.fullmatch(shown) else "General"
        is_plain = "," in format and "E" not in format
        format = "0%" if kind == "percentage" else "General" if is_plain else format
        return number(float(attributes["value"]), format)
    if kind == "date":
        return date.fromisoformat(attributes["date-value"][:10])
    if kind == "boolean":
        return truth(attributes["boolean-value"] == "true")
    # An empty result has no type either, but it has a paragraph.
    if not kind and not lines and "formula" in attributes:
        return uncalculated(attributes["formula"])
    return shown or attributes.get("string-value", "").strip()
