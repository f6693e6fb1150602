"""Numbers and dates: settled by the file where it can, and by the user where it cannot."""

from datetime import date
from decimal import Decimal

import pytest

from tests.tables.exports import HEADER, read, refusal


def stock_of(*quantities):
    return "product;quantity\n" + "".join(f"P{n};{each}\n" for n, each in enumerate(quantities))


def due_on(*days):
    rows = (f'O{n},1,007,1,1,"{day}"\n' for n, day in enumerate(days))
    return f"{HEADER}\n{''.join(rows)}"


def quantities(folder, *written, **hints):
    return [each.quantity for each in read(folder, stock=stock_of(*written), **hints).stock]


@pytest.mark.parametrize(
    "written, meant",
    [
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1.234.567", "1234567"),
        ("1\u202f234,567", "1234.567"),
        ("1'234.50", "1234.50"),
        ("0,125", "0.125"),
        ("1234.567", "1234.567"),
        ("$ 12.50", "12.50"),
        ("12,5 EUR", "12.5"),
        ("7 m²", "7"),
        (",5", "0.5"),
        ("1.5E+3", "1500"),
        ("86.40000000000001", "86.4"),
        ("999999999999.999999", "999999999999.999999"),
    ],
)
def test_a_number_with_one_meaning_needs_no_flag(tmp_path, written, meant):
    assert quantities(tmp_path, written) == [Decimal(meant)]


@pytest.mark.parametrize("written", ["NaN", "inf", "1.2.3", "12,34,5", "1 2", "(5", "5%", "-", "."])
def test_anything_else_is_not_a_number(tmp_path, written):
    assert f'"{written}" is not a number' in refusal(tmp_path, stock=stock_of(written))


@pytest.mark.parametrize("written", ["-5", "5-", "(5)", "−5", "-€5"])
def test_no_spelling_of_a_minus_is_lost(tmp_path, written):
    [sublot] = read(tmp_path, stock=f"product;quantity\nP;8\nP;{written}\n").stock
    assert sublot.quantity == 3


def test_a_number_with_two_meanings_is_asked_about(tmp_path):
    assert refusal(tmp_path, stock=stock_of("1.244", "7")) == (
        'stock, row 2, column "quantity": "1.244" could be 1244 or 1.244. '
        'Pass --decimal "," or ".".'
    )


@pytest.mark.parametrize("mark, meant", [(",", 1244), (".", Decimal("1.244"))])
def test_another_row_or_the_flag_settles_the_decimal_mark(tmp_path, mark, meant):
    assert quantities(tmp_path, "1.244", f"2{mark}5")[0] == meant
    assert quantities(tmp_path, "1.244", decimal=mark) == [meant]


def test_another_column_settles_the_decimal_mark(tmp_path):
    book = read(tmp_path, f"{HEADER}\nA,1,007,1.244,19.90,2027-01-09\n")
    assert book.orders[0].lines[0].quantity == Decimal("1.244")


def test_the_odd_row_out_is_a_fault(tmp_path):
    message = refusal(tmp_path, stock=stock_of("1,5", "2.5", "3,5"))
    assert 'row 3, column "quantity": "2.5" has a decimal point, but other rows' in message


def test_a_flag_that_the_file_contradicts_turns_no_value_into_thousands(tmp_path):
    message = refusal(tmp_path, stock=stock_of("1.244", "2.5"), decimal=",")
    assert "but --decimal asks for a decimal comma" in message


@pytest.mark.parametrize(
    "written",
    [
        *("2027-01-25", "2027/1/25", "20270125", "2027-01-25T00:00:00Z", "25/01/2027 0:00"),
        *("25-1-27", "25.01.2027", "1/25/2027 12:00:00 AM", "25-ene-27", "Jan 25, 2027"),
        *("25 de enero de 2027", "25 gen 2027", "25 de janeiro de 2027"),
    ],
)
def test_a_date_with_one_meaning_needs_no_flag(tmp_path, written):
    assert read(tmp_path, due_on(written)).orders[0].due_date == date(2027, 1, 25)


@pytest.mark.parametrize("written", ["31/02/2027", "soon", "1900-01-01", "46412", "25-xyz-27"])
def test_anything_else_is_not_a_due_date(tmp_path, written):
    assert f'row 2, column "due_date": "{written}"' in refusal(tmp_path, due_on(written))


@pytest.mark.parametrize(
    "written, day",
    [("2027-01-24T23:30:00Z", 25), ("2027-01-25 07:00+09:00", 24), ("2027-01-24 23:30:00", 24)],
)
def test_a_time_with_an_offset_falls_on_its_day_at_the_plant(tmp_path, written, day):
    book = read(tmp_path, due_on(written), time_zone="Europe/Madrid")
    assert book.orders[0].due_date == date(2027, 1, day)


def test_a_date_with_two_meanings_is_asked_about(tmp_path):
    message = refusal(tmp_path, due_on("08/01/2027", "2027-01-25"))
    assert 'could be 2027-01-08 or 2027-08-01. Pass --date-order "dmy" or "mdy"' in message


@pytest.mark.parametrize(
    "order, proof, meant",
    [("dmy", "25/01/2027", date(2027, 1, 8)), ("mdy", "01/25/2027", date(2027, 8, 1))],
)
def test_another_row_or_the_flag_settles_the_date_order(tmp_path, order, proof, meant):
    assert read(tmp_path, due_on("08/01/2027", proof)).orders[0].due_date == meant
    assert read(tmp_path, due_on("08/01/2027"), date_order=order).orders[0].due_date == meant
