"""What is still to come of a production order."""

import pytest

from relot.tables.read import read_book
from tests.tables.exports import HEADER, read, refusal

ORDERS = f"{HEADER},grade\nA,1,P,10,100,2027-01-20,1\n"
STOCK = "product,tone,grade,quantity\nP,T,1,5\n"
LOTS = "lot,product,quantity,date"


def sent(book):
    lots = (lot for event in book.events("x") for lot in getattr(event.data, "lots", ()))
    return [f"{lot.lot} {lot.product} {lot.quantity}" for lot in lots]


@pytest.mark.parametrize(
    ("figures", "left"), [("900,100,", 0), ("500,100,", 400), ("500,100,500", 400), ("500,,", 500)]
)
def test_what_is_scrapped_is_not_still_to_come(tmp_path, figures, left):
    lots = f"{LOTS},produced,Process Loss Qty,open_quantity\nK,P,1000,2027-01-09,{figures}\n"
    assert sent(read(tmp_path, ORDERS, STOCK, lots)) == [f"K P {left}"]


def test_a_lot_may_yield_two_products_but_lists_each_once(tmp_path):
    lots = f"{LOTS}\nK,P,7,2027-01-09\nK,Q,3,2027-01-09\n"
    assert sent(read(tmp_path, ORDERS, STOCK, lots)) == ["K P 7", "K Q 3"]
    assert "in row 3 already" in refusal(tmp_path, ORDERS, STOCK, lots + "K,Q,1,2027-01-09\n")


def test_a_lot_is_sent_as_over_only_if_none_of_its_products_is_to_come(tmp_path):
    rows = ["K,P,7,2027-01-09,done", "K,Q,3,2027-01-09,", "L,P,7,,done", "M,P,7,,cancelled"]
    book = read(tmp_path, ORDERS, STOCK, "\n".join([f"{LOTS},status", *rows]))
    assert sent(book) == ["K Q 3", "L P 0", "M P 0"]
    assert [lot.lot for lot in book.lots] == ["K"]


def test_a_lot_with_no_grade_is_warned_of_unless_there_is_a_default(tmp_path, caplog):
    read(tmp_path, ORDERS, STOCK, f"{LOTS}\nK,P,7,2027-01-09\nL,Q,7,2027-01-09\n")
    assert 'lots "K" have no grade' in caplog.text
    caplog.clear()
    read_book(tmp_path / "orders", tmp_path / "stock", lots=tmp_path / "lots", default_grade="1")
    assert "no grade" not in caplog.text


def test_a_lots_product_that_nearly_matches_the_orders_is_warned_of(tmp_path, caplog):
    read(tmp_path, ORDERS, STOCK, f"{LOTS}\nK,p,7,2027-01-09\n")
    assert "planned lots matches the orders only if letter case" in caplog.text
