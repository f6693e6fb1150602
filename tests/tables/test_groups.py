"""Lines that must match, by the names that the orders give or that a layout derives."""

import pytest

import relot
from relot.domain import limits
from tests.tables.exports import EXAMPLES, HEADER, TODAY, read, refusal, rows
from tests.tables.test_layouts import output

STOCK = "product,tone,quantity\nFLOOR,T,20\n"
PRODUCTS = "product,Series,Size\nFLOOR,Oak,60\nDECOR,OAK ,60\nWALL,Oak,30\nGLUE,Oak,\n"


def orders(headers, *lines):
    """Each line is its order, its product and its further cells."""
    split = (line.split(",", 2) for line in lines)
    body = (f"{o},{n},{p},1,9,2027-01-20,{rest}\n" for n, (o, p, rest) in enumerate(split))
    return f"{HEADER},{headers}\n{''.join(body)}"


def names(book, column="same_caliber"):
    return [getattr(line, column) for order in book.orders for line in order.lines]


@pytest.mark.parametrize(
    "headers",
    [
        "same_tone,same_caliber,project",
        "Mismo tono,Mismo calibre,Obra",
        "Stesso tono,Stesso calibro,Cantiere",
    ],
)
def test_names_and_the_project_are_read(tmp_path, headers):
    book = read(tmp_path, orders(headers, "A,FLOOR,t,c,", "A,DECOR,-,c,Mall"), STOCK)
    assert (names(book, "same_tone"), names(book)) == (["t", None], ["c", "c"])
    assert book.orders[0].project == "Mall"


def test_a_project_column_changes_nothing_where_no_line_has_a_name(tmp_path):
    with_it = orders("Project", "A,FLOOR,One", "A,DECOR,Two", f"B,FLOOR,{'x' * 200}")
    assert read(tmp_path, with_it, STOCK) == read(tmp_path, with_it.replace("Project", "Z"), STOCK)


@pytest.mark.parametrize("nothing", ["0", "000", "-", "NULL"])
def test_a_placeholder_ties_no_orders_into_a_project(tmp_path, nothing):
    book = read(tmp_path, orders("same_tone,project", f"A,FLOOR,t,{nothing}"), STOCK)
    assert book.orders[0].project is None


@pytest.mark.parametrize("yes, no", [("yes", "no"), ("1", "0"), ("S", "N")])
def test_lines_that_say_no_make_no_group(tmp_path, yes, no):
    book = read(tmp_path, orders("Same tone", f"A,FLOOR,{yes}", f"A,DECOR,{no}"), STOCK)
    assert names(book, "same_tone") == [yes, None]


@pytest.mark.parametrize(
    "lines, fault",
    [
        (["A,FLOOR,t,,T1", "A,DECOR,t,,T2"], 'column "tone": "T2" differs from "T1" in row 2'),
        (["A,FLOOR,t,M,T1", "B,DECOR,t,M,T2"], 'column "tone": "T2" differs from "T1" in row 2'),
        (["A,FLOOR,t,M,", "A,DECOR,,X,"], 'column "project": "X" differs from "M" in row 2'),
    ],
)
def test_lines_that_could_never_match_are_refused(tmp_path, lines, fault):
    message = refusal(tmp_path, orders("same_tone,project,tone", *lines), STOCK)
    assert message.startswith(f"orders, row 3, {fault}") and "\n" not in message


@pytest.mark.parametrize(
    "other, pair", [("Hall,Mall", '"hall" and "Hall"'), ("hall,MALL.", '"Mall" and "MALL."')]
)
def test_names_that_look_alike_are_warned_of(tmp_path, caplog, other, pair):
    read(tmp_path, orders("same_tone,project", "A,FLOOR,hall,Mall", f"B,FLOOR,{other}"), STOCK)
    assert f"need not match: {pair}" in caplog.text


def test_a_name_does_not_reach_another_order_or_project(tmp_path):
    lines = "A,FLOOR,t,,T1", "B,FLOOR,t,,T2", "C,FLOOR,t,A,T3", "D,FLOOR,t,M,T4"
    assert len(read(tmp_path, orders("same_tone,project,tone", *lines), STOCK).orders) == 4


def test_a_project_may_have_lines_up_to_the_limit(tmp_path):
    lines = [f"O{n % 50},FLOOR,t,Mall" for n in range(limits.LINES_PER_PROJECT + 1)]
    assert read(tmp_path, orders("same_tone,project", *lines[1:]), STOCK).orders
    message = refusal(tmp_path, orders("same_tone,project", *lines), STOCK)
    assert message.startswith('orders, row 2, column "project": "Mall" has 2,001 open lines')


def test_names_derive_from_the_products_unless_a_cell_is_given_or_blank(tmp_path):
    lines = "A,FLOOR,", "A,DECOR,", "A,WALL,", "A,GLUE,", "A,OTHER,", "A,FLOOR,hall"
    table = orders("same_caliber", *lines)
    book = read(tmp_path, table, STOCK, products=PRODUCTS, same_caliber=["Series", "Size"])
    assert names(book) == ["(oak, 60)", "(oak, 60)", "(oak, 30)", None, None, "hall"]
    assert set(names(book, "same_tone")) == {None}


def test_names_derive_from_both_tables_at_once(tmp_path):
    table = orders("Room", "A,FLOOR,Hall", "A,DECOR,Bath")
    book = read(tmp_path, table, STOCK, products=PRODUCTS, same_tone=["Series", "Room"])
    assert names(book, "same_tone") == ["(hall, oak)", "(bath, oak)"]


def test_derived_names_are_short_enough_and_never_collide(tmp_path):
    long = "x" * 300
    cells = '"a, b",c,', 'a,"b, c",', f"{long},1,", f"{long},2,", "a,b,", ',,"(a, b)"'
    table = orders("U,V,same_caliber", *(f"A,FLOOR,{each}" for each in cells))
    found = names(read(tmp_path, table, STOCK, same_caliber=["U", "V"]))
    assert len(set(found)) == len(cells) and max(map(len, found)) <= limits.CODE_LENGTH


def test_a_header_that_no_table_has_is_refused(tmp_path):
    message = refusal(tmp_path, orders("x", "A,FLOOR,"), STOCK, same_caliber=["Series"])
    assert 'nor the products have a header "Series". Pass --products.' in message


def test_a_product_in_two_series_is_refused(tmp_path):
    products = PRODUCTS + "FLOOR,Ash,60\n"
    table = orders("x", "A,FLOOR,")
    message = refusal(tmp_path, table, STOCK, products=products, same_tone=["Series"])
    assert message.startswith('products, row 6, column "Series": "Ash" differs from "Oak"')


def test_inspect_shows_the_groups_and_its_layout_keeps_them(tmp_path):
    table = orders("project", "A,FLOOR,Mall", "B,DECOR,Mall", "B,WALL,Mall")
    for name, text in ("orders", table), ("stock", STOCK), ("products", PRODUCTS):
        (tmp_path / name).write_text(text)
    flags = "--products", "products", "--same-caliber", "Series", "--same-caliber", "Size"
    shown = output("inspect", "orders", *flags, "--write-layout", "erp.toml", cwd=tmp_path)
    assert "Groups that share a caliber: 1, with 2 lines" in shown
    assert "project Mall  (oak, 60)  A/0 FLOOR, B/1 DECOR" in shown
    book = "--orders", "orders", "--stock", "stock", "--products", "products"
    assert output("import", *book, "--layout", "erp.toml", cwd=tmp_path).count("(oak, 60)") == 2


def test_the_example_books_decor_follows_its_floor():
    def caliber_of_decor(**hints):
        files = EXAMPLES / "orders.csv", EXAMPLES / "stock.csv"
        book = relot.read_book(*files, orders_hints=relot.Hints(**hints))
        reserved = relot.solve(book, today=TODAY, solver="highs").reservations
        return dict(rows(reserved[["product", "caliber"]]))["SLATE-DECOR"]

    assert (caliber_of_decor(), caliber_of_decor(columns={"same_caliber": ""})) == ("05", "06")
