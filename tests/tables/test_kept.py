"""What the ERP holds for rows that are left out."""

import pytest

from relot.tables.export_id import export_id
from tests.tables.exports import read

HEADER = "order,product,quantity,delivered,amount,due_date,reserved_tone,status,warehouse,team"
STOCK = "product,tone,quantity,warehouse\nP,T,100,W\n"
HINTS = {"warehouses": ["W"], "skip": {"team": ["export"]}}


def kept(book):
    return [f"{each.order} {each.product}/{each.tone} {each.quantity}" for each in book.kept]


@pytest.mark.parametrize(
    ("rest", "is_kept"),
    [
        ("2027-01-20,T,quotation,W,", True),
        ("2027-01-20,T,open,W,export", True),
        (",T,open,W,", True),
        ("2027-01-20,T,open,W,", False),
        ("2027-01-20,,quotation,W,", False),
        ("2027-01-20,T,cancelled,W,export", False),
        ("2027-01-20,T,delivered,W,export", False),
        ("2027-01-20,T,quotation,PORT,", False),
    ],
)
def test_goods_are_kept_only_for_a_row_that_is_left_out_and_still_open(tmp_path, rest, is_kept):
    book = read(tmp_path, f"{HEADER}\nA,P,80,30,9,{rest}\n", STOCK, **HINTS)
    assert kept(book) == ["A P/T 50"] * is_kept


@pytest.mark.parametrize(("unit", "stocked", "size"), [("box", "m2", 45), ("m2", "box", 20)])
def test_kept_goods_are_in_the_products_unit(tmp_path, unit, stocked, size):
    orders = f"{HEADER},unit,box_area\nA,P,30,0,9,2027-01-20,T,quotation,W,,{unit},1.5\n"
    book = read(tmp_path, orders, f"product,tone,quantity,unit\nP,T,100,{stocked}\n")
    assert kept(book) == [f"A P/T {size}"]


def test_a_reservation_of_no_known_size_is_warned_of(tmp_path, caplog):
    read(tmp_path, f"{HEADER}\nA,P,lots,0,9,2027-01-20,T,quotation,W,\n", STOCK)
    assert "the ERP holds goods for row 2" in caplog.text


def test_an_export_that_keeps_more_is_another_export(tmp_path):
    rows = (f"{HEADER}\nA,P,{size},0,9,2027-01-20,T,quotation,W,\n" for size in (1, 2))
    assert len({export_id(read(tmp_path, orders, STOCK)) for orders in rows}) == 2
