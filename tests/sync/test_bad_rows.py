"""A poll goes on past a bad row, and frees nothing because of it."""

from datetime import timedelta

import pytest

from relot.domain.errors import UserError
from relot.sync.health import Health
from relot.sync.poller import Poller
from relot.sync.setup import load_setup
from relot.tables.hints import Hints
from relot.tables.read import Reading
from tests.support.events import SOON, TODAY
from tests.sync.erp import LINES, LOTS, PLANNED, QUERIES, contents_of, describe
from tests.sync.test_polls import tones
from tests.sync.wire import Wire, poller_of

LOT = {"product": "P", "quantity": 100, "date": TODAY + timedelta(9)}
WITH_STATUS = QUERIES.replace("customer,", "customer AS status,")


@pytest.fixture
def wire(desk):
    return Wire(desk)


@pytest.fixture
def start(erp, wire, tmp_path):
    erp.add(LOTS, LOT | {"lot": "K1"}, LOT | {"lot": "K2"})

    def start(tables=QUERIES + PLANNED):
        poller = poller_of(erp, wire, tmp_path, tables)
        poller.poll()
        return poller

    return start


def coming(desk):
    return {key: lot.remaining for key, lot in desk.site.portfolio.lots.items() if lot.remaining}


def everything(desk):
    return contents_of(desk.site.portfolio), tones(desk), coming(desk)


BAD_CELLS = [
    "lines SET quantity = NULL WHERE number = 'LATER'",
    "lines SET due_date = 'soon' WHERE number = 'LATER'",
    "lines SET product = NULL WHERE number = 'LATER'",
    "stock SET quantity = NULL WHERE quantity = 50",
    "lots SET quantity = 'many' WHERE lot = 'K1'",
]
LOST_CODES = [
    "lines SET number = '' WHERE number = 'OTHER'",
    "stock SET product = NULL WHERE quantity = 50",
    "stock SET tone = 'A' || char(7) WHERE quantity = 50",
    "lots SET lot = NULL WHERE lot = 'K1'",
]


@pytest.mark.parametrize(
    ("damage", "restarted"),
    [(each, False) for each in BAD_CELLS + LOST_CODES] + [(each, True) for each in BAD_CELLS],
)
def test_a_bad_row_changes_nothing_while_the_others_follow(start, erp, desk, damage, restarted):
    poller = start()
    expected = everything(desk)
    erp.run(f"UPDATE {damage}")
    for size in 91, 92:
        erp.run(f"UPDATE stock SET quantity = {size} WHERE product = 'Q' AND tone = 'B'")
        start() if restarted else poller.poll()
        expected[0][1]["Q", "B", ""] = size
        assert everything(desk) == expected


def test_one_bad_pallet_leaves_its_whole_sublot_as_it_is(start, erp, wire, desk):
    erp.stock("P", A=7)
    poller = start()
    erp.run("UPDATE stock SET quantity = NULL WHERE quantity = 50")
    poller.poll()
    assert not wire.rows("stock") and not wire.sent[-1]["data"]["poll"].get("gone_stock")
    assert contents_of(desk.site.portfolio)[1]["P", "A", ""] == 57


@pytest.mark.parametrize("mend", ["UPDATE {} SET quantity = 3", "DELETE FROM {}"])
def test_the_site_follows_once_a_bad_row_is_mended_or_gone(start, erp, desk, mend):
    poller = start()
    rows = {"lines": "number = 'THIRD'", "stock": "quantity = 10", "lots": "lot = 'K1'"}
    erp.run(*(f"UPDATE {table} SET quantity = NULL WHERE {row}" for table, row in rows.items()))
    poller.poll()
    erp.run(*(f"{mend.format(table)} WHERE quantity IS NULL" for table in rows))
    poller.poll()
    assert contents_of(desk.site.portfolio) == erp.contents()
    assert coming(desk).get(("K1", "P")) == (3 if "UPDATE" in mend else None)


def test_an_old_row_with_no_code_does_not_keep_what_goes_later(start, erp, desk):
    erp.stock(None, A=1)
    poller = start()
    erp.run("DELETE FROM stock WHERE quantity = 10")
    poller.poll()
    assert ("Q", "A", "") not in contents_of(desk.site.portfolio)[1]


def test_a_bad_row_is_logged_once_and_counted_while_it_lasts(erp, wire, tmp_path, caplog):
    health = Health("sync", "main", [])
    poller = Poller(load_setup(describe(tmp_path, database=erp.url)), wire, health)
    counts = []
    for change in "NULL WHERE quantity = 10", "21 WHERE quantity = 20", "5 WHERE quantity IS NULL":
        erp.run(f"UPDATE stock SET quantity = {change}")
        poller.poll()
        counts.append(health._registry.get_sample_value("relot_sync_unread_rows", {"site": "main"}))
    assert counts == [1, 1, 0]
    logged = [each.message for each in caplog.records if each.name == "relot.sync.poller"]
    assert len(logged) == 1 and 'Sublot "Q/A": the query for stock, row 3' in logged[0]


def polled(folder, orders, stock):
    sources = {}
    for name, text in ("orders", orders), ("stock", stock):
        (folder / name).write_text(text)
        sources[name] = folder / name, Hints()
    return Reading(sources, poll=True).whole_book(None)


ORDERS = "customer,order,product,quantity,due_date,unit\nAnn,A,P,1,2027-01-20,m2\n"
STOCK = "product,quantity,unit\nP,5,m2\nQ,5,m2\n"


@pytest.mark.parametrize("row", ["Bo, Ltd,B,P,1,2027-01-20,m2", "Bo,B,P,1,2027-01-20,box"])
def test_a_stray_separator_or_an_odd_unit_leaves_only_its_order_unread(tmp_path, row):
    book = polled(tmp_path, f"{ORDERS}{row}\nBo,B,Q,1,2027-01-20,m2\n", STOCK)
    assert [order.order for order in book.orders] == ["A"]
    assert ("B", "unread") in [(each.order, each.status) for each in book.listed]


def test_a_doubtful_decimal_mark_fails_the_poll(tmp_path):
    with pytest.raises(UserError, match="Pass --decimal"):
        polled(tmp_path, ORDERS, STOCK + "R,1.244,m2\n")


def test_a_querys_figures_are_rounded_and_none_of_its_rows_is_a_subtotal(start, erp, desk):
    erp.stock("R", A=72, B=72)
    erp.run("INSERT INTO stock (product, quantity) VALUES ('R', 144), ('S', 100.0 / 3)")
    start()
    stock = contents_of(desk.site.portfolio)[1]
    assert (stock["R", "", ""], str(stock["S", "", ""])) == (144, "33.333333")


def test_goods_held_for_a_quotation_are_not_free_until_it_goes(start, erp, desk):
    poller = start(WITH_STATUS)
    quotation = {"number": "QUOTE", "line": "1", "customer": "quotation", "reserved_tone": "B"}
    erp.add(LINES, quotation | {"product": "Q", "quantity": 70, "amount": 1, "due_date": TODAY})
    poller.poll()
    erp.order("RUSH", SOON, "Q", 60)
    poller.poll()
    assert "RUSH" not in tones(desk)
    erp.run("UPDATE lines SET quantity = 'x' WHERE number = 'QUOTE'")
    poller.poll()
    assert "RUSH" not in tones(desk)
    erp.run("UPDATE lines SET reserved_tone = NULL WHERE number = 'QUOTE'")
    poller.poll()
    assert tones(desk)["RUSH"] == "B"


def test_a_status_holds_an_order_for_credit_and_releases_it(start, erp, desk):
    poller = start(WITH_STATUS)
    for status, is_served in ("credit hold", False), ("open", True):
        erp.run(f"UPDATE lines SET customer = '{status}' WHERE number = 'LATER'")
        poller.poll()
        assert ("LATER" in tones(desk)) == is_served


def test_the_products_of_a_lot_are_sent_together(start, erp, desk):
    erp.add(LOTS, LOT | {"lot": "K1", "product": "Q"})
    poller = start()
    erp.run("UPDATE lots SET quantity = 60 WHERE product = 'Q'")
    poller.poll()
    assert coming(desk) == {("K1", "P"): 100, ("K1", "Q"): 60, ("K2", "P"): 100}
    erp.run("DELETE FROM lots WHERE product = 'Q'")
    poller.poll()
    assert coming(desk) == {("K1", "P"): 100, ("K2", "P"): 100}


def test_lots_that_are_all_listed_as_made_are_no_failed_export(start, erp, desk):
    poller = start(
        QUERIES + PLANNED.replace("quantity,", "100 AS quantity, quantity AS remaining_qty,")
    )
    erp.run("UPDATE lots SET quantity = 0")
    poller.poll()
    assert coming(desk) == {}


def test_an_unread_order_does_not_lose_its_sublot_to_its_own_reservation(start, erp, desk):
    erp.run("UPDATE lines SET quantity = 50 WHERE number = 'LATER'")
    poller = start()
    erp.run("UPDATE lines SET due_date = 'soon' WHERE number = 'LATER'")
    poller.poll()
    assert tones(desk)["LATER"] == "A"
