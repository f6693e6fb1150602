"""Nobody opens a box."""

from decimal import Decimal

import pytest

from tests.engine.erp import Erp
from tests.engine.looking import doubts, on_hand, order, reserved
from tests.lots.events import planned
from tests.support.events import (
    LATER,
    SOON,
    at,
    came_back,
    cancelled,
    classified,
    committed,
    defined,
    event,
    left,
    locked,
    shipped,
)


def holds(desk):
    return {line: str(quantity) for line, (_, quantity) in reserved(desk).items()}


@pytest.fixture
def boxed(desk):
    desk.send(defined("P", "1.44"), classified("P/A", 144), committed("O", LATER, ("P", 100)))
    return desk


@pytest.mark.parametrize(
    ("ordered", "needed"),
    [
        ("100", "100.8"),
        ("100.8", "100.8"),
        ("100.81", "100.8"),
        ("100.8144", "100.8"),
        ("100.8145", "102.24"),
        ("0.02", "1.44"),
    ],
)
def test_a_line_needs_whole_boxes_and_a_hundredth_of_one_is_rounding(boxed, ordered, needed):
    boxed.send(committed("O", LATER, ("P", ordered)))
    assert holds(boxed) == {"O/1": needed}


def test_a_product_with_no_box_is_reserved_as_ordered(boxed):
    boxed.send(defined("Q", pallet=30), classified("Q/A", 144), committed("L", LATER, ("Q", 100)))
    assert holds(boxed)["L/1"] == "100"


def test_a_sublot_that_has_the_quantity_but_not_the_boxes_serves_nobody(boxed):
    published = boxed.send(committed("U", SOON, ("P/B", 100)), classified("P/B", "100.5"))
    assert (boxed.served, published.orders("unservable")) == ({"O"}, ["U"])


def test_lines_do_not_share_a_box(boxed):
    boxed.send(committed("W", LATER, ("P", 22), ("P", 21)))  # 16 and 15 boxes, and 30 are free
    assert boxed.served == {"O"}


def test_a_planned_lot_must_have_the_whole_boxes_too(desk):
    desk.send(defined("P", "1.44"), planned(100), committed("U", SOON, ("P", 100)))
    assert not order(desk, "U").deliveries[0].covered
    assert desk.send(planned("100.8")).orders("expected") == ["U"]


@pytest.mark.parametrize("loads", [["100.8"], ["50.4", "50.4"], ["100.81"], ["99.5", "1.44"]])
def test_shipping_whole_boxes_is_no_over_delivery(boxed, loads):
    published = boxed.send(*(left("O", "/A", load) for load in loads))
    assert (doubts(published), order(boxed).status) == ([], "shipped")


def test_a_box_more_is_an_over_delivery(boxed):
    assert doubts(boxed.send(left("O", "/A", "102.24"))) == ["over_shipped"]


def test_a_shipment_with_no_lines_takes_the_whole_boxes(boxed):
    assert doubts(boxed.send(shipped("O"))) == []
    assert on_hand(boxed) == {"P/A": Decimal("43.2")}


def test_the_rest_of_a_line_is_whole_boxes(boxed):
    boxed.send(left("O", "/A", 50))
    assert holds(boxed) == {"O/1": "50.4"}


def test_a_line_with_a_hundredth_of_a_box_left_is_done(boxed):
    boxed.send(left("O", "/A", "99.99"))
    assert (holds(boxed), order(boxed).status) == ({}, "shipped")


def test_a_box_that_comes_back_is_needed_again(boxed):
    boxed.send(shipped("O"), came_back("O", "/A", "1.44"))
    assert holds(boxed) == {"O/1": "1.44"}


def test_what_comes_back_beyond_the_order_is_not_needed_again(boxed):
    boxed.send(left("O", "/A", "102.24"), came_back("O", "/A", "1.44"))
    assert (holds(boxed), order(boxed).status) == ({}, "shipped")


@pytest.mark.parametrize(("box", "needed"), [("1.08", "100.44"), ("3", "102"), (None, "100")])
def test_a_definition_replaces_the_earlier_one_for_open_lines_too(boxed, box, needed):
    published = boxed.send(defined("P", box))
    assert (holds(boxed), published.of("released")) == ({"O/1": needed}, [])


def test_a_new_pallet_changes_no_reservation(boxed):
    assert boxed.send(defined("P", "1.44", pallet=32)) == []
    boxed.send()
    assert boxed.site.portfolio.products.packing("P").pallet == 32


def test_if_the_new_boxes_overbook_a_sublot_the_weakest_gives_way(desk):
    desk.send(classified("P/A", 100), committed("O", LATER, ("P", 50)))
    desk.send(committed("U", SOON, ("P", 50)), defined("P", "1.44"))
    assert holds(desk) == {"U/1": "50.4"}


def test_a_lock_outlasts_a_new_box_that_still_fits(desk):
    desk.send(classified("P/A", 100), committed("O", LATER, ("P", 50)), locked("O"))
    desk.send(committed("U", SOON, ("P", 50)), defined("P", "1.44"))
    assert (holds(desk), order(desk).locked) == ({"O/1": "50.4"}, True)


def test_a_lock_breaks_if_the_new_boxes_are_not_there(desk):
    desk.send(classified("P/A", 50), committed("O", LATER, ("P", 50)), locked("O"))
    assert desk.send(defined("P", "1.44")).orders("lock_broken") == ["O"]
    assert holds(desk) == {}


def test_a_smaller_box_serves_an_order_that_was_waiting(boxed):
    boxed.send(committed("W", LATER, ("P", 44)))
    boxed.send(defined("P", 1))
    assert holds(boxed) == {"O/1": "100", "W/1": "44"}


@pytest.mark.parametrize("others", [[], [("Q", 5)]])
def test_a_line_that_a_mistyped_box_had_rounded_away_comes_back(desk, others):
    desk.send(classified("P/A", 10), classified("Q/A", 10), defined("P", 144))
    desk.send(committed("O", LATER, ("P", "1.44"), *others))
    desk.send(defined("P", "1.44"))
    assert holds(desk)["O/1"] == "1.44"


@pytest.mark.parametrize("end", [cancelled("O"), left("O", "/A", "99.99")])
def test_a_new_box_reopens_no_closed_order(boxed, end):
    boxed.send(end)
    assert boxed.send(defined("P", "0.1")) == []


@pytest.mark.parametrize("shape", ["delivered", "open"])
def test_an_erp_that_books_whole_boxes_agrees_with_relot(desk, shape):
    erp = Erp(desk, shape, A=Decimal(144))
    erp.order("O", 100)
    erp.poll()
    desk.send(defined("P", "1.44"), left("O", "/A", "50.4"))
    erp.book("O", Decimal("50.4"))
    erp.poll()
    assert (holds(desk), on_hand(desk)["P/A"]) == ({"O/1": "50.4"}, Decimal("93.6"))
    erp.book("O", Decimal("50.4"))
    erp.poll()
    desk.send(left("O", "/A", "50.4"))
    assert (holds(desk), on_hand(desk)["P/A"]) == ({}, Decimal("43.2"))


def test_an_import_defines_products_and_leaves_the_others_as_they_are(boxed):
    products, terms = [defined("Q", 2)["data"]], committed("N", LATER, ("Q", 3))["data"]
    boxed.send(
        classified("Q/A", 10),
        event("import.staged", export="x", part=1, products=products, orders=[terms]),
        event("import.completed", export="x", parts=1),
    )
    assert holds(boxed) == {"O/1": "100.8", "N/1": "4"}


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (defined("P", 0), "data.box"),
        (defined("P", -1), "data.box"),
        (defined("P", "NaN"), "data.box"),
        (defined("P", 2, pallet=0), "data.pallet"),
        (defined("P", 2, pallet=100_001), "data.pallet"),
        (defined("P", 2, pallet=1.5), "data.pallet"),
        (defined(" ", 2), "data.product"),
    ],
)
def test_a_bad_definition_is_rejected_and_changes_nothing(boxed, bad, field):
    (rejected,) = boxed.send(bad).of("rejected")
    assert (rejected["field"], holds(boxed)) == (field, {"O/1": "100.8"})


def test_a_late_definition_does_not_replace_a_newer_one(desk):
    desk.send(classified("P/A", 200), committed("O", LATER, ("P", 100)))
    desk.send(at(5, defined("P", "1.44")), at(3, defined("P", "1.5")))
    assert holds(desk) == {"O/1": "100.8"}
