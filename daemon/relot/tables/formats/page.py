"""The tables of a web page as rows, one after another: a long list is often cut into pages."""

import email
import re
from functools import partial
from html.parser import HTMLParser

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.cells import Grid
from relot.tables.formats.sheets import Sheets, reading, unmerged
from relot.tables.formats.text import decode

_WHITE = re.compile(r"[ \t\r\n]+")
_WIDEST = 1_000


def archive_grids(data: bytes, name: str, encoding: str | None) -> list[Grid]:
    """SAP saves a list for Excel as MHTML, which is a page packed like an email."""
    if data.count(b"\n") > limits.TAGS or data.count(b"\n--") > limits.PARTS:
        raise UserError(f"{name} has more than {limits.TAGS:,} lines or {limits.PARTS:,} parts.")
    with reading(name, "a web archive"):
        pages = [
            (bytes(part.get_payload(decode=True)), part.get_content_charset())
            for part in email.message_from_bytes(data.lstrip()).walk()
            if part.get_content_type() == "text/html"
        ]
        page, charset = max(pages, key=lambda each: len(each[0]))
        text = decode(page, name, encoding or charset)
    return page_grids(text, name)


def page_grids(text: str, name: str) -> list[Grid]:
    limits.check(name, text.count("<"), limits.TAGS, "tags")
    if re.search(rf"<[^<>]{{{limits.ROW_BYTES}}}", text):
        raise UserError(f"{name} has more than {limits.ROW_BYTES:,} characters in one tag.")
    page = _Page(Sheets(name))
    with reading(name, "a web page"):
        page.feed(text)  # and no close(), which takes quadratic time over a broken tag
    if page.open_tables > 0:
        raise UserError(f"{name} ends in the middle of a table. Export it again.")
    if not (sheet := page.sheets.sheet).rows:
        raise UserError(f"{name} is HTML or XML, but holds no table. Save it as .xlsx or CSV.")
    return [Grid(name, None, partial(unmerged, sheet.rows, sheet.merges))]


class _Page(HTMLParser):
    def __init__(self, sheets: Sheets) -> None:
        super().__init__()
        self.sheets = sheets
        self.open_tables = 0
        self._text: list[str] | None = None  # of the open cell
        self._span = 1, 1  # its columns and rows
        self._covered: dict[int, int] = {}  # by column, the last row of a cell from above
        self._in_row = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("td", "th"):
            self._end_cell()
            given = dict(attrs)
            self._span = min(_span(given.get("colspan")), _WIDEST), _span(given.get("rowspan"))
            self._text, self._in_row = [], True
        elif tag in ("tr", "table"):
            self._end_row()
            self._in_row = tag == "tr"
            self.open_tables += tag == "table"
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self._end_cell()
        elif tag in ("tr", "table"):
            self._end_row()
            if tag == "table":
                self.open_tables -= 1
                self._covered.clear()

    def handle_data(self, data: str) -> None:
        if self._text is not None and self.cdata_elem is None:  # not a script or a style
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._text is None:
            return
        sheets, (columns, rows) = self.sheets, self._span
        while self._covered.get(sheets.column, 0) >= sheets.row:
            sheets.column += 1
        if rows > 1 and sheets.column < _WIDEST:
            for column in range(sheets.column, sheets.column + columns):
                self._covered[column] = sheets.row + rows - 1
        sheets.add(_WHITE.sub(" ", "".join(self._text)).strip(), rows=rows)
        sheets.column += columns - 1
        self._text = None

    def _end_row(self) -> None:
        self._end_cell()
        if self._in_row:
            self.sheets.end_row()
        self._in_row = False


def _span(text: str | None) -> int:
    return max(int(text), 1) if text and re.fullmatch("[0-9]{1,5}", text) else 1
