"""The sheets of an OpenDocument spreadsheet as rows."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date

from relot.tables.cells import Cell, Grid, Unreadable, error, number, truth
from relot.tables.formats.sheets import XmlSheets, check_tags, count, reading
from relot.tables.formats.survey import check_archive

_PIECE_BYTES = 2**18
_CELLS = "table-cell", "covered-table-cell"
_SHOWS_A_CODE = re.compile(r"0\d[^ ]*|\d+\.\d*0|[\d.,]+E\+\d+")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def ods_grids(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    content = _Content(name)
    with reading(name, "an .ods workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive, name)
        check_tags(sum(piece.count(b"<") for piece in _pieces(archive)), name)
        content.parse(_pieces(archive))
    return content.grids(sheet)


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
        self._in_comment = False
        self._row_times = 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell, self._lines = attributes, []
        elif tag == "p" and not self._in_comment:
            self.text = self._lines
            self.gather("\n")
        elif tag == "s":
            self.gather(" " * min(count(attributes, "c"), _PIECE_BYTES))
        elif tag in ("tab", "line-break"):
            self.gather("\t" if tag == "tab" else "\n")
        elif tag == "annotation":
            self._in_comment = True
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
        if tag in _CELLS:
            cell = _cell(self._cell, "".join(self._lines).strip()) if tag == "table-cell" else ""
            times = count(self._cell, "number-columns-repeated")
            self.add(cell, times, count(self._cell, "number-rows-spanned"))
        elif tag == "p":
            self.text = None
        elif tag == "annotation":
            self._in_comment = False
        elif tag == "table-row":
            self.end_row(self._row_times)


def _cell(attributes: dict[str, str], shown: str) -> Cell:
    kind = attributes.get("value-type")
    if "formula" in attributes and _ERROR.fullmatch(shown):
        return error(shown)
    if kind in ("float", "percentage", "currency"):
        # The text that the cell shows stands for its format.
        format = re.sub(r"\d", "0", shown) if _SHOWS_A_CODE.fullmatch(shown) else "General"
        is_plain = "," in format and "E" not in format
        format = "0%" if kind == "percentage" else "General" if is_plain else format
        return number(float(attributes["value"]), format)
    if kind == "date":
        return date.fromisoformat(attributes["date-value"][:10])
    if kind == "boolean":
        return truth(attributes["boolean-value"] == "true")
    if not kind and not shown and "formula" in attributes:
        cause = "is a formula with no saved value. Open the workbook and save it again"
        return Unreadable(attributes["formula"], cause)
    return shown or attributes.get("string-value", "").strip()
