"""Which rows of the orders take stock, and how much."""

from datetime import date

import pytest

from tests.tables.exports import demand, read, refusal

HEADER = "order,product,quantity,amount,due_date"
ROW = "A,007,10,100,2027-01-09"


def listed(book):
    return {each.order: each.status for each in book.listed}


@pytest.mark.parametrize(
    "header, value, status, reason",
    [
        ("Status", "Cancelled", "cancelled", "cancelled"),
        ("Estado", "PRESUPUESTO", "cancelled", "quotation or draft"),
        ("Stato", "Bozza", "cancelled", "quotation or draft"),
        ("Document Type", "Return Order", "cancelled", "return"),
        ("Situação", "Entregue", "shipped", "delivered"),
        ("Reason for rejection", "Too expensive", "cancelled", "cancelled"),
        ("Cancelled", "Y", "cancelled", "cancelled"),
        ("Delivered", "Yes", "shipped", "delivered"),
    ],
)
def test_a_row_that_is_not_to_ship_takes_no_stock(tmp_path, header, value, status, reason):
    book = read(tmp_path, f"{HEADER},{header}\n{ROW},\nB,007,x,,never,{value}\n")
    assert demand(book) == ["A 007 10 100"]
    assert (listed(book), book.left_out) == ({"B": status}, {"orders": {reason: 1}})


def test_a_cancelled_line_leaves_its_order_open(tmp_path):
    book = read(tmp_path, f"{HEADER},status\nA,1E3,1,1,2027-01-02,cancelled\n{ROW},open\n")
    assert (demand(book), book.listed) == (["A 007 10 100"], [])
    assert book.orders[0].due_date == date(2027, 1, 9)


def test_an_unknown_status_is_listed_and_read_until_it_is_settled(tmp_path, caplog):
    orders = f"{HEADER},Status\n{ROW},Z9\n"
    assert demand(read(tmp_path, orders)) == ["A 007 10 100"]
    assert '"Z9" (1)' in caplog.text and '--skip "Status=Z9"' in caplog.text
    assert read(tmp_path, orders, skip={"status": ["z9"]}).left_out == {"orders": {"skipped": 1}}
    assert listed(read(tmp_path, orders, statuses={"delivered": ["Z9"]})) == {"A": "shipped"}


def test_a_skip_that_fits_no_header_is_refused(tmp_path):
    assert 'no table has a header "Phase"' in refusal(tmp_path, skip={"Phase": ["X"]})


@pytest.mark.parametrize(
    "header, value, flag",
    [
        ("Phase", "Cancelled", "status"),
        ("Order hold", "X", "status"),
        ("Boxes dispatched", "3", "delivered"),
        ("Supplying plant", "North", "warehouse"),
        ("Batch", "L1", "reserved_tone"),
    ],
)
def test_a_column_that_may_bear_on_a_promise_is_warned_of(tmp_path, caplog, header, value, flag):
    read(tmp_path, f"{HEADER},{header}\n{ROW},{value}\n")
    assert f'"{header}"' in caplog.text and f"orders:{flag}=" in caplog.text


@pytest.mark.parametrize("header, part, all", [("Delivered", 4, 12), ("Open Qty", 6, 0)])
def test_what_has_been_delivered_takes_no_stock(tmp_path, header, part, all):
    book = read(tmp_path, f"{HEADER},{header}\n{ROW},{part}\nB,007,10,100,2027-01-09,{all}\n")
    assert (demand(book), listed(book)) == (["A 007 6 60"], {"B": "shipped"})
    assert list(book.events("export"))[-1].data.open_quantities


@pytest.mark.parametrize(
    "header, hints",
    [("quantity", {"open_quantities": True}), ("Open Qty", {"columns": {"quantity": "Open Qty"}})],
)
def test_what_is_delivered_is_never_taken_off_twice(tmp_path, header, hints):
    orders = f"{HEADER.replace('quantity', header)},Delivered\n{ROW},4\n"
    book = read(tmp_path, orders, f"product,{header}\n007,1\n", **hints)
    assert demand(book) == ["A 007 10 100"] and book.open_quantities


@pytest.mark.parametrize("header, value", [("Delivered", "2026-12-01"), ("Outstanding", "100")])
def test_a_known_header_over_something_else_is_not_read(tmp_path, caplog, header, value):
    book = read(tmp_path, f"{HEADER},{header}\n{ROW},{value}\n")
    assert demand(book) == ["A 007 10 100"] and not book.open_quantities
    assert f'column "{header}" is not read' in caplog.text


def test_nothing_is_taken_off_a_quantity_that_only_the_user_knows(tmp_path, caplog):
    orders = f"{HEADER.replace('quantity', 'Rest')},Delivered\n{ROW},4\n"
    book = read(tmp_path, orders, "product,Rest\n007,1\n", columns={"quantity": "Rest"})
    assert demand(book) == ["A 007 10 100"] and "orders:delivered=Delivered" in caplog.text


def test_a_price_that_the_user_names_wins_over_a_total(tmp_path):
    orders = "order,product,quantity,Each,Total,due_date\nA,007,10,2,999,2027-01-09\n"
    assert demand(read(tmp_path, orders, columns={"unit_price": "Each"})) == ["A 007 10 20"]


def test_a_partial_delivery_of_unknown_size_is_warned_of(tmp_path, caplog):
    read(tmp_path, f"{HEADER},status\n{ROW},Partially delivered\n")
    assert "no column says how much" in caplog.text


def test_a_unit_price_less_its_discount_stands_for_the_amount(tmp_path):
    orders = "order,product,quantity,Unit Price,Disc.%,due_date\nA,007,10,2.50,10%,2027-01-09\n"
    assert demand(read(tmp_path, orders)) == ["A 007 10 22.5"]


def test_orders_with_no_amount_are_read_with_a_warning(tmp_path, caplog):
    book = read(tmp_path, "order,product,quantity,Worth,due_date\nA,007,10,5,2027-01-09\n")
    assert demand(book) == ["A 007 10 0"]
    assert "no column gives an amount" in caplog.text and '"Worth"' in caplog.text


def test_an_orders_fields_may_stand_on_its_first_row_only(tmp_path):
    orders = f"{HEADER},status\n{ROW},open\n,1E3,1,2,,\nB,007,5,5,2027-01-09,draft\n,1E3,1,2,,\n"
    book = read(tmp_path, orders)
    assert (demand(book), listed(book)) == (["A 007 10 100", "A 1E3 1 2"], {"B": "cancelled"})


def test_a_row_of_another_customer_is_not_taken_into_the_order_above(tmp_path):
    orders = f"{HEADER},customer\n{ROW},Hotel\n,1E3,1,2,2027-01-09,School\n"
    assert 'row 3, column "order": the cell is empty' in refusal(tmp_path, orders)


def test_subtotals_by_product_are_no_lines_of_the_order_above(tmp_path):
    orders = f"{HEADER}\n{ROW}\nB,007,5,50,2027-01-09\n,007,15,150,\n,,15,150,\n"
    assert demand(read(tmp_path, orders)) == ["A 007 10 100", "B 007 5 50"]


def test_notes_returns_and_lines_of_nothing_are_counted_and_left_out(tmp_path):
    book = read(tmp_path, f"{HEADER}\n{ROW}\nA,,0,0,\nA,1E3,0,0,\nR,007,-2,-20,2027-01-09\n")
    assert len(book.orders) == len(book.orders[0].lines) == 1
    assert book.left_out == {"orders": {"note": 1, "quantity 0": 1, "return": 1}}


def test_freight_and_discounts_reserve_nothing_but_count_towards_the_amount(tmp_path):
    rows = f"{ROW},Item\nA,SHIP-EU,1,30,,\nA,OFF,1,-5,,\nA,LAYING,2,80,,Service\n"
    [order] = read(tmp_path, f"{HEADER},Type\n{rows}", non_stock=["SHIP*"]).orders
    assert [line.stocked for line in order.lines] == [True, False, False, False]
    assert sum(line.amount for line in order.lines) == 205


def test_an_order_of_which_only_freight_is_left_has_shipped(tmp_path):
    orders = f"{HEADER},delivered\n{ROW},10\nA,FREIGHT,1,30,2027-01-09,0\n"
    book = read(tmp_path, orders, non_stock=["FREIGHT"])
    assert (book.orders, listed(book)) == ([], {"A": "shipped"})


@pytest.mark.parametrize("none", ["", "00.00.0000"])
def test_an_order_with_no_date_is_left_as_it_is_unless_one_is_given(tmp_path, caplog, none):
    orders = f"{HEADER}\nA,007,10,100,{none}\n"
    assert listed(read(tmp_path, orders)) == {"A": "unread"} and "--due" in caplog.text
    assert read(tmp_path, orders, due=date(2027, 3, 1)).orders[0].due_date == date(2027, 3, 1)


def test_a_given_date_does_for_a_file_with_no_dates(tmp_path):
    orders = "order,product,quantity,amount\nA,007,10,100\n"
    assert "--due" in refusal(tmp_path, orders)
    assert demand(read(tmp_path, orders, due=date(2027, 3, 1))) == ["A 007 10 100"]


def test_a_line_keeps_its_own_date(tmp_path):
    [order] = read(tmp_path, f"{HEADER},line\nA,007,5,1,2027-06-01,10\n{ROW},10\n").orders
    assert order.due_date == date(2027, 1, 9)
    assert [line.due_date for line in order.lines] == [date(2027, 6, 1), None]


def test_a_line_keeps_its_name_when_an_earlier_one_of_its_product_is_delivered(tmp_path):
    [order] = read(tmp_path, f"{HEADER},delivered\n{ROW},10\n{ROW},0\n").orders
    assert [line.line for line in order.lines] == ["007#2"]


def test_an_order_may_be_named_by_two_columns(tmp_path):
    orders = f"Serie pedido,{HEADER}\nNAC,{ROW}\nEXP,{ROW}\n"
    assert '--column "order=Serie pedido+order"' in refusal(tmp_path, orders)
    book = read(tmp_path, orders, columns={"order": "Serie pedido+order"})
    assert [order.order for order in book.orders] == ["NAC/A", "EXP/A"]


def test_a_header_with_a_plus_in_it_is_one_header(tmp_path):
    book = read(tmp_path, f"a,b,a+b,{HEADER}\n1,2,3,{ROW}\n", columns={"order": "a+b"})
    assert book.orders[0].order == "3"


def test_a_code_in_brackets_is_the_product_unless_it_is_a_tag(tmp_path):
    orders = f"{HEADER}\nA,[007] Slate,1,1,2027-01-09\nA,[NEW] Oak,1,1,2027-01-09\n"
    book = read(tmp_path, orders, "product,quantity\n007,1\n[NEW] Oak,1\n[NEW] Ash,1\n")
    assert demand(book) == ["A 007 1 1", "A [NEW] Oak 1 1"] and len(book.stock) == 3


def test_products_that_the_stock_lacks_are_listed_most_frequent_first(tmp_path, caplog):
    rows = "".join(f"A,{product},1,1,2027-01-09\n" for product in ("007", "X", "Y", "Y"))
    read(tmp_path, f"{HEADER}\n{rows}")
    [warning] = caplog.records
    assert '"Y" (2), "X" (1)' in warning.message and warning.levelname == "WARNING"


def test_it_is_loud_when_no_product_matches_and_names_a_spoilt_code(tmp_path, caplog):
    read(tmp_path, f"{HEADER}\nA,1001.0,1,1,2027-01-09\n", "product,quantity\n1001,1\n")
    assert "ONLY 0 OF 1" in caplog.text and 'and changed it: "1001.0"' in caplog.text


@pytest.mark.parametrize(
    "columns, part, done, delivered",
    [
        ("quantity,Delivered Qty", "60,20", "30,30", [("007", 20), ("1E3", 30)]),
        ("quantity,open_quantity", "60,40", "30,0", [("007", 20), ("1E3", 30)]),
        ("open_quantity,Delivered Qty", "40,20", "0,30", [("007", 20), ("1E3", 30)]),
        ("quantity,status", "60,open", "30,delivered", [("1E3", 30)]),
        ("quantity,Delivered Qty", "60,0", "30,0", []),
        ("open_quantity,customer", "40,X", "0,X", None),
    ],
)
def test_an_order_says_what_was_delivered_if_its_table_does(
    tmp_path, columns, part, done, delivered
):
    rows = f"A,007,9,2027-01-09,{part}\nA,1E3,9,2027-01-09,{done}\n"
    (order,) = read(tmp_path, f"order,product,amount,due_date,{columns}\n{rows}").orders
    assert (order.delivered and [(d.product, d.quantity) for d in order.delivered]) == delivered


def test_what_was_delivered_is_converted_like_the_rest(tmp_path):
    header = "order,product,amount,due_date,quantity,Delivered Qty,unit"
    rows = "A,P,9,2027-01-09,10,4,Box 1.5 m2\nA,Q,9,2027-01-09,2,2,Box 1.5 m2\n"
    (order,) = read(tmp_path, f"{header}\n{rows}", "product,qty,unit\nP,9,m2\nQ,9,m2").orders
    assert [each.quantity for each in (*order.lines, *order.delivered)] == [9, 6, 3]
