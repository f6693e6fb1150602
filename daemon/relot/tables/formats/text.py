"""Bytes of delimited text, in whatever encoding and with whatever separator, as rows."""

import codecs
import csv
import io
import logging
import re
from collections.abc import Iterator
from functools import partial

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.cells import Grid, Row

log = logging.getLogger(__name__)

_SEPARATORS = ",;\t|"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xc2[\xa0-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
_DECLARED = re.compile(
    rb"(?:charset|encoding)=[\"']?(windows-125[0-8]|iso-8859-(?:1[013-6]|[1-9]))\b", re.IGNORECASE
)
# Other code pages, read as Windows-1252, give symbols or runs of accented letters.
_NOT_WESTERN = re.compile(r"(?i)[^\x00-\x7f\xa0à-ÿß€£ºª°²·¿¡«»“”’–—]|[à-ÿ]{4}")
# How programs write a code so that a spreadsheet keeps its zeros.
_GUARDED = re.compile(r'="([^"]*)"')


def text_grids(text: str, name: str) -> list[Grid]:
    if "\0" in text:
        raise UserError(f"{name} is neither text nor an .xlsx workbook. Save it as CSV.")
    lines = []
    for line in io.StringIO(text, newline=""):
        lines.append(line)
        limits.check(name, len(lines), limits.ROWS, "rows")
        if len(line) > limits.ROW_BYTES:
            raise UserError(
                f"{name}, row {len(lines)} is longer than {limits.ROW_BYTES:,} characters."
            )
    return [Grid(name, None, partial(_rows, lines, name, mark), True) for mark in _SEPARATORS]


def decode(data: bytes, name: str, given: str | None) -> str:
    """A file that proves its encoding is read in it, whatever was given."""
    encoding = _proven_encoding(data) or given or _declared_encoding(data)
    guessed = encoding is None and not _UTF8_LETTER.search(data)
    encoding = encoding or ("cp1252" if guessed else "utf-8")
    try:
        text = data.decode(encoding)
        text.encode()  # a few codecs let half of a surrogate pair through
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UserError(
            f"{name}, row {row} is not {encoding} text. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None
    if guessed and (odd := _NOT_WESTERN.search(text)):
        log.warning(
            "%s was read as Windows-1252, which gives %r in row %d. "
            "If that is wrong, name its encoding with --encoding.",
            *(name, odd[0], text.count("\n", 0, odd.start()) + 1),
        )
    # Files that were joined keep their marks, and old programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def _declared_encoding(data: bytes) -> str | None:
    """Of HTML or XML. As in a browser, Latin-1 stands for Windows-1252."""
    if data.lstrip()[:1] == b"<" and (found := _DECLARED.search(data[:2_000])):
        return "cp1252" if (name := found[1].decode().lower()) == "iso-8859-1" else name
    return None


def _proven_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for high_bytes, encoding in (start[1::2], "utf-16-le"), (start[::2], "utf-16-be"):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _rows(lines: list[str], name: str, separator: str) -> Iterator[Row]:
    """A row is numbered by the line on which it starts."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                _check_quotes(lines[done : reader.line_num], separator, len(cells))
            is_plain = reader.line_num == done + 1 and "=" not in lines[done]
            yield Row(done + 1, list(map(str.strip if is_plain else _trimmed, cells)))
            done = reader.line_num
    except csv.Error:
        raise UserError(
            f'{name}, row {done + 1}: a cell is too long, or a quote (") is not closed '
            "and takes in the rows below."
        ) from None


def _check_quotes(lines: list[str], separator: str, width: int) -> None:
    """A cell may hold line breaks, but a stray quote must not swallow rows."""
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    if width > 1 and sum(line.count(separator) >= width - 1 for line in lines) == len(lines):
        raise csv.Error


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("=") and (guarded := _GUARDED.fullmatch(cell)):
        return guarded[1].strip()
    return cell
