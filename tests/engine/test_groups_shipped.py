"""The first shipment fixes a group's tone or caliber."""

import pytest

from tests.engine.looking import doubts
from tests.engine.matching import calibers, call_off, floor_and_decor, tones
from tests.lots.events import planned
from tests.support.events import (
    SOON,
    at,
    came_back,
    cancelled,
    classified,
    counted,
    day,
    event,
    goods,
    left,
    locked,
    relabelled,
    shipped,
    with_line,
)


@pytest.fixture
def begun(desk):
    """The first stage has left in tone A, which has run out."""
    desk.send(classified("P/A", 50), call_off("O", 50), shipped("O"), classified("P/B", 100))
    return desk


@pytest.fixture
def building(desk):
    desk.send(classified("P/A", 100), call_off("O", 50), call_off("N", 50), classified("P/B", 100))
    return desk


def test_a_later_call_off_waits_for_the_tone_that_has_shipped(begun):
    assert begun.send(call_off("N", 50, SOON)).orders("unservable") == ["N"]
    begun.send(classified("P/A", 50))
    assert tones(begun) == {"N/1": "A"}


def test_a_floor_that_has_shipped_fixes_the_caliber_of_its_decor(desk):
    desk.send(classified("F/A/05", 50), classified("D/A/06", 10))
    desk.send(with_line(floor_and_decor(), 2, due_date=day(90)), shipped("O"))
    assert desk.served == set()
    desk.send(classified("D/B/05", 10))
    assert calibers(desk) == {"O/2": "05"}


def test_the_mates_follow_what_has_really_shipped(building):
    building.send(left("O", "/B", 50))
    assert tones(building) == {"N/1": "B"}


def test_a_lock_in_another_tone_than_has_shipped_breaks(building):
    assert building.send(locked("N"), left("O", "/B", 50)).orders("lock_broken") == ["N"]


def test_a_pick_in_another_tone_than_has_shipped_is_told_to_stop(building):
    published = building.send(shipped("O"), locked("N", lines=[goods("/B")]))
    assert (published.orders("lock_broken"), tones(building)) == (["N"], {"N/1": "A"})


def test_a_second_tone_that_ships_is_reported_and_fixes_nothing(building):
    assert doubts(building.send(shipped("O"), left("N", "/B", 20))) == ["wrong_goods"]
    building.send(call_off("W", 10))
    assert tones(building) == {"N/1": "B", "W/1": "A"}  # the rest of a line is like its own tiles


def test_one_load_that_mixes_a_group_is_reported(building):
    building.send(classified("F/A/05", 50), classified("D/A/06", 10), floor_and_decor("M"))
    load = shipped("M", lines=[goods("/A/05", 50), goods("/A/06", 10, line=2)])
    assert doubts(building.send(load)) == ["wrong_goods"]


def test_the_first_shipment_is_the_first_by_its_time(building):
    building.send(at(7, left("N", "/B", 50)), at(6, left("O", "/A", 50)), call_off("W", 10))
    assert tones(building) == {"W/1": "A"}


def test_a_shipment_that_overtakes_its_order_fixes_the_tone_too(building):
    building.send(classified("P/B", 5), left("W", "P/B", 5), call_off("W", 5))
    assert tones(building) == {"O/1": "B", "N/1": "B"}


def test_goods_with_no_tone_fix_none(desk):
    desk.send(classified("P", 50), call_off("O", 50), shipped("O"))
    desk.send(classified("P/B", 50), call_off("N", 50))
    assert tones(desk) == {"N/1": "B"}


def test_goods_with_no_tone_suit_a_fixed_one(begun):
    begun.send(classified("P", 50), call_off("N", 50))
    assert begun.reservations == {"N/1": ("P", 50)}


@pytest.mark.parametrize(("back", "served"), [(50, {"N/1": "B"}), (49, {})])
def test_only_a_reversal_of_all_that_has_shipped_frees_the_choice(begun, back, served):
    begun.send(call_off("N", 60), came_back("O", "/A", back), cancelled("O"))
    assert tones(begun) == served


def test_after_a_reversal_the_next_shipment_is_the_first(building):
    building.send(shipped("O"), left("N", "/B", 50), came_back("O", "/A", 50))
    assert tones(building) == {"O/1": "B"}


@pytest.mark.parametrize("days", [0, 100])
def test_the_fixed_tone_follows_a_relabel(building, days):
    building.send(shipped("O"))
    building.wait(days)
    building.send(relabelled("P/A", "C"), classified("P/A", 50))
    assert tones(building) == {"N/1": "C"}


def test_a_relabel_of_a_part_leaves_the_fixed_tone(building):
    building.send(shipped("O"), relabelled("P/A", "C", quantity=50))
    assert tones(building) == {}


@pytest.mark.parametrize(("days", "served"), [(730, set()), (733, {"N"})])
def test_a_project_remembers_its_tone_for_two_years(begun, days, served):
    begun.wait(100)
    assert "O" not in begun.site.portfolio.orders
    begun.wait(days - 100)
    begun.send(call_off("N", 50, days + SOON))
    assert begun.served == served


def test_the_two_years_count_from_the_last_call_off_that_has_shipped(begun):
    begun.wait(400)
    begun.send(classified("P/A", 5), call_off("N", 5, 410), shipped("N"))
    begun.wait(400)
    begun.send(call_off("W", 5, 810))
    assert begun.served == set()


def test_a_project_does_not_forget_its_tone_while_a_call_off_is_open(begun):
    begun.send(call_off("N", 50, 800))
    begun.wait(790)
    assert begun.served == set()


def test_a_forgotten_project_leaves_nothing_stored(begun):
    begun.wait(740)
    assert [key for key in begun.stored if key[1] == "group"] == []


def test_an_order_with_no_project_takes_its_tone_with_it_when_it_is_forgotten(desk):
    desk.send(classified("P/A", 50), call_off("O", 50, project=None), shipped("O"))
    desk.wait(100)
    desk.send(classified("P/B", 50), call_off("O", 50, 110, project=None))
    assert tones(desk) == {"O/1": "B"}


def test_a_planned_lot_covers_no_group_that_is_fixed(begun):
    published = begun.send(planned(100), call_off("N", 50, SOON))
    assert (published.of("expected"), published.orders("unservable")) == ([], ["N"])


def test_a_call_off_stops_counting_on_a_lot_when_its_mate_ships(desk):
    desk.send(planned(100), call_off("O", 50, SOON), call_off("N", 50, SOON))
    assert desk.send(classified("Q", 1), left("O", "P/A", 50)).orders("unservable") == ["N"]


def test_what_an_export_shows_as_delivered_fixes_the_tone(desk):
    done = [{"line": 1, "product": "P", "quantity": 20}]
    first = call_off("O", 30, reserved={"1": {"tone": "A"}}, delivered=done)
    orders = [first["data"], call_off("N", 50, SOON)["data"]]
    stock = [counted("P/A", 30)["data"], counted("P/B", 100)["data"]]
    desk.send(
        event("import.staged", export="x", part=1, orders=orders, stock=stock),
        event("import.completed", export="x", parts=1, open_quantities=True),
    )
    desk.send(event("reallocation.requested"))
    assert tones(desk) == {"O/1": "A"}
