"""Which rows of the stock can serve an order, and how much."""

import pytest

from tests.tables.exports import demand, read, refusal, supply


def stock(folder, text, **hints):
    return supply(read(folder, stock=text, **hints))


def test_a_lot_tells_sublots_apart_only_where_there_is_no_tone(tmp_path):
    assert stock(tmp_path, "product,batch,quantity\nP,L1,5\nP,L2,6\n") == ["P L1 5", "P L2 6"]
    assert stock(tmp_path, "product,batch,tone,quantity\nP,L1,A,5\nP,L2,A,6\n") == ["P A 11"]


def test_lots_that_merge_for_lack_of_a_tone_are_warned_of(tmp_path, caplog):
    stock(tmp_path, "product,batch,tone,quantity\nP,L1,A,5\nQ,L1,,6\nQ,L2,,6\n")
    assert 'lots of "Q" have no tone' in caplog.text


@pytest.mark.parametrize(
    "header, free, blocked",
    [
        ("Status", "Released", "Quality inspection"),
        ("Estado", "", "Cuarentena"),
        ("Blocked", "No", "Yes"),
        ("Blocked", "0", "1"),
        ("Location", "WH/Stock", "WH/Quality Control"),
        ("Warehouse", "Stores - T", "Rejected - T"),
    ],
)
def test_blocked_stock_serves_nobody_and_still_replaces_a_count(tmp_path, header, free, blocked):
    rows = f"P,A,5,{free}\nP,A,7,{blocked}\nP,B,9,{blocked}\n"
    book = read(tmp_path, stock=f"product,tone,quantity,{header}\n{rows}")
    assert (supply(book), book.left_out) == (["P A 5", "P B 0"], {"stock": {"blocked": 2}})


@pytest.mark.parametrize(
    "header, blocked, left", [("On hand", 4, 6), ("Unrestricted", 4, 10), ("On hand", 12, 10)]
)
def test_a_blocked_quantity_comes_off_a_figure_that_includes_it(tmp_path, header, blocked, left):
    assert stock(tmp_path, f"product,{header},Blocked\nP,10,{blocked}\n") == [f"P None {left}"]


def test_a_quantity_that_the_user_names_wins(tmp_path):
    text = "product,Unrestricted,quantity\nP,10,7\n"
    assert stock(tmp_path, text, columns={"quantity": "quantity"}) == ["P None 7"]


def test_stock_that_the_erp_has_reserved_is_on_hand(tmp_path):
    assert stock(tmp_path, "product,Available,Reserved\nP,10,4\n") == ["P None 14"]


def test_a_sublot_below_zero_counts_as_empty(tmp_path):
    book = read(tmp_path, stock="product,tone,quantity\nP,A,5\nP,B,-2\n")
    assert (supply(book), book.left_out) == (["P A 5", "P B 0"], {"stock": {"below zero": 1}})


@pytest.mark.parametrize(
    "rows",
    [
        "P,W,A,M2,5\nP,W,B,M2,6\nP,,,M2,11\nQ,W,A,PC,7\nQ,,,PC,7\n",
        "P,,,M2,11\nP,W,A,M2,5\nP,W,B,M2,6\nQ,,,PC,7\nQ,W,A,PC,7\n",
        "P,W,A,M2,5\nP,W,B,M2,6\nP,W,,M2,11\nQ,W,A,PC,7\nQ,W,,PC,7\n,W,,,18\n,,,,18\n",
        "P,W,A,M2,5\nP,W,B,M2,6\nQ,W,A,PC,7\n,,,M2,11\n,,,PC,7\n",
        "P,W,A,M2,5\nP,W,B,M2,6\n,,,,11\nQ,W,A,PC,7\n,,,,7\n,,,,18\n",
        "P (2),,,,11\n  W (2),,,,11\nP,W,A,M2,5\nP,W,B,M2,6\nQ (1),,,,7\nQ,W,A,PC,7\n",
        "P,W,A,M2,5\nP,W,B,M2,6\nQ,W,A,PC,7\n*,,,M2,11\nTotale generale,,,,18\n",
    ],
    ids=["below", "above", "by plant", "by unit", "bare", "groups", "labelled"],
)
def test_totals_are_no_stock(tmp_path, rows):
    assert stock(tmp_path, f"product,plant,batch,unit,quantity\n{rows}") == [
        "P A 5",
        "P B 6",
        "Q A 7",
    ]


def test_the_subtotal_of_goods_with_no_tone_is_no_stock_either(tmp_path):
    rows = "P,A,5\nP,B,6\nP,,11\nGLUE,,3\nGLUE,,3\n"
    assert stock(tmp_path, f"product,tone,quantity\n{rows}") == ["P A 5", "P B 6", "GLUE None 3"]


def test_a_sum_that_fits_by_chance_is_warned_of_and_read(tmp_path, caplog):
    rows = "P,A,5\nP,B,6\nP,,11\nQ,A,1\nQ,B,2\nQ,,9\n"
    assert "P None 11" in stock(tmp_path, f"product,tone,quantity\n{rows}")
    assert "row 4 may be a subtotal" in caplog.text


def test_a_number_in_brackets_alone_makes_no_group(tmp_path):
    assert stock(tmp_path, "product,quantity\nSet (1),5\nP,6\n") == ["Set (1) None 5", "P None 6"]


WAREHOUSES = "product,quantity,Location\nP,1,WH/Stock/A\nP,2,WH/Stock/B\nP,4,WH2/Stock\n"


def test_several_warehouses_are_listed_until_one_is_chosen(tmp_path, caplog):
    assert stock(tmp_path, WAREHOUSES) == ["P None 7"]
    assert '"WH" (2), "WH2" (1)' in caplog.text and "--warehouse" in caplog.text
    assert stock(tmp_path, WAREHOUSES, warehouses=["wh"]) == ["P None 3"]


def test_a_warehouse_that_chooses_nothing_is_refused(tmp_path):
    assert 'no row is of --warehouse "W"' in refusal(tmp_path, stock=WAREHOUSES, warehouses=["W"])
    assert "no table has a column for it" in refusal(tmp_path, warehouses=["W"])


def test_an_order_of_another_warehouse_is_neither_served_nor_closed(tmp_path):
    rows = "".join(f"{n},P,1,1,2027-01-09,{at}\n" for n, at in enumerate(["WH", "WH2", ""]))
    orders = f"order,product,quantity,amount,due_date,warehouse\n{rows}"
    book = read(tmp_path, orders, WAREHOUSES, warehouses=["WH"])
    assert (demand(book), book.listed) == (["0 P 1 1", "2 P 1 1"], [])


def ten(unit, header="note", value=""):
    return (
        f"order,product,quantity,price,due_date,UoM,{header}\nA,P,10,3,2027-01-09,{unit},{value}\n"
    )


@pytest.mark.parametrize(
    "orders, stock, ordered, stocked",
    [
        (ten("BOX", "Qty. per Unit of Measure", "1.44"), "product,quantity\nP,20", "14.4", "20"),
        (ten("Caja", "m2/caja", "1.44"), "product,quantity,unit\nP,20,M2", "14.4", "20"),
        (ten("m²", "m2/caja", "1.44"), "product,quantity,unit\nP,20,Box", "10", "28.8"),
        (ten("Box 1.44 m2"), "product,quantity (m2)\nP,20", "14.4", "20"),
        (ten("Box", "Conversion Factor", "1.44"), "product,quantity,unit\nP,20,Box", "10", "20"),
        (ten("m²", "m2/caja", "1.44"), "product,quantity,unit\nP,20,Square Meter", "10", "20"),
    ],
)
def test_a_product_ends_in_one_unit_and_keeps_its_amount(tmp_path, orders, stock, ordered, stocked):
    book = read(tmp_path, orders, stock)
    assert (demand(book), supply(book)) == ([f"A P {ordered} 30"], [f"P None {stocked}"])


def test_two_units_with_no_factor_are_refused_by_name(tmp_path):
    assert '"P" in "Box" and "m2"' in refusal(tmp_path, ten("Box"), "product,qty,unit\nP,20,m2")


def test_a_unit_that_may_be_another_spelling_is_warned_of_until_it_is_listed(tmp_path, caplog):
    read(tmp_path, ten("QM"), "product,qty,unit\nP,20,m2", units={"m2": ["QM"]})
    assert not caplog.text
    read(tmp_path, ten("QM"), "product,qty,unit\nP,20,m2")
    assert '"P" in "QM" and "m2"' in caplog.text
