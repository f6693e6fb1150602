"""Columns and rows that are easy to misread without a word."""

import pytest

from tests.tables.exports import demand, read, supply

HEADER = "order,product,quantity,amount,due_date"
ROW = "A,007,10,100,2027-01-09"
OTHER = "B,007,10,100,2027-01-09"


@pytest.mark.parametrize(
    "header, open, not_open, status",
    [
        ("shippedDate", "NULL", "2026-12-16 00:00:00.000", "shipped"),
        ("Actual delivery date", "1900-01-01", "01/02/2026", "shipped"),
        ("Fechado", "Não", "Sim", "shipped"),
        ("Cancelled at", "", "2026-12-02 10:00:00 -0500", "cancelled"),
        ("Cancelled Qty", "0", "10", "cancelled"),
        ("Status", "10 - Open", "90 - Delivered", "shipped"),
        ("Status", "Delivered in part", "Cancelled by customer", "cancelled"),
    ],
)
def test_a_mark_or_a_day_ends_a_row(tmp_path, header, open, not_open, status):
    book = read(tmp_path, f"{HEADER},{header}\n{ROW},{open}\n{OTHER},{not_open}\n")
    assert demand(book) == ["A 007 10 100"]
    assert [(each.order, each.status) for each in book.listed] == [("B", status)]


@pytest.mark.parametrize(
    "header, value, left", [("Delivered", 4, "6 60"), ("Status", "Partial", "10 100")]
)
def test_a_day_of_shipping_does_not_end_a_row_that_has_more_to_ship(tmp_path, header, value, left):
    orders = f"{HEADER},Shipped date,{header}\n{ROW},2026-12-16,{value}\n"
    assert demand(read(tmp_path, orders)) == [f"A 007 {left}"]


def test_a_production_order_that_is_flagged_for_deletion_is_no_plan(tmp_path):
    lots = "lot,product,quantity,date,Deletion flag\nM1,P,5,2027-01-20,\nM2,P,5,2027-01-20,X\n"
    assert [lot.lot for lot in read(tmp_path, lots=lots).lots] == ["M1"]


def test_what_is_cancelled_of_a_line_takes_no_stock(tmp_path):
    orders = f"{HEADER},Cancelled Qty,Qty Despatched\n{ROW},3,2\n"
    assert demand(read(tmp_path, orders)) == ["A 007 5 50"]


def test_a_delivered_percentage_is_a_share_of_the_quantity(tmp_path):
    book = read(tmp_path, f"{HEADER},% Delivered\n{ROW},40\n", columns={"delivered": "% Delivered"})
    assert demand(book) == ["A 007 6 60"]


def test_a_status_that_only_first_rows_have_is_the_orders(tmp_path):
    book = read(tmp_path, f"{HEADER},status\n{OTHER},Cancelled\n{OTHER},\n{ROW},Open\n")
    assert demand(book) == ["A 007 10 100"]


def test_a_status_that_other_orders_lack_is_the_lines(tmp_path):
    book = read(tmp_path, f"{HEADER},status\n{OTHER},Cancelled\n{OTHER},\n{ROW},\n")
    assert demand(book) == ["B 007 10 100", "A 007 10 100"]


@pytest.mark.parametrize(
    "header, discount, amount",
    [("Discount", "0.15", 85), ("Disc.%", "0.5", 99.5), ("Sconto", "50+10", 45)],
)
def test_a_discount_may_be_a_share_or_a_chain(tmp_path, header, discount, amount):
    orders = f"order,product,quantity,price,due_date,{header}\nA,007,10,10,2027-01-09,{discount}\n"
    assert demand(read(tmp_path, orders)) == [f"A 007 10 {amount}"]


@pytest.mark.parametrize(
    "quantity, first, second, lines",
    [
        ("Item", 10, 10, ["10 100"]),
        ("Schedule Line", 10, 0, ["10 100"]),
        ("Schedule Line", 4, 6, ["4 40", "6 60"]),
    ],
)
def test_what_schedule_lines_repeat_counts_once(tmp_path, quantity, first, second, lines):
    orders = (
        f"Sales Document,Item,Material,Order Quantity ({quantity}),Net Value (Item),Delivery Date\n"
        f"A,10,007,{first},100,2027-01-09\nA,10,007,{second},100,2027-01-20\n"
    )
    book = read(tmp_path, orders)
    assert demand(book) == [f"A 007 {line}" for line in lines]
    assert sum(line.amount for line in book.orders[0].lines) == 100


@pytest.mark.parametrize(
    "header",
    [
        "N. ordine,Cod. articolo,Qta ordin.,Qtà sped.,Prezzo unit.,Data cons.",
        "Pedido,Cód. art.,Ctd. pedida,Cant. serv.,Precio unit.,Fe. entrega",
        "ORDERNUMBER,PRODUCTCODE,QUANTITYORDERED,QTYSHIPPED,PRICEEACH,REQUIREDDATE",
        "Order Reference,Product,Quantity,Delivered,Unit Price,Order Reference/Delivery Date",
    ],
)
def test_a_header_may_be_cut_short_or_run_together(tmp_path, header):
    assert demand(read(tmp_path, f"{header}\nA,007,10,4,2,2027-01-09\n")) == ["A 007 6 12"]


def test_a_customers_name_is_taken_over_its_number(tmp_path):
    book = read(tmp_path, f"{HEADER},Customer Name,Customer ID\n{ROW},Hotel,C1\n")
    assert book.orders[0].customer == "Hotel"


@pytest.mark.parametrize("none", ["0001-01-01", "01/01/1753 00:00"])
def test_the_first_day_of_a_databases_calendar_is_no_date(tmp_path, none):
    book = read(tmp_path, f"{HEADER}\n{ROW}\nB,007,1,1,{none}\n")
    assert book.left_out == {"orders": {"no due date": 1}}


@pytest.mark.parametrize(
    "header, first, second, said",
    [
        ("Cant. albaraneada", 4, 0, "orders:delivered=HEADER"),
        ("Is Return", 1, 0, '--skip "Is Return=VALUE"'),
        ("Currency", "EUR", "JPY", '"EUR", "JPY"'),
    ],
)
def test_an_unread_column_is_warned_of_for_its_values(
    tmp_path, caplog, header, first, second, said
):
    read(tmp_path, f"{HEADER},{header}\n{ROW},{second}\n{OTHER},{second}\n")
    assert not caplog.text
    read(tmp_path, f"{HEADER},{header}\n{ROW},{first}\n{OTHER},{second}\n")
    assert f'column "{header}"' in caplog.text and said in caplog.text


def test_an_erps_own_codes_show_an_unread_column_to_be_a_type(tmp_path, caplog):
    read(
        tmp_path, "Sales Document,Material,quantity,amount,due_date,VArt\nA,007,1,1,2027-01-09,RE\n"
    )
    assert 'column "VArt" is not read, but holds "RE"' in caplog.text


def test_the_skip_that_is_offered_is_not_of_the_usual_status(tmp_path, caplog):
    read(tmp_path, f"{HEADER},status\n{ROW},Z1\n{ROW},Z1\n{OTHER},Z9\n")
    assert '--skip "status=Z9"' in caplog.text


def test_an_orders_total_on_each_of_its_lines_is_warned_of(tmp_path, caplog):
    read(tmp_path, f"{HEADER}\n{ROW}\nA,1E3,1,100,2027-01-09\nB,007,1,7,2027-01-09\n")
    assert "is the same on all lines of an order" in caplog.text


@pytest.mark.parametrize("header", ["Sellable", "Disponible"])
def test_a_yes_or_no_that_sets_stock_apart_is_warned_of(tmp_path, caplog, header):
    read(tmp_path, stock=f"product,tone,caliber,quantity,{header}\nP,A,1,5,Yes\nP,B,1,5,No\n")
    assert f'column "{header}"' in caplog.text


@pytest.mark.parametrize("heading", ["Whse:,{}", "Almacén: {},"])
def test_warehouses_that_stand_as_headings_are_listed_and_are_no_stock(tmp_path, caplog, heading):
    rows = "".join(f"{heading.format(name)}\nP,5\n" for name in ("01", "02"))
    assert supply(read(tmp_path, stock=f"product,quantity\n{rows}")) == ["P None 10"]
    assert ': 01", "' in caplog.text and ': 02" are not read' in caplog.text


def test_a_total_that_names_its_group_is_no_product(tmp_path):
    stock = "product,tone,quantity\nP,A,5\nTotale articolo P,,5\nTotal almacén 01,,5\nResult,,5\n"
    assert supply(read(tmp_path, stock=stock)) == ["P A 5"]


def test_business_ones_batch_status_is_a_number(tmp_path):
    stock = "ItemCode,DistNumber,Quantity,Status\nP,L1,5,0\nP,L2,5,1\nP,L3,5,2\n"
    assert supply(read(tmp_path, stock=stock)) == ["P L1 5", "P L2 0", "P L3 0"]
