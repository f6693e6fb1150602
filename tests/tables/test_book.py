"""From rows to orders and sublots."""

from decimal import Decimal

import pytest

from tests.tables.exports import HEADER, ORDERS, read, refusal


def test_all_bad_rows_of_both_files_are_reported_at_once(tmp_path):
    orders = f"""{HEADER},priority
A,1,P,x,1,2027-01-09,1001
B,1,,1,1,2027-01-09,
C,1,P,1,1,2027-01-09,
C,1,P,1,1,2027-01-09,
"""
    assert refusal(tmp_path, orders, "product,quantity\nP,0.1234567\n").splitlines() == [
        'orders, row 2, column "quantity": "x" is not a number.',
        'orders, row 2, column "priority": "1001" must be at most 1000.',
        'orders, row 3, column "product": the cell is empty.',
        'orders, row 5, column "line": "1" is in this order already, in row 4.',
        'stock, row 2, column "quantity": "0.1234567" has more than 6 decimal places.',
    ]


def test_a_message_carries_no_terminal_escape(tmp_path):
    message = refusal(tmp_path, stock="product,quantity\n\x1b[2JP,1\n")
    assert r'"\x1b[2JP" holds a control character' in message


def test_rows_of_one_sublot_add_up(tmp_path):
    stock = "product,tone,quantity\nP,A,0.1\nP,B,1\nP,A,0.3\nP,A,-0.1\n"
    assert [each.quantity for each in read(tmp_path, stock=stock).stock] == [Decimal("0.3"), 1]


def test_the_rows_of_an_order_need_not_be_together(tmp_path):
    header, first, second, third = ORDERS.splitlines()
    assert read(tmp_path, "\n".join([header, first, third, second])) == read(tmp_path)


def test_two_spellings_of_a_customer_do_not_stop_an_import(tmp_path, caplog):
    book = read(tmp_path, ORDERS.replace("Azulejos Peña", "Peña", 1))
    assert book.orders[0].customer == "Peña"
    assert 'the first of several customers is taken for order "0042"' in caplog.text


def test_without_a_line_column_a_line_keeps_its_id_when_others_go(tmp_path):
    def ids(*products):
        rows = "".join(f"A,{product},1,1,2027-01-09\n" for product in products)
        [order] = read(tmp_path, "order,product,quantity,amount,due_date\n" + rows).orders
        return [line.line for line in order.lines]

    assert ids("P", "Q", "Q", "Q#2") == ["P", "Q", "Q#2", "Q_2"]
    assert ids("Q", "Q") == ["Q", "Q#2"]


@pytest.mark.parametrize(
    "ordered, stocked, ignored",
    [("gres", "GRES", "letter case"), ("7", "007", "leading zeros"), ("A 1", "A\xa01", "accents")],
)
def test_a_near_match_is_warned_of_and_not_made(tmp_path, caplog, ordered, stocked, ignored):
    orders = f"{HEADER}\nA,1,{ordered},1,1,2027-01-09\n"
    book = read(tmp_path, orders, f"product,quantity\n{stocked},1\n")
    assert (book.orders[0].lines[0].product, book.stock[0].product) == (ordered, stocked)
    assert f"matches the stock only if {ignored}" in caplog.text


def test_graded_stock_for_ungraded_lines_is_warned_of(tmp_path, caplog):
    read(tmp_path, stock="product,grade,quantity\n007,1,5\n")
    assert 'Lines of "007" have no grade' in caplog.text


def test_a_clean_book_gives_no_warning(tmp_path, caplog):
    read(tmp_path)
    assert not caplog.text


def test_a_message_keeps_a_no_break_space(tmp_path):
    assert '"5\xa0x" is not a number' in refusal(tmp_path, stock="product,quantity\nP,5\xa0x\n")


def test_only_an_export_that_names_reserved_sublots_speaks_for_the_erps_reservations(tmp_path):
    orders = "order,product,quantity,amount,due_date,reserved_tone\nA,007,1,1,2027-01-09,NA\n"
    assert read(tmp_path, orders).with_reservations
    assert not read(tmp_path).with_reservations
