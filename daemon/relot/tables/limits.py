"""Limits on a table, all well above a large plant's export."""

from pathlib import Path

from relot.domain.errors import UserError

FILE_BYTES = 50_000_000
UNPACKED_BYTES = 200_000_000  # of a workbook, which is a zip archive
PARTS = 5_000  # of that archive
ROW_BYTES = 1_000_000
ROWS = 250_000
CELLS = 10_000_000
TEXTS = 1_000_000  # different ones in a workbook
TITLE_ROWS = 50  # above the header
FAULTS = 1_000  # listed in one message
LAYOUT_BYTES = 1_000_000
NESTING = 100  # of the elements of an XML file
TAGS = 5_000_000  # in an .ods, XML or HTML file


def check(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UserError(f"{name} has more than {limit:,} {what}.")


def read(path: Path, name: str, limit: int) -> bytes:
    with path.open("rb") as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise UserError(f"{name} is larger than {limit:,} bytes.")
    return data
