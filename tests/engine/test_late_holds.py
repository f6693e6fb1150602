"""Holds whose events are late, of one time, or without one."""

from itertools import permutations

import pytest

from relot.domain import limits
from tests.engine.looking import doubts, on_hand, usable
from tests.engine.test_crossing import export, stock, wants
from tests.support.desk import Desk
from tests.support.events import (
    adjusted,
    at,
    classified,
    counted,
    held,
    relabelled,
    released,
)


def test_an_older_count_that_changes_what_is_held_takes_effect(desk):
    desk.send(*stock(("P/A", 50)), at(6, held("P/A")), at(8, released("P/A", quantity=20)))
    desk.send(at(9, counted("P/A", 100)), wants(("P", 60)))
    assert desk.served == {"O"}
    desk.send(at(7, counted("P/A", 100)))
    assert (usable(desk), desk.served) == ({"P/A": 20}, set())


@pytest.mark.parametrize(
    ("untimed", "there"),
    [(counted("P/A", 90), {"P/A": 10}), (relabelled("P/A", "B"), {"P/B": 20})],
)
def test_an_event_with_no_time_leaves_an_earlier_part_release_as_it_was(desk, untimed, there):
    desk.send(*stock(("P/A", 100)), at(6, held("P/A")), at(8, released("P/A", quantity=20)))
    desk.send(untimed)
    assert usable(desk) == there


HOLDS = {
    "an untimed release is not dated by another sublot": (
        [at(6, held("P/A")), at(10, held("P/C")), released("P/A"), at(9, held("P/A"))],
        {"P/B": 50},
    ),
    "an untimed hold follows a late relabel": (
        [at(10, relabelled("P/C", "D")), held("P/A"), at(9, relabelled("P/A", "B"))],
        {"P/B": 50},
    ),
    "an untimed relabel keeps the hold that it made": (
        [at(8, held("P/A")), relabelled("P/A", "B"), at(7, adjusted("P/A", -40))],
        {"P/B": 50},
    ),
    "a count at the time of a part release hides what came before": (
        [
            *(at(9, each) for each in (held("P/A"), counted("P/A", 70))),
            at(9, released("P/A", quantity=20)),
            at(7, adjusted("P/A", -30)),
        ],
        {"P/A": 20, "P/B": 50},
    ),
    "a count that follows a part release of its time hides nothing from it": (
        [
            at(6, held("P/A")),
            at(9, released("P/A", quantity=20)),
            at(9, counted("P/A", 170)),
            at(7, classified("P/A", 70)),
        ],
        {"P/A": 20, "P/B": 50},
    ),
    "nor does a relabel": (
        [
            at(6, held("P/A")),
            at(9, released("P/A", quantity=20)),
            at(9, relabelled("P/A", "C")),
            at(7, classified("P/A", 70)),
        ],
        {"P/B": 50, "P/C": 20},
    ),
    "a hold follows two relabels of one time": (
        [
            *(
                at(9, each)
                for each in (held("P/A"), relabelled("P/A", "C"), relabelled("P/C", "B"))
            ),
            at(7, classified("P/A", 90)),
        ],
        {"P/B": 50},
    ),
}


@pytest.mark.parametrize("name", HOLDS)
def test_no_hold_is_lost_where_times_are_equal_or_missing(desk, name):
    arrivals, there = HOLDS[name]
    desk.send(*stock(("P/A", 100), ("P/B", 50)))
    for each in arrivals:
        desk.send(each)
    assert usable(desk) == there


def test_a_part_release_of_goods_that_relot_did_not_know_frees_nothing_and_says_so(desk):
    desk.send(*export(10), at(6, held("P/A")))
    assert doubts(desk.send(at(9, released("P/A", quantity=20)))) == ["unsure_hold"]
    assert (on_hand(desk), usable(desk)) == ({"P/A": 40}, {})
    assert doubts(desk.send(at(5, classified("P/A", 40)))) == []
    assert (on_hand(desk), usable(desk)) == ({"P/A": 40}, {"P/A": 20})


def test_that_doubt_is_told_once_even_if_the_release_overtook_its_hold(desk):
    desk.send(at(9, released("P/A", quantity=20)))
    assert doubts(desk.send(at(6, held("P/A")))) == ["unsure_hold"]
    assert doubts(desk.send(at(10, held("P/B")))) == []


def test_that_doubt_is_told_even_if_a_stale_count_raises_it(desk):
    desk.send(*stock(("P/A", 9)), at(6, held("P/A")), at(9, released("P/A", quantity=2)))
    desk.send(at(10, counted("P/A", 9)), at(11, held("P/A")))
    assert doubts(desk.send(at(7, counted("P/A", 0)))) == ["unsure_hold"]


def test_held_goods_that_relot_did_not_know_hold_the_sublot_that_they_join(desk):
    desk.send(*stock(("P/B", 50)), at(8, held("P/A")))
    assert doubts(desk.send(at(9, relabelled("P/A", "B")))) == ["unsure_hold"]
    desk.send(at(10, counted("P/B", 150)))
    assert usable(desk) == {}
    desk.send(at(11, held("P/B", quantity=100)))
    assert usable(desk) == {"P/B": 50}


def test_events_that_a_complete_export_overtook_still_tell_what_is_held():
    history = [
        at(6, classified("P/C", 30)),
        at(7, held("P/C")),
        at(8, relabelled("P/C", "D")),
        at(9, relabelled("P/D", "A")),
    ]
    for arrivals in permutations(history):
        desk = Desk()
        desk.send(*stock(("P/A", 10)), *export(10), *arrivals)
        assert (on_hand(desk), usable(desk)) == ({"P/A": 40}, {"P/A": 10})


def test_a_relabel_at_the_time_of_an_export_takes_no_older_pallet_past_it(desk):
    desk.send(*export(10), at(10, relabelled("P/C", "A")), at(8, classified("P/C", 30)))
    assert on_hand(desk) == {"P/A": 40}


def test_a_later_hold_on_another_sublot_does_not_hide_that_doubt(desk):
    desk.send(at(6, held("P/A")), at(10, held("P/B")))
    assert doubts(desk.send(at(9, released("P/A", quantity=20)))) == ["unsure_hold"]


@pytest.fixture(params=["a month", "many other holds"])
def forgotten(request, desk, monkeypatch):
    """A is held at 09:00 and B is released then, but relot no longer knows when."""
    monkeypatch.setattr(limits, "MOVEMENTS_PER_PRODUCT", 3)
    desk.send(*stock(("P/A", 100), ("P/B", 50)), at(9, held("P/A")), at(9, released("P/B")))
    if request.param == "a month":
        desk.wait(31)
    else:
        desk.send(*(at(10, released("P/C")) for _ in range(3)))
    desk.restart()


def test_a_release_from_before_all_that_is_remembered_is_refused(desk, forgotten):
    (rejected,) = desk.send(at(8, released("P/A"))).of("rejected")
    assert (rejected["field"], usable(desk)) == ("time", {"P/B": 50})
    desk.send(released("P/A"))
    assert usable(desk) == {"P/A": 100, "P/B": 50}


def test_a_hold_from_before_all_that_is_remembered_is_taken_and_doubted(desk, forgotten):
    assert doubts(desk.send(at(8, held("P/B")))) == ["unsure_hold"]
    assert usable(desk) == {}


def test_the_first_day_of_the_calendar_is_no_time(desk):
    blank = {"time": "0001-01-01T00:00:00+01:00"}
    published = desk.send(classified("P/A", 9) | blank, held("P/A", quantity=2) | blank)
    assert (doubts(published), usable(desk)) == (["odd_time"], {"P/A": 7})
