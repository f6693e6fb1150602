"""Headers and cells that mean more, or less, than they seem to."""

from datetime import date

import pytest

from relot.tables.hints import Hints
from relot.tables.layout import hints_from, load_layout
from relot.tables.read import Reading
from relot.tables.saving import save_layout
from tests.tables.exports import HEADER, demand, read, refusal, supply

ONE = f"{HEADER}\nA,1,P,10,100,2027-01-20\n"
STOCK = "product,tone,quantity\nP,T,50\n"
TWICE = "order,Value,product,Value,quantity,due_date\nA,70,P,30,3,2027-01-20\n"


@pytest.mark.parametrize(
    "product", ["Order Lines/Product", "Líneas del pedido/Producto", "Artículo"]
)
def test_a_headers_exact_name_wins(tmp_path, caplog, product):
    quantity = product.replace("Producto", "Cantidad").replace("Product", "Quantity")
    quantity = quantity.replace("Artículo", "Cantidad")
    orders = f"order,{product}/ID,{product},{quantity},due_date\nA,77,P,3,2027-01-20\n"
    assert demand(read(tmp_path, orders, STOCK)) == ["A P 3 0"]
    assert "could each be" not in caplog.text


def test_a_column_can_be_named_by_its_position(tmp_path):
    assert "#2 or #4" in refusal(tmp_path, TWICE, STOCK)
    assert demand(read(tmp_path, TWICE, STOCK, columns={"amount": "#4"})) == ["A P 3 30"]
    assert '"#9"' in refusal(tmp_path, TWICE, STOCK, columns={"amount": "#9"})


def test_a_header_that_looks_like_a_position_wins_over_it(tmp_path):
    orders = TWICE.replace("Value", "#4", 1)
    assert demand(read(tmp_path, orders, STOCK, columns={"amount": "#4"})) == ["A P 3 70"]


def test_a_layout_keeps_the_position_of_a_header_that_is_there_twice(tmp_path):
    (tmp_path / "orders").write_text(TWICE)
    reading = Reading({"orders": (tmp_path / "orders", Hints(columns={"amount": "#4"}))})
    save_layout(tmp_path / "layout", reading.tables["orders"])
    assert hints_from("orders", load_layout(tmp_path / "layout")).columns["amount"] == "#4"


def test_a_header_may_take_several_rows_and_come_again(tmp_path):
    header = "Item,Shade,Closing\n,,Quantity\n"
    book = read(tmp_path, ONE, f"Stock summary\n{header}P,T,50\n{header}P,U,7\n")
    assert supply(book) == ["P T 50", "P U 7"]


def test_an_empty_quantity_is_none_only_for_goods_that_are_on_order(tmp_path):
    stock = "product,tone,On hand,Incoming\nP,T,50,\nQ,T,,{}\n"
    assert supply(read(tmp_path, ONE, stock.format(9))) == ["P T 50", "Q T 0"]
    assert "row 3" in refusal(tmp_path, ONE, stock.format(0))


def test_a_drop_shipped_line_reserves_nothing(tmp_path):
    orders = f"{HEADER},Drop Shipment\nA,1,P,1,9,2027-01-20,Yes\nA,2,P,2,9,2027-01-20,No\n"
    assert demand(read(tmp_path, orders, STOCK)) == ["A P 2 9"]


def test_a_stock_type_may_also_say_where_the_stock_is(tmp_path):
    stock = """product,tone,quantity,Stock Type Description,Restricted batch
P,A,1,Unrestricted-Use in Putaway,
P,B,2,Quality Inspection Warehouse,
P,C,3,Unrestricted-Use Warehouse,X
"""
    assert supply(read(tmp_path, ONE, stock)) == ["P A 1", "P B 0", "P C 0"]


@pytest.mark.parametrize(
    ("first", "second"), [("30,300", "30,300"), ("25,300", "5,300"), ("25,250", "5,50")]
)
def test_a_line_that_is_reserved_on_two_lots_is_one_line(tmp_path, first, second):
    orders = f"{HEADER},reserved_tone\nA,1,P,{first},2027-01-20,T\nA,1,P,{second},2027-01-20,U\n"
    book = read(tmp_path, orders, STOCK)
    assert (demand(book), book.orders[0].reserved) == (["A P 30 300"], {})


@pytest.mark.parametrize(
    ("quantity", "factor", "boxes"),
    [(144, "0.694444", "100"), (9, "0.33333", "3"), (1000, "0.110889", "110.889")],
)
def test_a_rounded_factor_is_read_as_it_was_meant(tmp_path, quantity, factor, boxes):
    orders = f"{HEADER},unit,unit_factor\nA,1,P,{quantity},9,2027-01-20,m2,{factor}\n"
    book = read(tmp_path, orders, "product,quantity,unit\nP,1,box\n")
    assert demand(book) == [f"A P {boxes} 9"]


def test_a_quantitys_header_may_be_its_unit(tmp_path, caplog):
    orders = f"{HEADER},unit,box_area\nA,1,P,10,9,2027-01-20,box,1.5\nA,2,G,4,9,2027-01-20,kg,\n"
    assert demand(read(tmp_path, orders, "product,MQ\nP,20\nG,9\n")) == ["A P 15 9", "A G 4 9"]
    assert '"G" in "kg" and "MQ"' in caplog.text


@pytest.mark.parametrize("header", ["product", "Note"])
def test_a_row_is_skipped_for_an_empty_cell_though_it_names_no_order(tmp_path, header):
    orders = f"{HEADER},Note\nA,1,P,10,100,2027-01-20,x\n,,,99,999,,\n"
    assert demand(read(tmp_path, orders, STOCK, skip={header: [""]})) == ["A P 10 100"]


def test_an_unread_column_of_both_tables_that_tells_stock_apart_is_warned_of(tmp_path, caplog):
    orders = f"{HEADER},Wahl\nA,1,P,10,100,2027-01-20,1\n"
    read(tmp_path, orders, "product,tone,quantity,Wahl,Bin\nP,T,5,1,a\nP,T,5,1,b\nP,U,5,2,c\n")
    assert "added up" not in caplog.text
    read(tmp_path, orders, "product,tone,quantity,Wahl\nP,T,5,1\nP,T,5,2\n")
    assert '--column "grade=Wahl"' in caplog.text


def test_words_for_a_date_are_no_date_once_due_gives_one(tmp_path):
    orders, due = f"{HEADER}\nA,1,P,1,9,a convenir\n", date(2027, 5, 1)
    assert "pass --due" in refusal(tmp_path, orders, STOCK)
    assert read(tmp_path, orders, STOCK, due=due).orders[0].due_date == due
    assert "not a date" in refusal(tmp_path, f"{HEADER}\nA,1,P,1,9,week 12\n", STOCK, due=due)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Status", "Credit hold"),
        ("Estado", "Bloqueado por riesgo"),
        ("Stato", "Blocco fido"),
        ("Status", "KS"),
        ("Credit hold", "X"),
    ],
)
def test_one_row_can_put_its_order_on_credit_hold(tmp_path, header, value):
    rows = ["A,1,P,1,9,2027-01-20,", f"A,2,P,1,9,2027-01-20,{value}", "B,1,P,1,9,2027-01-20,"]
    orders = "\n".join([f"{HEADER},{header}", *rows])
    book = read(tmp_path, orders, STOCK, statuses={"credit_hold": ["KS"]})
    assert [order.credit_hold for order in book.orders] == [True, False]


def test_a_code_with_a_thousands_mark_is_warned_of(tmp_path, caplog):
    read(tmp_path, ONE.replace("A,", '"1,001",'), STOCK)
    assert 'for a number, and changed it: "1,001"' in caplog.text
