"""Excel's cells are typed, and often not as their author meant."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.tables.exports import HEADER, read, refusal, repacked, xlsx

SHEET = "xl/worksheets/sheet1.xml"
COLUMNS = ["product", "tone", "quantity"]


def product_cell(value, number_format):
    def change(sheet):
        sheet["A2"].number_format = number_format

    return xlsx([COLUMNS, [value, "A", 1]], change)


def test_a_workbook_reads_as_its_csv_twin(tmp_path):
    orders = [
        ["Open orders"],
        [],
        [None, *HEADER.split(","), "Customer"],
        [None, "0042", 1, "007", 1300.5, 15606, datetime(2027, 1, 9, 8), "Azulejos Peña"],
        [None, "0042", 2, "1E3", "12,25", 98, 46396, " Azulejos Peña "],
        [None, "0043", 1.0, "007", 40, 480, date(2027, 2, 20), "Obra; fase 2"],
        [None, "Total", None, None, "=SUM(E4:E6)"],
    ]
    assert read(tmp_path, xlsx(orders)) == read(tmp_path)


@pytest.mark.parametrize(
    "value, number_format, code",
    [(123, "General", "123"), (123, "000000", "000123"), (1.5, "0.00", "1.50"), (1.5, "0", "1.5")],
)
def test_a_code_stored_as_a_number_reads_as_it_shows(tmp_path, value, number_format, code):
    assert read(tmp_path, stock=product_cell(value, number_format)).stock[0].product == code


@pytest.mark.parametrize(
    "value, number_format",
    [(1000, "0.00E+00"), (10**16 + 1, "0"), (date(2027, 1, 2), "d-mmm"), (123, r"00\-00")],
)
def test_a_code_that_excel_has_spoilt_is_refused(tmp_path, value, number_format):
    message = refusal(tmp_path, stock=product_cell(value, number_format))
    assert 'sheet "Sheet", row 2, column "product"' in message and "as text" in message


def test_numbers_are_never_ambiguous_and_lose_their_binary_noise(tmp_path):
    stock = read(tmp_path, stock=xlsx([COLUMNS, ["P", "A", 1.244], ["P", "B", 0.7 + 0.1]])).stock
    assert [each.quantity for each in stock] == [Decimal("1.244"), Decimal("0.8")]


def test_a_formula_gives_its_saved_value_or_a_fault(tmp_path):
    unsaved = xlsx([COLUMNS, ["P", "=1+1", 5]])
    assert 'column "tone": "=1+1" is a formula with no saved' in refusal(tmp_path, stock=unsaved)
    saved = repacked(unsaved, SHEET, lambda xml: [xml.replace(b"</f>", b"</f><v>2</v>")])
    assert read(tmp_path, stock=saved).stock[0].tone == "2"


def test_an_error_is_not_a_tone(tmp_path):
    assert "is a formula's error" in refusal(tmp_path, stock=xlsx([COLUMNS, ["P", "#N/A", 5]]))


def test_a_merged_tone_holds_for_each_row_but_a_merged_quantity_is_refused(tmp_path):
    rows = [COLUMNS, ["P", "A", 5], ["Q", None, 6], ["R", None, 7]]
    stock = read(tmp_path, stock=xlsx(rows, lambda sheet: sheet.merge_cells("B2:B3"))).stock
    assert [each.tone for each in stock] == ["A", "A", None]
    assert "is merged" in refusal(tmp_path, stock=xlsx(rows, lambda s: s.merge_cells("C2:C3")))


def test_a_declared_range_that_is_too_small_cuts_no_row(tmp_path):
    whole = xlsx([COLUMNS, ["P", "A", 5], ["Q", "A", 6]])
    cut = repacked(whole, SHEET, lambda xml: [xml.replace(b"A1:C3", b"A1:C2")])
    assert len(read(tmp_path, stock=cut).stock) == 2


def test_one_workbook_may_hold_both_tables(tmp_path):
    def add_orders(sheet):
        orders = sheet.parent.create_sheet("Pedidos", 0)
        orders.append(HEADER.split(","))
        orders.append(["A", 1, "P", 1, 1, date(2027, 1, 9)])

    both = xlsx([COLUMNS, ["P", "A", 5]], add_orders)
    book = read(tmp_path, both, both)
    assert (book.orders[0].order, book.stock[0].quantity) == ("A", 5)


def test_two_sheets_of_stock_are_not_guessed_between(tmp_path):
    def add_copy(sheet):
        sheet.parent.copy_worksheet(sheet)["C2"] = 9

    two = xlsx([COLUMNS, ["P", "A", 5]], add_copy)
    assert '"Sheet", "Sheet Copy". Pass --sheet stock:NAME' in refusal(tmp_path, stock=two)
    assert read(tmp_path, stock=two, sheet="sheet copy").stock[0].quantity == 9
    assert 'has no sheet "May"' in refusal(tmp_path, stock=two, sheet="May")
