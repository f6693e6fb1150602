"""A quick look through a workbook's parts, which refuses what is too large to parse."""

import io
import re
import zipfile
from typing import IO, NamedTuple

from relot.domain.errors import UserError
from relot.tables import limits
from relot.tables.formats.sheets import Merge

_FORMULA = re.compile(rb"[<:]f[ >]")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
# The XML parser holds a row, a shared text or any other part whole, at many times its size.
_END_OF_PIECE = re.compile(rb"[/:](?:row|si)>|<row [^<>]*/>")
_PIECE_BYTES = 4 * limits.ROW_BYTES
_OVERLAP = 100
NEVER_PARSED = ("xl/media/", "xl/pivotCache/", "xl/calcChain", "xl/embeddings/", "xl/vbaProject")


class Survey(NamedTuple):
    has_formulas: bool
    merges: dict[str, set[Merge]]  # by part


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    parts = archive.infolist()
    # zipfile never unpacks more than a part declares.
    if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
        raise UserError(f"{name} unpacks to more than {limits.UNPACKED_BYTES:,} bytes.")
    limits.check(name, len(parts), limits.PARTS, "sheets and other parts")
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise zipfile.BadZipFile("a workbook is packed with deflate")


def survey(data: bytes, name: str) -> Survey:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive, name)
        has_formulas, merges = False, {}
        for part in archive.infolist():
            if not part.filename.startswith(NEVER_PARSED):
                with archive.open(part) as xml:
                    formulas, merges[part.filename] = _survey_part(xml, name)
                has_formulas |= formulas
    return Survey(has_formulas, merges)


def _survey_part(xml: IO[bytes], name: str) -> tuple[bool, set[Merge]]:
    has_formulas, merges = False, set[Merge]()
    rows = texts = cells = 0
    window = b""
    while piece := xml.read(_PIECE_BYTES):
        window = window[-_OVERLAP:] + piece
        if b"<!DOCTYPE" in window:
            raise zipfile.BadZipFile("entities could expand without bound")
        if len(piece) == _PIECE_BYTES and not _END_OF_PIECE.search(piece):
            raise UserError(f"{name} has a row or a part that is too large to read.")
        if (rows := rows + piece.count(b"</row>")) > limits.ROWS:
            raise UserError(f"{name} has a sheet of more than {limits.ROWS:,} rows.")
        if (cells := cells + piece.count(b"<c")) > limits.CELLS:
            raise UserError(f"{name} has a sheet of more than {limits.CELLS:,} cells.")
        if (texts := texts + piece.count(b"<si")) > limits.TEXTS:
            raise UserError(f"{name} holds more than {limits.TEXTS:,} different texts.")
        has_formulas = has_formulas or bool(_FORMULA.search(window))
        merges.update(
            Merge(_index(column), int(first), int(last))
            for column, first, last in _MERGE.findall(window)
            if first != last
        )
        limits.check(name, len(merges), limits.ROWS, "merged cells")
    return has_formulas, merges


def _index(column: bytes) -> int:
    """0 for A, and 26 for AA."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(column))) - 1
