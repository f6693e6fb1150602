"""Goods that have left are always booked, and so are those that come back."""

from decimal import Decimal

import pytest

from tests.engine.looking import doubts, on_hand, order
from tests.support.events import (
    LATER,
    at,
    came_back,
    cancelled,
    classified,
    committed,
    counted,
    goods,
    left,
    shipped,
)


@pytest.fixture
def desk(desk):
    desk.send(classified("P/A", 100), classified("P/B", 200), committed("O", LATER, ("P", 60)))
    return desk


def test_more_than_was_ordered_is_booked_and_closes_the_line(desk):
    (found,) = desk.send(left("O", "", "60.8")).of("found")
    assert (found["kind"], found["order"], found["line"]) == ("over_shipped", "O", "1")
    assert (found["stock"]["tone"], found["stock"]["quantity"]) == ("A", "0.8")
    assert (order(desk).status, on_hand(desk)["P/A"]) == ("shipped", Decimal("39.2"))


def test_more_than_is_on_hand_goes_below_zero_and_the_next_pallet_has_already_gone(desk):
    assert doubts(desk.send(left("O", "/C", 60))) == ["below_zero"]
    published = desk.send(committed("W", LATER, ("P/C", 10)), classified("P/C", 65))
    assert (published, on_hand(desk)["P/C"]) == ([], 5)
    desk.send(classified("P/C", 5))
    assert desk.reservations == {"W/1": ("P/C", 10)}


def test_a_shipment_that_names_its_goods_may_overtake_its_order(desk):
    assert doubts(desk.send(left("N", "P/B", 30))) == ["not_ordered"]
    desk.send(committed("N", LATER, ("P", 40)))
    assert (desk.reservations["N/1"], on_hand(desk)["P/B"]) == (("P/B", 10), 170)


def test_a_shipment_of_an_unknown_order_that_names_no_product_is_rejected(desk):
    (rejected,) = desk.send(left("N", "/B", 30)).of("rejected")
    assert (rejected["field"], on_hand(desk)["P/B"]) == ("data.order", 200)


def test_another_product_is_booked_and_leaves_the_line_to_be_shipped(desk):
    assert doubts(desk.send(classified("Q/A", 9), left("O", "Q/A", 5))) == ["not_ordered"]
    assert (on_hand(desk)["Q/A"], desk.reservations) == (4, {"O/1": ("P/A", 60)})


def test_the_rest_of_a_line_comes_from_where_its_latest_shipment_did(desk):
    desk.send(at(9, left("O", "/B", 10)))
    desk.send(at(8, left("O", "/A", 10)))
    assert desk.reservations == {"O/1": ("P/B", 40)}


def test_a_reversal_puts_the_goods_back_and_reopens_the_order(desk):
    desk.send(left("O", "/B", 60))
    desk.send(came_back("O", "", 60))
    assert (on_hand(desk), desk.reservations) == ({"P/A": 100, "P/B": 200}, {"O/1": ("P/B", 60)})


def test_a_reversal_of_a_part_is_to_be_shipped_again_from_the_same_sublot(desk):
    desk.send(left("O", "", 50))
    (assigned,) = desk.send(came_back("O", "", 20)).of("assigned")
    assert (assigned["reason"], desk.reservations) == ("reversed", {"O/1": ("P/A", 30)})


def test_a_wrong_tone_that_comes_back_no_longer_ties_the_line(desk):
    desk.send(left("O", "/A", 30), left("O", "/B", 10))
    desk.send(came_back("O", "/B", 10))
    assert desk.reservations == {"O/1": ("P/A", 30)}


def test_a_wrong_tone_that_comes_back_is_not_reserved_against_a_required_one(desk):
    desk.send(committed("O", LATER, ("P/A", 60)), left("O", "/B", 10))
    desk.send(came_back("O", "/B", 10))
    assert desk.reservations == {"O/1": ("P/A", 60)}


def test_a_reversal_may_overtake_its_shipment_only_if_it_has_a_time(desk):
    assert len(desk.send(came_back("O", "/A", 10)).of("rejected")) == 1
    assert doubts(desk.send(at(9, came_back("O", "/A", 10)))) == ["not_shipped"]
    desk.send(at(8, left("O", "/A", 10)))
    assert (on_hand(desk)["P/A"], desk.reservations) == (100, {"O/1": ("P/A", 60)})


@pytest.mark.parametrize("first", [0, 1])
def test_a_reversal_does_not_reopen_a_cancelled_order(desk, first):
    events = [cancelled("O"), came_back("O", "", 60)]
    desk.send(shipped("O"), events.pop(first))
    desk.send(*events)
    assert (order(desk).status, desk.reservations, on_hand(desk)["P/A"]) == ("cancelled", {}, 100)


def test_a_count_that_differs_is_published_with_the_difference(desk):
    assert desk.send(counted("P/B", 200), counted("P/new", 5)) == []
    (found,) = desk.send(count := counted("P/B", 190)).of("found")
    assert (found["kind"], found["stock"]["quantity"]) == ("counted", "-10")
    assert found["cause"]["id"] == count["id"]


@pytest.mark.parametrize("name", ["O", "not yet"])
def test_two_pallets_of_a_line_that_relot_does_not_know_are_both_booked(desk, name):
    desk.send(classified("Q/A", 50), classified("Q/B", 50))
    desk.send(shipped(name, lines=[goods("Q/A", 30), goods("Q/B", 10)]))
    assert on_hand(desk) == {"P/A": 100, "P/B": 200, "Q/A": 20, "Q/B": 40}


def test_a_reversal_of_the_wrong_product_puts_that_product_back(desk):
    desk.send(classified("Q/C", 50), left("O", "Q/C", 40), came_back("O", "/C", 40))
    assert on_hand(desk) == {"P/A": 100, "P/B": 200, "Q/C": 50}


def test_a_reversal_is_not_split_between_two_products_that_left_for_one_line(desk):
    desk.send(classified("Q/C", 50), left("O", "P/A", 25), left("O", "Q/C", 30))
    assert desk.send(came_back("O", "", 30)).of("rejected")
    assert on_hand(desk) == {"P/A": 75, "P/B": 200, "Q/C": 20}


def test_a_reversal_that_names_no_sublot_takes_back_the_latest_shipments_first(desk):
    desk.send(left("O", "/A", 30), left("O", "/B", 10), came_back("O", "", 25))
    assert on_hand(desk) == {"P/A": 85, "P/B": 200}


def test_a_shipment_does_not_let_an_overtaken_commit_open_a_cancelled_order(desk):
    desk.send(cancelled("X"), left("X", "P/B", 20), committed("X", LATER, ("P", 60), version=1))
    assert desk.served == {"O"}


@pytest.mark.parametrize("sublots", [["P/B"], ["P/A//2"], ["P/A", "P/B"]])
def test_goods_that_the_line_does_not_accept_are_booked_and_reported(desk, sublots):
    desk.send(classified("P/A//2", 50))
    desk.send(committed("O", LATER, ("P/A" if len(sublots) == 1 else "P", 40)))
    before = on_hand(desk)[sublots[-1]]
    published = desk.send(shipped("O", lines=[goods(name, 10) for name in sublots]))
    assert (doubts(published), on_hand(desk)[sublots[-1]]) == (["wrong_goods"], before - 10)
