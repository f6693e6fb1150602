"""A late shipment or lock that names no sublot means what its order held at the time."""

import pytest

from tests.engine.looking import doubts, on_hand
from tests.engine.test_crossing import in_two, picked, stock, wants
from tests.support.events import (
    LATER,
    SOON,
    at,
    classified,
    committed,
    left,
    locked,
    relabelled,
    shipped,
)


def sent_by(source, event):
    return event | {"source": source}


@pytest.mark.parametrize("hour", [None, 6])
def test_a_move_is_no_older_than_what_another_sender_had_said(desk, hour):
    urgent = sent_by("erp", committed("U", SOON, ("P/A", 60)))
    desk.send(*stock(("P/A", 60), ("P/B", 70)), committed("O", LATER, ("P", 60)))
    desk.send(at(10, classified("Q/A", 1)), at(hour, urgent) if hour else urgent)
    assert desk.reservations["O/1"] == ("P/B", 60)
    desk.send(at(9, shipped("O")))
    assert on_hand(desk) == {"P/B": 70, "Q/A": 1}


def test_a_shipment_from_before_midnight_means_the_sublot_of_that_day(desk):
    desk.send(*stock(("P/A", 60), ("P/B", 70)), committed("O", LATER, ("P", 60)))
    desk.send(committed("U", 16, ("P/A", 60)))
    desk.wait(1)
    assert desk.reservations["O/1"] == ("P/B", 60)
    desk.send(at(23, shipped("O")))
    assert on_hand(desk) == {"P/B": 70}


@pytest.mark.parametrize("was_moved", [False, True])
@pytest.mark.parametrize("word", [picked("C"), left("O", "P/C", 20)])
def test_a_warehouse_that_uploads_late_knows_what_it_has_done(desk, was_moved, word):
    desk.send(*stock(("P/A", 60), ("P/B", 70), ("P/C", 80)), committed("O", LATER, ("P", 60)))
    desk.send(at(11, sent_by("erp", committed("U", SOON, ("P/A" if was_moved else "Q", 60)))))
    desk.send(at(8, word), at(9, locked("O")), at(10, shipped("O")))
    assert on_hand(desk) == {"P/A": 60, "P/B": 70, "P/C": 20}


def test_a_warehouse_that_uploads_late_knows_what_it_has_relabelled(desk):
    desk.send(*stock(("P/A", 60)), wants(("P", 60)), at(11, sent_by("erp", classified("Q/A", 1))))
    desk.send(at(9, relabelled("P/A", "B")), at(10, shipped("O")))
    assert on_hand(desk) == {"Q/A": 1}


def test_all_the_rest_means_the_next_delivery_once_the_first_has_left(desk):
    desk.send(*stock(("P/A", 60)), in_two(), at(11, sent_by("erp", in_two())))
    desk.send(at(7, classified("Q/A", 30)), at(8, left("O", "P/A", 60)), at(9, shipped("O")))
    assert on_hand(desk) == {}


def test_one_wrong_clock_does_not_date_the_moves_that_follow(desk):
    desk.send(*stock(("P/A", 60), ("P/B", 70)), committed("O", LATER, ("P", 60)))
    desk.send(at(23, sent_by("scanner", classified("Q/A", 1))), at(7, classified("Q/A", 1)))
    desk.send(at(8, sent_by("erp", committed("U", SOON, ("P/A", 60)))), at(9, shipped("O")))
    assert on_hand(desk) == {"P/A": 60, "P/B": 10, "Q/A": 2}


def test_an_edit_from_before_all_the_rest_left_is_taken_and_doubted(desk):
    desk.send(*stock(("P/A", 100)), wants(("P", 60)), at(9, shipped("O")))
    assert doubts(desk.send(at(8, wants(("P", 90))))) == ["unsure_quantity"]
    assert (on_hand(desk), desk.reservations) == ({"P/A": 40}, {"O/1": ("P/A", 30)})
