"""A table's source as grids of cells. A file goes by its content: ERPs call all sorts .xls."""

import re
from pathlib import Path

from relot.domain.errors import attempting
from relot.service.logs import printable
from relot.tables import limits
from relot.tables.cells import Grid
from relot.tables.formats.rows import Rows, rows_grid
from relot.tables.formats.text import decode, text_grids
from relot.tables.hints import Hints

__all__ = ["Rows", "Source", "grids_of", "name_of"]

Source = Path | Rows

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0", b"\x09\x08\x10\x00", b"\x09\x04\x06\x00", b"\x09\x00\x04\x00"
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument"
_WEB_ARCHIVE = re.compile(rb"\s*MIME-Version:", re.IGNORECASE)
_MARKUP = re.compile(
    r"\s*<(\?xml|!doctype|!--|html|head|meta|style|body|div|table|h\d|p>|b>|font|(ss:)?workbook)",
    re.IGNORECASE,
)


def name_of(source: Source) -> str:
    return printable(source.name if isinstance(source, Rows) else str(source))


def grids_of(source: Source, hints: Hints) -> list[Grid]:
    # Each reader is imported on demand, as some are slow to import.
    name = name_of(source)
    if isinstance(source, Rows):
        return [rows_grid(source, name)]
    with attempting(f"read {name}"):
        data = limits.read(source, name, limits.FILE_BYTES)
    if data.startswith(_OLD_EXCEL):
        from relot.tables.formats.xls import xls_grids  # noqa: PLC0415

        return xls_grids(data, name, hints)
    if data.startswith(_ZIP) and (_OPEN_DOCUMENT in data[:200] or b"META-INF/manifest" in data):
        from relot.tables.formats.ods import ods_grids  # noqa: PLC0415

        return ods_grids(data, name, hints.sheet)
    if data.startswith(_ZIP):
        from relot.tables.formats.workbook import workbook_grids  # noqa: PLC0415

        return workbook_grids(data, name, hints.sheet)
    if _WEB_ARCHIVE.match(data):
        from relot.tables.formats.page import archive_grids  # noqa: PLC0415

        return archive_grids(data, name, hints.encoding)
    text = decode(data, name, hints.encoding)
    if not _MARKUP.match(text):
        return text_grids(text, name)
    if re.search(r"<(\w+:)?Workbook\s[^>]*office:spreadsheet", text[:5_000]):
        from relot.tables.formats.excel_xml import excel_xml_grids  # noqa: PLC0415

        return excel_xml_grids(text, name, hints.sheet)
    if re.search(r"<office:document\s", text[:5_000]):
        from relot.tables.formats.ods import flat_ods_grids  # noqa: PLC0415

        return flat_ods_grids(text, name, hints.sheet)
    from relot.tables.formats.page import page_grids  # noqa: PLC0415

    return page_grids(text, name)
