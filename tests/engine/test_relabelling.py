"""The same goods under another code."""

from itertools import permutations

import pytest

from tests.engine.looking import on_hand, order, usable
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    at,
    classified,
    committed,
    counted,
    held,
    left,
    locked,
    relabelled,
    released,
)


def test_reservations_locks_and_part_shipped_lines_follow_the_goods(desk):
    desk.send(classified("P/A/05", 100), committed("O", LATER, ("P", 60)), locked("O"))
    desk.send(left("O", "", 20), classified("P/C/05", 40))
    published = desk.send(relabelled("P/A/05", "B"))
    assert [each["reason"] for each in published.of("assigned")] == ["relabelled"]
    assert desk.send(committed("U", SOON, ("P", 70))).orders("unservable") == ["U"]
    assert desk.reservations == {"O/1": ("P/B/05", 40)}
    desk.send(counted("P/B/05", 0))
    assert desk.reservations == {}


def test_a_line_that_requires_the_old_tone_does_not_follow(desk):
    desk.send(classified("P/A", 10), committed("O", SOON, ("P/A", 10)), locked("O"))
    published = desk.send(relabelled("P/A", "B"))
    assert (published.orders("lock_broken"), desk.reservations) == (["O"], {})


def test_goods_that_are_downgraded_no_longer_serve_the_first_grade(desk):
    desk.send(classified("P/A", 10), committed("O", LATER, ("P", 10)))
    desk.send(committed("seconds", LATER, ("P///2", 10)), relabelled("P/A", "//2"))
    assert desk.reservations == {"seconds/1": ("P/A//2", 10)}


def test_a_hold_follows_the_goods_and_spares_those_that_were_there(desk):
    desk.send(classified("P/A", 10), classified("P/B", 7), held("P/A", hold="lab"))
    desk.send(relabelled("P/A", "B"))
    assert (on_hand(desk), usable(desk)) == ({"P/B": 17}, {"P/B": 7})
    desk.send(released("P/B", hold="lab"), classified("P/A", 1))
    assert usable(desk) == {"P/A": 1, "P/B": 17}


def test_with_a_quantity_only_goods_move(desk):
    desk.send(classified("P/A", 10), committed("O", LATER, ("P", 4)), held("P/A", quantity=1))
    assert desk.send(relabelled("P/A", "B", quantity=5)) == []
    assert usable(desk) == {"P/A": 4, "P/B": 5}


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (relabelled("P/A", "A"), "data.to"),
        (relabelled("P/Z", "B"), "data.product"),
        (relabelled("P/A", "B", quantity=11), "data.quantity"),
    ],
)
def test_a_relabel_that_cannot_be_true_is_rejected(desk, bad, field):
    (rejected,) = desk.send(classified("P/A", 10), bad).of("rejected")
    assert (rejected["field"], on_hand(desk)) == (field, {"P/A": 10})


def test_a_pallet_or_a_count_from_before_a_relabel_follows_it(desk):
    desk.send(at(7, classified("P/A", 10)), at(10, relabelled("P/A", "B")))
    desk.send(at(9, classified("P/A", 5)), at(11, classified("P/A", 1)))
    assert on_hand(desk) == {"P/A": 1, "P/B": 15}
    desk.send(at(8, counted("P/A", 8)))
    assert on_hand(desk) == {"P/A": 1, "P/B": 13}


@pytest.mark.parametrize(
    ("same_time", "stock"),
    [
        ([counted("P/B", 15)], {"P/B": 15}),
        ([relabelled("P/B", "A")], {"P/A": 15}),
        ([relabelled("P/B", "A"), relabelled("P/A", "B")], {"P/B": 15}),
    ],
)
def test_a_late_pallet_goes_with_its_relabel_ahead_of_others_of_that_time(desk, same_time, stock):
    desk.send(at(9, relabelled("P/A", "B")), *(at(9, event) for event in same_time))
    desk.send(at(7, classified("P/A", 10)), at(8, classified("P/A", 5)))
    assert on_hand(desk) == stock


def test_a_shipment_from_before_a_relabel_ties_its_line_to_the_new_code(desk):
    desk.send(at(7, classified("P/A/05", 100)), committed("O", LATER, ("P", 60)), locked("O"))
    desk.send(at(9, relabelled("P/A/05", "B")))
    desk.send(at(8, left("O", "/A", 20)))
    assert (on_hand(desk), desk.reservations) == ({"P/B/05": 80}, {"O/1": ("P/B/05", 40)})
    assert order(desk).locked


@pytest.mark.parametrize("arrivals", list(permutations(range(4))))
def test_holds_end_on_the_right_goods_in_any_sequence(arrivals):
    history = [
        at(7, held("P/A", hold="lab", quantity=1)),
        at(8, held("P/A", hold="wet", quantity=2)),
        at(9, relabelled("P/A", "B")),
        at(10, released("P/B", hold="wet")),
    ]
    desk = Desk()
    desk.send(at(6, classified("P/A", 10)), *(history[number] for number in arrivals))
    assert usable(desk) == {"P/B": 9}


def test_a_late_relabel_leaves_what_belongs_to_later_goods(desk):
    desk.send(at(7, classified("P/A", 10)), committed("O", LATER, ("P", 10)), locked("O"))
    desk.send(at(9, classified("P/A", 6)), committed("R", LATER, ("P", 5)), locked("R"))
    desk.send(at(10, held("P/A", quantity=1)))
    assert desk.send(at(8, relabelled("P/A", "B"))).of("lock_broken") == []
    assert desk.reservations == {"O/1": ("P/B", 10), "R/1": ("P/A", 5)}
    assert usable(desk) == {"P/A": 5, "P/B": 10}


def test_a_lock_follows_two_relabels_that_cross(desk):
    desk.send(at(7, classified("P/A", 10)), committed("O", LATER, ("P", 10)), locked("O"))
    desk.send(at(9, relabelled("P/B", "C")))
    desk.send(at(8, relabelled("P/A", "B")))
    assert (desk.reservations, order(desk).locked) == ({"O/1": ("P/C", 10)}, True)
