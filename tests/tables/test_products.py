"""A product's box, in the unit that its quantities end in."""

import pytest

from tests.tables.exports import HEADER, demand, read, refusal, supply


def files(ordered_in="", stocked_in=""):
    orders = f"{HEADER},unit\nA,1,P,10,9,2027-01-20,{ordered_in}\n"
    return orders, f"product,tone,quantity,unit\nP,T,20,{stocked_in}\n"


def boxes(book):
    return {p.product: (p.box and float(p.box), p.pallet) for p in book.products}


@pytest.mark.parametrize(
    "products",
    [
        "product,box,pallet\nP,1.44,32\n",
        "product,box,pallet\nP,1.44,32\nTotal,1.44,32\n",
        "Artículo;Piezas/caja;m2/caja;m2/palet;Cajas/palet\nP;4;1,44;46,08;32\n",
        "Articolo;Mq/scatola;Scatole/bancale\nP;1,44;32\nP;1,440;\n",
    ],
)
def test_the_products_give_the_box_and_the_pallet(tmp_path, products):
    assert boxes(read(tmp_path, *files("m2"), products=products)) == {"P": (1.44, 32)}


@pytest.mark.parametrize(
    "ordered_in, stocked_in, box, ordered, stocked",
    [
        ("m2", "m2", 1.44, "10", "20"),
        ("m2", "box", 1.44, "10", "28.8"),
        ("box", "box", 1, "10", "20"),
        ("Box 1.44 m2", "Box 1.44 m2", 1, "10", "20"),
        ("pcs", "pcs", 4, "10", "20"),
        ("box", "pcs", 4, "40", "20"),
    ],
)
def test_the_box_is_in_the_unit_of_the_quantities(
    tmp_path, ordered_in, stocked_in, box, ordered, stocked
):
    products = "product,m2 per box,pieces per box\nP,1.44,4\n"
    book = read(tmp_path, *files(ordered_in, stocked_in), products=products)
    assert boxes(book) == {"P": (box, None)}
    assert (demand(book), supply(book)) == ([f"A P {ordered} 9"], [f"P T {stocked}"])


def test_a_box_in_m2_follows_the_factor_of_the_orders(tmp_path):
    orders = f"{HEADER},unit,unit_factor\nA,1,P,9,9,2027-01-20,m2,4\n"
    book = read(tmp_path, orders, files("", "pcs")[1], products="product,box_area\nP,1.5\n")
    assert (demand(book), boxes(book)) == (["A P 36 9"], {"P": (6, None)})


@pytest.mark.parametrize(
    "unit, products, fault",
    [
        ("", "box\nP,0", 'row 2, column "box": "0" must be above 0'),
        ("", "box\nP,-1", 'row 2, column "box": "-1" must be above 0'),
        ("", "box\nP,0.0000001", 'row 2, column "box": "0.0000001" must be above 0'),
        ("", "box\nP,1.44\nP,1.08", 'row 3, column "box": "1.08" differs from "1.44" in row 2'),
        ("", "box\n,1.44", 'row 2, column "product": the cell is empty'),
        ("", "pallet\nP,32.5", 'row 2, column "pallet": "32.5" must be a whole number'),
        ("", "colour\nP,red", "row 1: found no column for box"),
        ("m2", "pcs/box\nP,4", 'row 2, column "product": "P" has its box in "piece", but its'),
        ("m2", "box,unit\nP,4,pcs", 'row 2, column "product": "P" has its box in "piece", but its'),
        ("", "box_area,box_pieces\nP,1.44,4", "no table says the unit of its quantities"),
    ],
)
def test_a_bad_product_is_named_with_its_place(tmp_path, unit, products, fault):
    message = refusal(tmp_path, *files(unit), products=f"product,{products}\n")
    assert message.startswith("products, row") and fault in message


@pytest.mark.parametrize(
    "units, products, warning",
    [
        (("", ""), "product,m2 per box\nP,1.44\n", "so it is taken to be m2"),
        (("", "box"), "product,box\nP,1.44\n", "are read as boxes too"),
        (("", ""), "product,box\np,1.44\n", 'it has no row for "P"'),
        (("", ""), "product,box,m2/pallet\nP,1,48\n", "is not read as the pallet"),
    ],
)
def test_what_the_products_leave_in_doubt_is_said(tmp_path, caplog, units, products, warning):
    read(tmp_path, *files(*units), products=products)
    assert warning in caplog.text


def test_a_product_with_no_rows_gets_no_box_in_a_book_that_counts_boxes(tmp_path):
    book = read(tmp_path, *files("box", "box"), products="product,box\nP,1.44\nQ,1.44\n")
    assert boxes(book) == {"P": (1, None), "Q": (None, None)}


def with_areas(header, unit, *areas):
    rows = (f"A,{n},P,10,9,2027-01-20,{unit},{area}\n" for n, area in enumerate(areas))
    return f"{HEADER},unit,{header}\n{''.join(rows)}", files()[1]


def test_a_box_area_gives_the_box_unless_the_products_do(tmp_path):
    tables = with_areas("m2/caja", "m2", 1.44)
    assert boxes(read(tmp_path, *tables)) == {"P": (1.44, None)}
    assert boxes(read(tmp_path, *tables, products="product,pallet\nP,9\n")) == {"P": (1.44, 9)}
    assert boxes(read(tmp_path, *tables, products="product,box\nP,2\n")) == {"P": (2, None)}


@pytest.mark.parametrize(
    "tables, warning",
    [
        (with_areas("box_area", "m2", 1.44, 1.08), "its rows give several"),
        (with_areas("box_area", "", 1.44), "no table says that its quantities are in m²"),
        (with_areas("box_area", "pcs", 1.44), ""),
        (with_areas("box_area", "m2", 0), ""),
        (with_areas("Box", "m2", 7), ""),  # it may count the line's boxes
    ],
)
def test_a_doubtful_box_area_gives_no_box_and_refuses_nothing(tmp_path, caplog, tables, warning):
    assert read(tmp_path, *tables).products == []
    assert warning in caplog.text
