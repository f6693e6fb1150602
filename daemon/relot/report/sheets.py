"""Writing a workbook, in which users' text stays text."""

import io
from collections.abc import Callable
from datetime import date
from functools import cache
from typing import Any

from relot.service.logs import printable

TEAL = "#17757F"


class Sheets:
    def __init__(self) -> None:
        # openpyxl, which reads workbooks, takes more than twice as long to write one.
        import xlsxwriter  # type: ignore[import-untyped]  # noqa: PLC0415 - slow to import

        self._file = io.BytesIO()
        self.book = book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._style: Callable[..., Any] = cache(lambda **look: book.add_format(look))

    def heading(self, **look: object) -> Any:
        return self._style(bold=True, font_color="white", bg_color=TEAL, **look)

    def write(
        self, sheet: Any, row: int, column: int, value: object, digits: str = "General", **look: Any
    ) -> None:
        """Each by its type, so that nothing guesses a formula, a link or a number from text."""
        if value is None or value == "":
            sheet.write_blank(row, column, None, self._style(**look) if look else None)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, self._style(num_format="yyyy-mm-dd", **look))
        elif not isinstance(value, str):
            sheet.write_number(row, column, value, self._style(num_format=digits, **look))
        elif value.startswith("<r>") and value.endswith("</r>"):
            # XlsxWriter would take it for its own markup. In pieces, it is escaped.
            sheet.write_rich_string(row, column, "<", "r", printable(value[2:]))
        else:
            # The prefix keeps `=1+1` text even when someone edits the cell.
            style = self._style(quote_prefix=value[0] in "=+-@", **look)
            sheet.write_string(row, column, printable(value), style)

    def saved(self) -> bytes:
        self.book.close()
        return self._file.getvalue()
