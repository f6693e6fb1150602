"""Whatever an ERP means by "Excel" gives the same book."""

import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
import xlwt

import relot
from relot.tables.formats import Rows
from relot.tables.read import read_book
from tests.tables import exports
from tests.tables.exports import HEADER, excel_xml, html, ods, read, refusal, supply, xls

COLUMNS = ["product", "tone", "quantity"]
ORDERS = [
    [*HEADER.split(","), "customer"],
    ["0042", 1, "007", 1300.5, 15606, date(2027, 1, 9), "Azulejos Peña"],
    ["0042", 2, "1E3", 12.25, 98, date(2027, 1, 9), "Azulejos Peña"],
    ["0043", 1, "007", 40, 480, date(2027, 2, 20), "Obra; fase 2"],
]


@pytest.mark.parametrize("format", ["xls", "strict_xlsx", "ods", "excel_xml", "html", "mhtml"])
def test_each_format_reads_as_its_csv_twin(tmp_path, format):
    assert read(tmp_path, getattr(exports, format)([["Open orders"], *ORDERS])) == read(tmp_path)


def ods_with_tone(attributes, shown):
    cell = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>".format
    cells = cell("", "P") + cell(attributes, shown) + cell("", "1")
    return ods([COLUMNS], f"<table:table-row>{cells}</table:table-row>")


def flat(packed):
    content = zipfile.ZipFile(io.BytesIO(packed)).read("content.xml")
    return b'<?xml version="1.0"?>' + content.replace(b"document-content", b"document")


def xml_with_tone(attributes, kind, value):
    cell = '<Cell {}><Data ss:Type="{}">{}</Data></Cell>'.format
    cells = cell("", "String", "P") + cell(attributes, kind, value) + cell("", "Number", 1)
    return excel_xml([COLUMNS], f"<Row>{cells}</Row>")


def xls_with(change):
    return xls([COLUMNS, ["P", "", 1]], change)


@pytest.mark.parametrize(
    "stock",
    [
        xls_with(lambda sheet: sheet.write(1, 1, 5, xlwt.easyxf(num_format_str="00"))),
        ods_with_tone('office:value-type="float" office:value="5"', "05"),
        xml_with_tone('ss:StyleID="padded"', "Number", 5),
    ],
    ids=["xls", "ods", "xml"],
)
def test_a_code_stored_as_a_number_keeps_the_zero_that_it_shows(tmp_path, stock):
    assert supply(read(tmp_path, stock=stock)) == ["P 05 1"]


@pytest.mark.parametrize(
    "stock",
    [
        xls_with(lambda sheet: sheet.row(1).set_cell_error(1, "#N/A!")),
        ods_with_tone('table:formula="of:=NA()" office:value-type="string"', "#N/A"),
        xml_with_tone("", "Error", "#N/A"),
    ],
    ids=["xls", "ods", "xml"],
)
def test_an_error_is_not_an_empty_tone(tmp_path, stock):
    assert '"#N/A" is a formula\'s error' in refusal(tmp_path, stock=stock)


def test_the_empty_rows_that_pad_an_ods_cost_nothing(tmp_path):
    padding = '<table:table-cell table:number-columns-repeated="16384"/>'
    rows = f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
    assert supply(read(tmp_path, stock=ods([COLUMNS, ["P", "A", 5]], rows))) == ["P A 5"]


def test_a_comment_is_no_part_of_its_cell(tmp_path):
    comment = "</text:p><office:annotation><text:p>Check</text:p></office:annotation><text:p>A"
    assert supply(read(tmp_path, stock=ods_with_tone("", comment))) == ["P A 1"]


def test_a_cell_that_xml_leaves_out_shifts_no_other(tmp_path):
    row = '<Row><Cell><Data>P</Data></Cell><Cell ss:Index="3"><Data>5</Data></Cell></Row>'
    assert supply(read(tmp_path, stock=excel_xml([COLUMNS], row))) == ["P None 5"]


def test_a_cell_of_a_page_that_spans_rows_is_a_code_of_each_but_never_a_quantity(tmp_path):
    codes = "<tr><td rowspan=2>1001<td>A&amp;B<td>5<tr><td><b>C</b>&nbsp;<td>6"
    assert supply(read(tmp_path, stock=html([COLUMNS], codes))) == ["1001 A&B 5", "1001 C 6"]
    quantities = "<tr><td>P<td>A<td rowspan=2>5<tr><td>P<td>B"
    assert "is merged" in refusal(tmp_path, stock=html([COLUMNS], quantities))


def test_a_page_is_read_in_the_encoding_that_it_declares(tmp_path):
    page = '<meta charset="windows-1250">' + html([COLUMNS, ["Łupek", "A", 5]]).decode()
    assert supply(read(tmp_path, stock=page.encode("cp1250"))) == ["Łupek A 5"]


def test_a_page_that_was_cut_off_is_refused(tmp_path):
    cut = html([COLUMNS, ["P", "A", 500]]).partition(b"00")[0]
    assert "ends in the middle of a table" in refusal(tmp_path, stock=cut)


def test_rows_in_memory_read_as_the_same_rows_in_a_file(tmp_path):
    stock = [
        ["007", "NA", "05", Decimal("1310.000")],
        ["007", "NA", 5, 45],
        ["1E3", None, "", 12.25],
    ]
    book = read_book(
        Rows("orders", ORDERS[0], iter(ORDERS[1:])),
        Rows("stock", ["product", "tone", "caliber", "quantity"], stock),
    )
    assert book == read(tmp_path)


def test_typed_values_in_memory_leave_no_doubt():
    late = datetime(2027, 1, 8, 23, 30, tzinfo=UTC)
    orders = [["A", 1, "P", Decimal("1.244"), 9.5, late, False], ["B", 1, "P", 1, 1, late, True]]
    book = read_book(
        Rows("orders", [*HEADER.split(","), "cancelled"], orders),
        Rows("stock", COLUMNS, [["P", None, 2.125]]),
        relot.Hints(time_zone="Europe/Madrid"),
    )
    assert (exports.demand(book), supply(book)) == (["A P 1.244 9.5"], ["P None 2.125"])
    assert book.orders[0].due_date == date(2027, 1, 9)


def test_a_value_in_memory_that_is_no_number_is_named_with_its_row():
    with pytest.raises(relot.UserError, match='the stock query, row 2, column "quantity"'):
        read_book(
            Rows("orders", ORDERS[0], []),
            Rows("the stock query", COLUMNS, [["P", "A", 1], ["P", "B", Decimal("NaN")]]),
        )


def test_a_formula_with_an_empty_result_is_an_empty_cell(tmp_path):
    for stock in (
        ods_with_tone('table:formula="of:=T(1)"', ""),
        xml_with_tone('ss:Formula="=T(1)"', "String", ""),
    ):
        assert supply(read(tmp_path, stock=stock)) == ["P None 1"]


def test_a_formula_that_was_never_calculated_is_refused(tmp_path):
    in_ods = flat(ods_with_tone('table:formula="of:=T(1)"', "")).replace(b"<text:p></text:p>", b"")
    in_xml = xml_with_tone('ss:Formula="=T(1)"', "String", "")
    for stock in in_ods, in_xml.replace(b'<Data ss:Type="String"></Data>', b""):
        assert "is a formula with no saved value" in refusal(tmp_path, stock=stock)


def test_a_letter_that_an_ods_only_shows_is_not_dropped_from_a_code(tmp_path):
    stock = ods_with_tone('office:value-type="float" office:value="5"', "T05")
    assert "its format shows as another code" in refusal(tmp_path, stock=stock)


def test_a_chart_in_a_flat_ods_is_no_part_of_the_sheet(tmp_path):
    table = "<table:table><table:table-row><table:table-cell/></table:table-row></table:table>"
    stock = flat(ods_with_tone("", f"A</text:p><draw:frame>{table}</draw:frame><text:p>"))
    assert supply(read(tmp_path, stock=stock)) == ["P A 1"]
