"""Whatever the bytes, there is a clear refusal or a book whose events `run` accepts."""

import io
import zipfile
from datetime import date
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relot import UserError
from relot.domain.cloudevents import decode, encode_input
from relot.service.logs import printable
from tests.tables import exports
from tests.tables.exports import HEADER, ORDERS, STOCK, read, repacked, xlsx

WORKBOOK = xlsx(
    [HEADER.split(","), ["A", 1, "P", 2.5, "=1+1", date(2027, 1, 9)], ["A", 2, "Q", 1, 3]],
    lambda sheet: sheet.merge_cells("F2:F3"),
)
PARTS = zipfile.ZipFile(io.BytesIO(WORKBOOK)).namelist()
ALL_COLUMNS = f"{HEADER},priority,customer,tone,reserved_tone"
SOUND_ROW = ["A", "1", "007", "1", "1", "2027-01-09", "", "", "", ""]

splinters = st.binary(max_size=4) | st.sampled_from(
    [b'"', b"\n", b"\r", b";", b",", b"-", b"<", b"\0", b"Total", b"9" * 400, b"e999", b"\xff\xfe"]
)
cells = (
    st.text(max_size=8)
    | st.text("0123456789.,-+()E€ /'", max_size=24)
    | st.builds("{}{}{}".format, st.integers(), st.sampled_from([*".,E", "E-"]), st.integers(0))
    | st.builds("{}/{}/{}".format, *[st.integers(0, 32) | st.integers(0, 9999)] * 3)
)

ERP_TABLES = {
    "orders": (
        "order;product;quantity;delivered;price;discount;due_date;status;unit;unit_factor",
        "A;007;5;1;2;0;2027-01-09;open;box;1.44",
    ),
    "stock": ("product;lot;quantity;blocked;warehouse;unit;box_area", "007;L;5;2;W;box;1.44"),
    "lots": ("lot;product;quantity;produced;date;split;status", "L;007;5;1;2027-01-09;7/2;open"),
}
erp_cells = st.sampled_from(
    [
        *("", "0", "-1", "-", "1E99", "1E-99", "999999999999", "0.000001", "Total", "007 (1)"),
        *("service", "cancelled", "m2", "yes", "[ ] x", "9999-12-31T23:59-23:00", "00.00.0000"),
    ]
)


@cache
def saved_as(format):
    return getattr(exports, format)([HEADER.split(","), ["A", 1, "P", 2.5, 3, date(2027, 1, 9)]])


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        at = int(draw(st.randoms(use_true_random=False)).random() * len(data))
        data = data[:at] + draw(splinters) + data[at + draw(st.integers(0, 4)) :]
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def check(folder, **files):
    try:
        book = read(folder, **files)
    except UserError as error:
        for line in str(error).split("\n"):
            assert printable(line) == line and (str(folder) in line or "more faults" in line)
    else:
        for event in book.events("export"):
            assert decode(encode_input(event)) == event


@settings(max_examples=150)
@given(
    orders=st.binary() | damaged(ORDERS.encode()) | damaged(ORDERS.encode("utf-16")),
    stock=damaged(STOCK.encode()),
)
def test_damaged_text(folder, orders, stock):
    check(folder, orders=orders)
    check(folder, stock=stock)


@settings(max_examples=200)
@given(st.integers(0, len(SOUND_ROW) - 1), cells)
def test_any_cell(folder, position, cell):
    row = [*SOUND_ROW[:position], cell, *SOUND_ROW[position + 1 :]]
    quoted = ('"' + each.replace('"', '""') + '"' for each in row)
    check(folder, orders=f"{ALL_COLUMNS}\n{','.join(quoted)}\n")


@pytest.mark.parametrize("format", ["xls", "strict_xlsx", "excel_xml", "html", "mhtml"])
@settings(max_examples=60)
@given(data=st.data())
def test_damage_to_another_format(folder, format, data):
    check(folder, orders=data.draw(damaged(saved_as(format))))


@settings(max_examples=60)
@given(st.data())
def test_damaged_content_of_an_ods(folder, data):
    workbook = repacked(saved_as("ods"), "content.xml", lambda xml: [data.draw(damaged(xml))])
    check(folder, orders=workbook)


@pytest.mark.parametrize("table", ERP_TABLES)
@settings(max_examples=100)
@given(data=st.data())
def test_any_cells_among_an_erps_columns(folder, table, data):
    header, sound = (each.split(";") for each in ERP_TABLES[table])
    changes = st.dictionaries(st.integers(0, len(sound) - 1), erp_cells, max_size=3)
    rows = [
        [changed.get(position, cell) for position, cell in enumerate(sound)]
        for changed in data.draw(st.lists(changes, min_size=1, max_size=3))
    ]
    check(folder, **{table: "\n".join(map(";".join, [header, *rows]))})


@given(damaged(WORKBOOK))
def test_damaged_archive(folder, workbook):
    check(folder, orders=workbook)


@given(st.just("xl/worksheets/sheet1.xml") | st.sampled_from(PARTS), st.data())
def test_damaged_part_of_a_workbook(folder, part, data):
    check(folder, orders=repacked(WORKBOOK, part, lambda xml: [data.draw(damaged(xml))]))


@settings(max_examples=50)
@given(
    st.floats() | st.integers() | st.booleans() | st.dates() | st.times(),
    st.sampled_from(["General", "000", "0.00", "yyyy-mm-dd", "[h]:mm", "0%", "@"]),
    st.sampled_from("ABCDEFGH"),
)
def test_any_typed_cell(folder, value, number_format, column):
    def change(sheet):
        sheet[f"{column}2"] = value
        sheet[f"{column}2"].number_format = number_format

    check(folder, orders=xlsx([ALL_COLUMNS.split(","), SOUND_ROW], change))
