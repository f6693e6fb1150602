"""Polls keep boxes, and lines that must match, in step."""

from decimal import Decimal

import pytest

from tests.sync.erp import QUERIES
from tests.sync.wire import Wire, poller_of

TABLES = QUERIES.replace("customer,", "customer AS project,") + (
    '[products]\nquery = "SELECT * FROM items"\nsame-tone = ["series"]\n'
)


@pytest.fixture
def wire(desk):
    return Wire(desk)


@pytest.fixture
def start(erp, wire, tmp_path):
    erp.run(
        "CREATE TABLE items (product TEXT, box REAL, series TEXT)",
        "INSERT INTO items VALUES ('P', 2, 'Oak'), ('Q', 3, 'Ash'), ('R', 4, NULL), ('S', 5, NULL)",
    )

    def start():
        poller = poller_of(erp, wire, tmp_path, TABLES)
        poller.poll()
        return poller

    return start


def box(desk, product):
    return desk.site.portfolio.products.packing(product).box


def line_of(desk, order):
    return desk.site.portfolio.orders[order].lines[0]


def test_a_poll_sends_only_the_products_that_changed(erp, desk, wire, start):
    poller = start()
    assert line_of(desk, "LATER").quantity == 16 and poller.poll() is None
    erp.run("UPDATE items SET box = 3.5 WHERE product = 'P'")
    assert "the changes" in poller.poll()
    assert [row["product"] for row in wire.rows("products")] == ["P"] and not wire.rows("orders")
    assert line_of(desk, "LATER").quantity == Decimal("17.5")


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("change", ["DELETE FROM items", "UPDATE items SET box = NULL"])
def test_a_product_that_loses_its_row_or_its_box_is_loose_again(
    erp, desk, start, change, restarted
):
    poller = start()
    erp.run(f"{change} WHERE product = 'P'")
    start() if restarted else poller.poll()
    assert (box(desk, "P"), box(desk, "Q"), line_of(desk, "LATER").quantity) == (None, 3, 15)


def test_a_product_that_no_other_table_names_loses_its_box_with_its_row(erp, desk, start):
    poller = start()
    assert box(desk, "R") == 4
    erp.run("DELETE FROM items WHERE product = 'R'")
    poller.poll()
    assert box(desk, "R") is None


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        "UPDATE items SET box = 0 WHERE product = 'P'",
        "UPDATE items SET product = NULL WHERE product = 'P'",
        "INSERT INTO items VALUES ('P', 7, 'Oak')",
        "INSERT INTO items VALUES ('P', 2, 'Elm')",
    ],
)
def test_a_bad_product_keeps_its_box_and_its_groups(erp, desk, wire, start, change, restarted):
    poller = start()
    erp.run(change, "UPDATE items SET box = 1 WHERE product = 'Q'")
    start() if restarted else poller.poll()
    assert wire.rows("unread") and (box(desk, "P"), box(desk, "Q")) == (2, 1)
    assert line_of(desk, "LATER").same_tone == "(oak)"


def test_orders_of_a_project_that_require_two_tones_stay_as_they_are(erp, desk, wire, start):
    for number in range(3):
        erp.order(f"MORE{number}", 60, "P", 2)
    erp.run("UPDATE lines SET customer = 'Mall', tone = 'B' WHERE product = 'Q'")
    poller = start()
    erp.run("UPDATE lines SET tone = 'A' WHERE number = 'OTHER'")
    poller.poll()
    assert all("same_tone" in row["message"] for row in wire.rows("unread"))
    assert len(wire.rows("unread")) == 2
    assert [line_of(desk, order).tone for order in ("OTHER", "THIRD")] == ["B", "B"]
