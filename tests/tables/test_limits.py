"""Past a limit the refusal is clear, and takes little memory and processor time."""

import io
import resource
import struct
import zipfile

import pytest

from relot.domain.limits import LINES_PER_ORDER
from relot.tables import limits
from tests.support.processes import relot
from tests.tables.exports import (
    EXAMPLES,
    HEADER,
    excel_xml,
    html,
    ods,
    refusal,
    repacked,
    xls,
    xlsx,
)

MEMORY_BYTES, PROCESSOR_SECONDS = 500_000_000, 20
STOCK_HEADER = b"product,quantity\n"


def sheet_with(piece, times, around=(b"", b"")):
    def change(xml):
        start, end = xml.split(b"</sheetData>")
        return [start, around[0], *[piece] * times, around[1], b"</sheetData>", end]

    return repacked(xlsx([["product", "quantity"]]), "xl/worksheets/sheet1.xml", change)


def with_entities():
    entities = b'<!DOCTYPE a [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
    return repacked(xlsx([["product"]]), "xl/workbook.xml", lambda xml: [entities, xml])


def with_parts(count):
    with zipfile.ZipFile(file := io.BytesIO(xlsx([["product"]])), "a") as archive:
        for number in range(count):
            archive.writestr(f"xl/part{number}.xml", "")
    return file.getvalue()


def with_merged_cells(count):
    """Spread between rows, since in one list they would be too large a part."""
    merges = [b'<mergeCell ref="A%d:A%d"/>' % (2 * n, 2 * n + 1) for n in range(1, count + 1)]
    lists = (b"".join(merges[first : first + 1000]) for first in range(0, count, 1000))
    return sheet_with(b"<row></row>".join(lists), 1)


def ods_repeating(rows, columns):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"><text:p>P</text:p>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-cell>'
    return ods([["product"]], f"{row}</table:table-row>")


def wide_xls():
    def widen(sheet):
        for row in range(40_000):
            sheet.write(row, 255, 1)

    return xls([["product"]], widen)


def xls_with_a_loop():
    """Its workbook is a short stream whose first sector leads to itself."""

    def entry(name, kind, child, first, size):
        name = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xii4x", name, len(name), kind, 1, -1, -1, child, first, size
        )

    def sector(*links):
        return struct.pack(f"<{len(links)}i", *links).ljust(512, b"\xff")

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16xHHHHH10xii4xiiiiii", 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, 2, 1, -2, 0, 0
    )
    entries = entry("Root Entry", 5, 1, 3, 512) + entry("Workbook", 2, -1, 0, 100)
    parts = sector(-3, -2, -2, -2), entries.ljust(512, b"\0"), sector(0), bytes(512)
    return head.ljust(512, b"\xff") + b"".join(parts)


TOO_LARGE = {
    "stock has more than 250,000 rows": lambda: ods_repeating(10**9, 1),
    "stock has more than 10,000,000 cells": lambda: ods_repeating(1, 10**9),
    "more than 10,000,000 cells": wide_xls,
    "is not an .xls workbook": xls_with_a_loop,
    "more than 5,000,000 tags": lambda: html([], "<td>" * 12_000_000),
    "characters in one tag": lambda: html([], "<td" + " a" * 20_000_000),
    "ends in the middle of a table": lambda: b"<table>" + b"<a " * 300_000,
    "characters in one cell": lambda: excel_xml([["P" * 40_000_000]]),
    "is not an Excel XML workbook": lambda: excel_xml([], "<a>" * 4_000_000),
    "is larger than 50,000,000 bytes": lambda: b"\n" * (limits.FILE_BYTES + 1),
    "has more than 250,000 rows": lambda: STOCK_HEADER + b"P,1\n" * 12_000_000,
    "row 2 is longer than": lambda: STOCK_HEADER + b"," * 49_000_000,
    "has more than 10,000,000 cells": lambda: STOCK_HEADER + (b"," * 500_000 + b"\n") * 90,
    "unpacks to more than": lambda: sheet_with(b" " * 10**6, 201),
    "a row or a part that is too large": lambda: sheet_with(
        b"<c/>" * 10**5, 100, (b"<row>", b"</row>")
    ),
    "has a sheet of more than 250,000 rows": lambda: sheet_with(b"<row></row>" * 1000, 1000),
    "is damaged or is not": lambda: sheet_with(b'<row r="999999999"></row>', 1),
    "more than 1,000,000 different texts": lambda: sheet_with(b"<si></si>" * 1000, 1001),
    "has a sheet of more than 10,000,000 cells": lambda: sheet_with(
        b"<row>%s</row>" % (b"<c/>" * 1000), 10_001
    ),
    "more than 5,000 sheets and other parts": lambda: with_parts(limits.PARTS),
    "more than 250,000 merged cells": lambda: with_merged_cells(limits.ROWS + 1),
    "is damaged": with_entities,
}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (PROCESSOR_SECONDS, PROCESSOR_SECONDS))


@pytest.mark.parametrize("message", TOO_LARGE)
def test_a_table_past_a_limit_is_refused_under_a_cap(tmp_path, message):
    (stock := tmp_path / "stock").write_bytes(TOO_LARGE[message]())
    done = relot(
        *("import", "--orders", EXAMPLES / "orders.csv", "--stock", stock),
        env={"OPENBLAS_NUM_THREADS": "1"},  # openpyxl loads NumPy, which takes memory by the core
        preexec_fn=cap,
    )
    stock.unlink()
    assert (done.returncode, done.stdout) == (2, b"")
    assert message in done.stderr.decode()


@pytest.mark.parametrize(
    "lines, product, message",
    [(LINES_PER_ORDER + 1, "P", "more than 5,000 lines"), (4_000, "ñ" * 100, "does not fit in")],
    ids=["lines", "bytes"],
)
def test_an_order_that_run_would_reject_fails_the_import(tmp_path, lines, product, message):
    rows = "".join(f"A,{line},{product},1,1,2027-01-09\n" for line in range(lines))
    assert message in refusal(tmp_path, f"{HEADER}\n{rows}")


def test_faults_past_the_limit_are_counted(tmp_path):
    lines = refusal(tmp_path, stock=STOCK_HEADER + b"P,x\n" * (limits.FAULTS + 7)).splitlines()
    assert lines[limits.FAULTS :] == ["There are 7 more faults in that file."]
