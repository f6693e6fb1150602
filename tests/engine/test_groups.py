"""Lines that must match. F is a floor, D its decor, and P the tile of a building."""

import pytest

from relot.domain import limits
from tests.engine.looking import doubts, order
from tests.engine.matching import calibers, call_off, floor_and_decor, matching, tones
from tests.lots.events import planned
from tests.support.events import (
    LATER,
    SOON,
    cancelled,
    classified,
    committed,
    counted,
    day,
    event,
    goods,
    held,
    locked,
    relabelled,
    with_line,
)


@pytest.fixture
def stocked(desk):
    """Each line alone would take its tightest fit, which is of another caliber."""
    desk.send(classified("F/A/05", 50), classified("F/A/06", 60))
    desk.send(classified("D/B/05", 20), classified("D/B/06", 10))
    return desk


@pytest.fixture
def building(desk):
    """Two stages in tone A, and room for both in B."""
    desk.send(classified("P/A", 100), call_off("O", 50), call_off("N", 50), classified("P/B", 100))
    return desk


def test_lines_with_one_same_caliber_get_one_caliber_and_any_tone(stocked):
    stocked.send(floor_and_decor())
    assert len(set(calibers(stocked).values())) == 1
    assert tones(stocked) == {"O/1": "A", "O/2": "B"}


def test_lines_with_one_same_tone_get_one_tone_and_any_caliber(desk):
    desk.send(classified("F/A/05", 50), classified("F/B/05", 60), classified("D/B/06", 10))
    desk.send(matching(committed("O", LATER, ("F", 50), ("D", 10)), same_tone="hall"))
    assert tones(desk) == {"O/1": "B", "O/2": "B"}


def test_a_line_may_be_in_a_group_of_each_kind(stocked):
    terms = committed("O", LATER, ("F", 50), ("D", 10), ("F", 55))
    stocked.send(classified("F/C/05", 55), classified("F/C/06", 50))
    with_line(terms, 1, same_caliber="x", same_tone="x")
    stocked.send(with_line(with_line(terms, 2, same_caliber="x", caliber="06"), 3, same_tone="x"))
    assert (tones(stocked), calibers(stocked)) == (
        {"O/1": "C", "O/2": "B", "O/3": "C"},
        {"O/1": "06", "O/2": "06", "O/3": "05"},
    )


def test_with_no_common_caliber_an_order_waits_until_one_comes(desk):
    desk.send(classified("F/A/05", 50), classified("D/A/06", 10))
    assert desk.send(floor_and_decor(days=SOON)).orders("unservable") == ["O"]
    assert desk.send(classified("F/A/06", 50)).orders("recovered") == ["O"]
    assert calibers(desk) == {"O/1": "06", "O/2": "06"}


def test_a_line_that_requires_a_caliber_chooses_for_its_group(stocked):
    stocked.send(with_line(floor_and_decor(), 2, caliber="06"))
    assert calibers(stocked) == {"O/1": "06", "O/2": "06"}


def test_a_sublot_with_no_caliber_suits_any_but_joins_no_two(desk):
    desk.send(classified("F/A/05", 50), classified("D/A", 10), classified("S/A/06", 5))
    terms = committed("O", LATER, ("F", 50), ("D", 10), ("S", 5))
    desk.send(matching(terms, same_caliber="hall"))
    assert desk.served == set()
    desk.send(floor_and_decor())
    assert desk.served == {"O"}


def test_names_that_differ_do_not_bind(stocked):
    stocked.send(with_line(floor_and_decor(), 2, same_caliber="bath"))
    assert calibers(stocked) == {"O/1": "05", "O/2": "06"}


@pytest.mark.parametrize(
    ("first", "second", "binds"),
    [
        (None, None, False),
        ("T", None, False),
        ("T", "V", False),
        (None, "O", False),
        ("T", "T", True),
    ],
)
def test_a_name_reaches_its_order_or_all_the_orders_of_its_project(desk, first, second, binds):
    desk.send(classified("P/A", 50), call_off("O", 50, project=first), classified("P/B", 50))
    desk.send(call_off("N", 50, project=second))
    assert desk.served == ({"O"} if binds else {"O", "N"})


def test_each_delivery_is_served_on_its_own_and_those_that_hold_stock_match(desk):
    desk.send(classified("F/A/05", 50), classified("D/A/06", 10))
    desk.send(with_line(floor_and_decor(), 2, due_date=day(90)))
    assert calibers(desk) == {"O/1": "05"}
    desk.send(classified("D/A/05", 10))
    assert calibers(desk) == {"O/1": "05", "O/2": "05"}


def test_the_first_delivery_takes_a_tone_that_has_room_for_the_next(desk):
    desk.send(classified("P/A", 50), classified("P/B", 100))
    terms = matching(committed("O", LATER, ("P", 50), ("P", 50)), same_tone="front")
    desk.send(with_line(terms, 2, due_date=day(90)))
    assert tones(desk) == {"O/1": "B", "O/2": "B"}


def test_a_group_moves_together_for_an_urgent_order(stocked):
    stocked.send(with_line(floor_and_decor(), 1, caliber="05"), floor_and_decor())
    stocked.send(committed("U", SOON, ("F/A/05", 50)))
    assert calibers(stocked) == {"O/1": "06", "O/2": "06", "U/1": "05"}


def test_a_project_moves_together_for_its_urgent_call_off(building):
    building.send(classified("P/B", 10), call_off("U", 10, SOON))
    assert tones(building) == {"O/1": "B", "N/1": "B", "U/1": "B"}


def test_a_full_re_solve_moves_a_project_to_where_all_of_it_fits(building):
    building.send(classified("P/B", 10), call_off("W", 10), event("reallocation.requested"))
    assert tones(building) == {"O/1": "B", "N/1": "B", "W/1": "B"}


@pytest.mark.parametrize("loss", [held("D/B/05"), counted("D/B/05", 9)])
def test_a_group_moves_together_when_one_of_its_sublots_fails(stocked, loss):
    stocked.send(with_line(floor_and_decor(), 1, caliber="05"), floor_and_decor())
    stocked.send(loss)
    assert calibers(stocked) == {"O/1": "06", "O/2": "06"}


@pytest.mark.parametrize(
    "end", [cancelled("O"), event("order.held", order="O"), call_off("O", 50, project=None)]
)
def test_a_call_off_is_free_to_choose_once_its_mate_is_out_of_the_way(desk, end):
    desk.send(classified("P/A", 50), call_off("O", 50), classified("P/B", 60), call_off("N", 60))
    desk.send(end)
    assert tones(desk)["N/1"] == "B"


def test_a_name_that_is_added_to_a_served_order_makes_it_match(stocked):
    stocked.send(committed("O", LATER, ("F", 50), ("D", 10)), floor_and_decor())
    assert (stocked.served, len(set(calibers(stocked).values()))) == ({"O"}, 1)


def test_an_order_that_joins_a_project_takes_its_tone(building):
    building.send(classified("P/C", 10), call_off("W", 10, project=None), classified("P/A", 10))
    building.send(call_off("W", 10))
    assert tones(building) == {"O/1": "A", "N/1": "A", "W/1": "A"}


def test_an_import_that_mixes_a_group_is_set_right(stocked):
    mixed = {"1": {"tone": "A", "caliber": "05"}, "2": {"tone": "B", "caliber": "06"}}
    stocked.send(
        event(
            "import.staged", export="x", part=1, orders=[floor_and_decor(reserved=mixed)["data"]]
        ),
        event("import.completed", export="x", parts=1),
    )
    assert (stocked.served, len(set(calibers(stocked).values()))) == ({"O"}, 1)


def test_a_lock_keeps_its_project_in_its_tone(building):
    published = building.send(locked("O"), classified("P/B", 10), call_off("U", 10, SOON))
    assert (set(tones(building).values()), published.of("lock_broken")) == ({"A"}, [])


def test_the_mates_follow_a_pick_from_another_tone(building):
    building.send(locked("N", lines=[goods("/B")]))
    assert (tones(building), order(building, "N").locked) == ({"O/1": "B", "N/1": "B"}, True)


def test_the_decor_follows_a_floor_that_is_picked_from_another_caliber(stocked):
    stocked.send(with_line(floor_and_decor(), 1, caliber="05"), floor_and_decor())
    stocked.send(locked("O", lines=[goods("/A/06")]))
    assert calibers(stocked) == {"O/1": "06", "O/2": "06"}


def test_pickers_who_mix_a_group_are_told_to_stop(stocked):
    stocked.send(floor_and_decor())
    published = stocked.send(locked("O", lines=[goods("/A/05"), goods("/B/06", line=2)]))
    assert (published.orders("lock_broken"), order(stocked).locked) == (["O"], False)
    assert len(set(calibers(stocked).values())) == 1


def test_a_pick_that_mixes_a_group_breaks_no_other_lock(building):
    terms = matching(
        committed("O", LATER, ("P", 25), ("P", 25), project="Tower"), same_tone="front"
    )
    building.send(terms, locked("N"))
    published = building.send(locked("O", lines=[goods("/A"), goods("/B", line=2)]))
    assert (published.orders("lock_broken"), set(tones(building).values())) == (["O"], {"A"})


@pytest.mark.parametrize(("first", "second"), ["ON", "NO"])
def test_the_latest_pick_outranks_an_older_lock_of_its_group(building, first, second):
    published = building.send(locked(first), locked(second, lines=[goods("/B")]))
    assert (published.orders("lock_broken"), set(tones(building).values())) == ([first], {"B"})


def test_a_project_follows_a_relabel_with_its_lock(building):
    published = building.send(locked("O"), relabelled("P/A", "C"))
    assert (tones(building), published.of("lock_broken")) == ({"O/1": "C", "N/1": "C"}, [])


def test_a_floor_that_is_measured_anew_gets_the_decor_of_its_new_caliber(desk):
    desk.send(classified("F/A/05", 50), classified("D/A/05", 10), classified("D/A/06", 10))
    desk.send(floor_and_decor(), relabelled("F/A/05", "A/06"))
    assert calibers(desk) == {"O/1": "06", "O/2": "06"}


def test_a_relabel_that_parts_a_group_ends_its_lock_and_its_reservations(desk):
    desk.send(classified("F/A/05", 50), classified("D/A/05", 10), floor_and_decor(), locked("O"))
    published = desk.send(relabelled("D/A/05", "A/06"))
    assert (published.orders("lock_broken"), desk.served, doubts(published)) == (["O"], set(), [])


@pytest.mark.parametrize(("split", "expected"), [(["1"], {"O", "N"}), (["0.5", "0.5"], {"O"})])
def test_a_planned_lot_covers_a_group_from_one_expected_sublot(desk, split, expected):
    published = desk.send(planned(100, split=split), call_off("O", 50, SOON), call_off("N", 50, 9))
    assert set(published.orders("expected")) == expected


def test_a_group_does_not_count_on_real_stock_and_a_lot_at_once(desk):
    desk.send(classified("F/A/05", 50), planned(10, product="D"))
    published = desk.send(floor_and_decor(days=SOON))
    assert (published.of("expected"), published.orders("unservable")) == ([], ["O"])


def test_a_lot_that_comes_in_two_tones_does_not_split_its_group(desk):
    desk.send(planned(100), call_off("O", 50, SOON), call_off("N", 50, 9))
    sublots = [{"tone": tone, "quantity": 50} for tone in "AB"]
    desk.send(event("lot.classified", lot="K1", product="P", sublots=sublots))
    assert len(desk.served) == 1


def test_a_group_that_requires_two_tones_is_rejected(building):
    terms = matching(committed("O", LATER, ("P/A", 5), ("P/B", 5)), same_tone="front")
    (rejected,) = building.send(terms).of("rejected")
    assert "lines 1 and 2 have the same_tone 'front', but require 'A' and 'B'" in rejected["cause"]
    assert building.reservations["O/1"] == ("P/A", 50)


def test_a_project_that_requires_two_tones_is_rejected(building):
    building.send(with_line(call_off("O", 50), 1, tone="A"))
    (rejected,) = building.send(with_line(call_off("W", 5), 1, tone="B")).of("rejected")
    assert (rejected["field"], "order 'O'" in rejected["cause"]) == ("data.lines[0].tone", True)
    assert "W" not in building.site.portfolio.orders
    assert building.send(with_line(call_off("O", 50), 1, tone="B")).of("rejected") == []


def test_a_project_past_the_limit_of_open_lines_is_rejected(building, monkeypatch):
    monkeypatch.setattr(limits, "LINES_PER_PROJECT", 2)
    (rejected,) = building.send(call_off("O", 40), call_off("W", 5)).of("rejected")
    assert (rejected["field"], building.served) == ("data.project", {"O", "N"})
    building.send(cancelled("N"), call_off("W", 5))
    assert building.served == {"O", "W"}


@pytest.mark.parametrize(
    ("required", "complete", "cause"),
    [
        ({"V": "B"}, False, "order 'O' requires 'A'"),
        ({"V": "B", "W": "A"}, True, "order 'V' requires 'B'"),
        ({"V": None, "W": None}, False, "more than 3 open lines"),
        ({"O": "B", "V": "B"}, False, None),
        ({"V": "B", "W": "B"}, True, None),
    ],
)
def test_an_import_is_checked_with_the_orders_that_it_leaves(
    building, monkeypatch, required, complete, cause
):
    monkeypatch.setattr(limits, "LINES_PER_PROJECT", 3)
    building.send(with_line(call_off("O", 50), 1, tone="A"))
    orders = [with_line(call_off(o, 5), 1, tone=tone)["data"] for o, tone in required.items()]
    rejected = building.send(
        event("import.staged", export="x", part=1, orders=orders),
        event("import.completed", export="x", parts=1, complete=complete, confirmed=True),
    ).of("rejected")
    assert [cause in each["cause"] for each in rejected] == [True] * bool(cause)
    assert ("V" in building.site.portfolio.orders) == (not cause)


@pytest.mark.parametrize("name", ["x" * 101, "a\x00", 5])
def test_a_name_is_a_code(desk, name):
    bad = matching(committed("O", LATER, ("P", 1)), same_tone=name), call_off("O", 1, project=name)
    fields = [rejected["field"] for rejected in desk.send(*bad).of("rejected")]
    assert fields == ["data.lines[0].same_tone", "data.project"]
