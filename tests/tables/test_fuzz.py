"""Whatever the bytes, there is a clear refusal or a book whose events `run` accepts."""

import io
import zipfile
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relot import UserError
from relot.domain.cloudevents import decode, encode_input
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
            assert line.isprintable() and (str(folder) in line or "more faults" in line)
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
