"""Events count at their `time`, in whatever sequence they arrive."""

from itertools import permutations

import pytest

from relot.domain import limits
from tests.engine.looking import doubts, on_hand, order, usable
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    adjusted,
    at,
    cancelled,
    classified,
    committed,
    counted,
    held,
    left,
    locked,
    released,
    shipped,
    unlocked,
)


def terms(quantity=60, **more):
    return committed("O", LATER, ("P", quantity), **more)


@pytest.mark.parametrize("arrivals", list(permutations(range(4))))
def test_what_happened_after_a_count_stays_on_top_of_it(arrivals):
    history = [
        at(7, classified("P/A", 999)),
        at(8, counted("P/A", 100)),
        at(9, left("O", "P/A", 60)),
        at(10, adjusted("P/A", -5)),
    ]
    desk = Desk()
    desk.send(*(history[number] for number in arrivals))
    assert on_hand(desk) == {"P/A": 35}


def test_a_shipment_from_before_a_count_changes_no_stock_and_counts_for_its_order(desk):
    desk.send(at(7, classified("P/A", 100)), terms(), at(10, counted("P/A", 80)))
    desk.send(at(9, left("O", "", 20)))
    assert (on_hand(desk), desk.reservations) == ({"P/A": 80}, {"O/1": ("P/A", 40)})


def test_what_a_shipment_from_before_a_count_frees_goes_to_an_urgent_order(desk):
    desk.send(at(10, counted("P/A", 10)), committed("O", SOON, ("P", 4), priority=2))
    desk.send(committed("L", LATER, ("P", 6)), committed("U", SOON, ("P", 8)))
    assert desk.served == {"O", "L"}
    desk.send(at(9, left("O", "P/A", 2)))
    assert desk.served == {"O", "U"}


@pytest.mark.parametrize("elsewhere", [{}, {"P/B": 200}], ids=["dropped", "moved"])
def test_a_shipment_comes_from_the_sublot_that_a_later_count_took_from_its_line(desk, elsewhere):
    desk.send(at(7, classified("P/A", 100)), terms(), *map(classified, elsewhere, [200]))
    desk.send(at(10, counted("P/A", 40)))
    desk.send(at(9, shipped("O")))
    assert (order(desk).status, on_hand(desk)) == ("shipped", {"P/A": 40} | elsewhere)


def test_a_tone_is_enough_to_name_a_sublot_that_a_later_count_emptied(desk):
    desk.send(at(7, classified("P/A/05", 60)), at(10, counted("P/A/05", 0)))
    desk.send(terms(), at(9, left("O", "/A", 60)))
    assert (order(desk).status, on_hand(desk)) == ("shipped", {})


def test_an_older_count_is_stale(desk):
    desk.send(at(9, counted("P/A", 10)), terms())
    assert desk.send(at(8, counted("P/A", 100))) == []
    assert on_hand(desk) == {"P/A": 10}


def test_equal_times_go_by_arrival(desk):
    desk.send(at(8, classified("P/A", 1)), at(8, counted("P/A", 10)), at(8, counted("P/A", 20)))
    desk.send(at(8, classified("P/A", 2)))
    assert on_hand(desk) == {"P/A": 22}


def test_times_in_different_zones_are_compared_as_instants(desk):
    desk.send(at(8, counted("P/A", 10)))
    desk.send(counted("P/A", 99) | {"time": "2027-01-01T09:30:00+02:00"})
    assert on_hand(desk) == {"P/A": 10}


def test_an_event_with_no_time_is_applied_on_arrival(desk):
    desk.send(at(12, counted("P/A", 10)), adjusted("P/A", -1))
    assert on_hand(desk) == {"P/A": 9}
    desk.send(counted("P/A", 50), at(13, adjusted("P/A", -1)))
    assert on_hand(desk) == {"P/A": 49}
    desk.send(adjusted("P/A", -1), at(14, counted("P/A", 7)))
    assert on_hand(desk) == {"P/A": 7}


def test_a_count_with_no_time_is_later_than_all_that_arrived_before_it(desk):
    desk.send(at(8, classified("P/A", 100)), counted("P/A", 30))
    desk.send(at(7, counted("P/A", 0)))
    assert on_hand(desk) == {"P/A": 30}


def test_breakage_with_a_time_may_overtake_its_goods(desk):
    assert doubts(desk.send(at(9, adjusted("P/A", -5)))) == ["below_zero"]
    desk.send(at(8, classified("P/A", 20)))
    assert on_hand(desk) == {"P/A": 15}


@pytest.mark.parametrize(("later", "older", "free"), [(held, released, 0), (released, held, 10)])
def test_an_older_hold_or_release_is_stale(desk, later, older, free):
    desk.send(classified("P/A", 10), at(9, later("P/A")))
    desk.send(at(8, older("P/A")))
    assert usable(desk).get("P/A", 0) == free


def test_an_older_commit_or_cancellation_is_stale(desk):
    desk.send(classified("P/A", 100), at(9, terms(70)))
    assert desk.send(at(8, terms(50)), at(8, cancelled("O"))) == []


def test_a_version_outranks_a_time(desk):
    desk.send(classified("P/A", 100), at(9, terms(70, version=1)))
    desk.send(at(8, terms(50, version=2)), at(10, terms(90, version=1)))
    assert desk.reservations == {"O/1": ("P/A", 50)}


def test_only_a_commit_from_after_a_cancellation_reopens_the_order(desk):
    desk.send(classified("P/A", 100), at(9, cancelled("O")))
    assert desk.send(at(8, terms()), terms()) == []
    desk.send(at(10, terms()))
    assert desk.served == {"O"}


def test_no_time_is_known_to_be_after_a_cancellation_that_had_none(desk):
    desk.send(classified("P/A", 100), terms(), cancelled("O"))
    assert desk.send(at(23, terms())) == []


def test_an_older_lock_is_stale(desk):
    desk.send(classified("P/A", 100), terms(), at(9, unlocked("O")))
    desk.send(at(8, locked("O")))
    assert not order(desk).locked


@pytest.mark.parametrize("time", ["2072-01-01T08:00:00Z", "2027-01-01T08:00:00", "noon", 7])
def test_an_odd_time_is_reported_once_a_day_and_makes_nothing_stale(desk, time):
    def odd(event):
        return doubts(desk.send(event | {"time": time}))

    assert (odd(counted("P/A", 10)), odd(terms(10))) == (["odd_time"], [])
    desk.send(at(8, counted("P/A", 20)), at(8, terms(20)))
    assert desk.reservations == {"O/1": ("P/A", 20)}
    desk.wait(1)
    assert odd(classified("P/A", 1)) == ["odd_time"]


def test_movements_are_remembered_for_30_days_and_an_older_count_is_refused(desk):
    desk.send(at(9, classified("P/A", 10)), at(9, classified("P/B", 10)))
    desk.wait(30)
    desk.send(at(8, counted("P/A", 1)))
    desk.wait(1)
    (rejected,) = desk.send(at(8, counted("P/B", 1))).of("rejected")
    assert (rejected["field"], on_hand(desk)) == ("time", {"P/A": 11, "P/B": 10})


def test_a_count_is_still_known_to_be_later_when_it_has_been_forgotten(desk):
    desk.send(at(9, counted("P/A", 10)))
    desk.wait(40)
    desk.send(at(8, classified("P/A", 5)), at(10, classified("P/A", 1)))
    assert on_hand(desk) == {"P/A": 11}


def test_past_the_limit_a_products_oldest_movements_go(desk, monkeypatch):
    monkeypatch.setattr(limits, "MOVEMENTS_PER_PRODUCT", 3)
    desk.send(*(at(hour, classified("P/A", 1)) for hour in (2, 4, 6, 8, 10)))
    assert len(desk.send(at(3, counted("P/A", 0)), at(7, counted("P/A", 0))).of("rejected")) == 1
    assert on_hand(desk) == {"P/A": 2}
