"""The sheets of an Excel 2003 XML workbook as rows."""

from datetime import date

from relot.tables import limits
from relot.tables.cells import Cell, Grid, error, truth
from relot.tables.formats.number_formats import formatted
from relot.tables.formats.sheets import XmlSheets, count, uncalculated

_NAMED_FORMATS = {"Scientific": "0.00E+00", "Fixed": "0.00", "Percent": "0%"}


def excel_xml_grids(text: str, name: str, sheet: str | None) -> list[Grid]:
    return _Workbook(name).read(text, "an Excel XML workbook", sheet)


class _Workbook(XmlSheets):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._formats: dict[str, str] = {}  # by style
        self._style = self._type = ""
        self._row_style: str | None = None
        self._column_styles: dict[int, str | None] = {}
        self._cell: dict[str, str] = {}
        self._value: Cell = ""
        self._in_comment = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "Cell":
            formula = attributes.get("Formula")  # its Data follows, if it was ever calculated
            self._cell, self._value = attributes, uncalculated(formula) if formula else ""
            self.column = count(attributes, "Index", self.column + 1) - 1
        elif tag == "Data" and not self._in_comment:
            self._type, self.text = attributes.get("Type", ""), []
        elif tag == "Row":
            self.row = count(attributes, "Index", self.row)
            self._row_style = attributes.get("StyleID")
        elif tag == "Comment":
            self._in_comment = True
        elif tag == "Worksheet":
            self.start_sheet(attributes.get("Name") or f"Sheet{len(self.sheets) + 1}")
            self._column_styles = {}
        elif tag == "Column":
            first = int(attributes.get("Index", next(reversed(self._column_styles), -1) + 2)) - 1
            span = range(first, first + min(count(attributes, "Span", 0), 256) + 1)
            self._column_styles |= dict.fromkeys(span, attributes.get("StyleID"))
            limits.check(self.name, len(self._column_styles), 20_000, "columns")
        elif tag == "Visible":
            self.text = []
        elif tag == "Style":
            self._style = attributes.get("ID", "")
        elif tag == "NumberFormat":
            format = attributes.get("Format", "General")
            self._formats[self._style] = _NAMED_FORMATS.get(format, format)

    def end(self, tag: str) -> None:
        if tag == "Cell":
            self.add(self._value, rows=count(self._cell, "MergeDown", 0) + 1)
            self.column += count(self._cell, "MergeAcross", 0)
        elif tag == "Data" and self.text is not None:
            self._value, self.text = self._typed("".join(self.text).strip()), None
        elif tag == "Row":
            self.end_row()
        elif tag == "Comment":
            self._in_comment = False
        elif tag == "Visible":
            self.sheet.visible, self.text = "Hidden" not in "".join(self.text or ()), None

    def _typed(self, text: str) -> Cell:
        if not text:
            return ""
        if self._type == "Number":
            style = self._cell.get("StyleID") or self._row_style
            format = self._formats.get(style or self._column_styles.get(self.column) or "")
            return formatted(float(text), format or "General")
        if self._type == "DateTime":
            return date.fromisoformat(text[:10])
        if self._type == "Boolean":
            return truth(text == "1")
        return error(text) if self._type == "Error" else text
