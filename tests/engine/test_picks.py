"""A lock may name the sublots that were really picked."""

import pytest

from tests.engine.looking import doubts, order
from tests.support.events import LATER, SOON, classified, committed, goods, held, locked


def picks(tone, name="O", line=1):
    return locked(name, lines=[goods(f"/{tone}", line=line)])


@pytest.fixture
def desk(desk):
    desk.send(classified("P/A", 50), committed("O", LATER, ("P", 50)), classified("P/B", 50))
    return desk


def test_a_pick_from_the_reserved_sublot_is_no_news(desk):
    assert desk.send(picks("A")) == []
    assert order(desk).locked


def test_a_picked_line_stays_where_it_was_picked_though_its_old_sublot_is_free(desk):
    published = desk.send(picks("B"))
    assert (doubts(published), published.of("assigned")[0]["reason"]) == (["wrong_pick"], "picked")
    desk.send(committed("U", SOON, ("P/B", 50)))
    assert desk.reservations == {"O/1": ("P/B", 50)}


def test_the_order_that_held_the_picked_sublot_moves(desk):
    desk.send(committed("U", SOON, ("P", 50)))
    desk.send(picks("B"))
    assert desk.reservations == {"O/1": ("P/B", 50), "U/1": ("P/A", 50)}


def test_an_older_lock_gives_way_too(desk):
    desk.send(committed("U", SOON, ("P", 50), priority=9), locked("U"))
    assert desk.send(picks("B")).orders("lock_broken") == ["U"]
    assert desk.reservations == {"O/1": ("P/B", 50), "U/1": ("P/A", 50)}


def test_a_pick_serves_an_order_that_was_waiting(desk):
    desk.send(committed("W", LATER, ("P/A", 50)))
    desk.send(picks("A", "W"))
    assert desk.reservations == {"W/1": ("P/A", 50), "O/1": ("P/B", 50)}


@pytest.mark.parametrize(
    "trouble", [held("P/B"), held("P/B", quantity=1), committed("O", LATER, ("P/A", 50))]
)
def test_a_pick_from_goods_that_cannot_serve_the_line_is_told_to_stop(desk, trouble):
    published = desk.send(trouble, picks("B"))
    assert (doubts(published), published.orders("lock_broken")) == (["wrong_pick"], ["O"])
    assert desk.reservations == {"O/1": ("P/A", 50)}


def test_a_pick_of_an_unknown_line_is_rejected(desk):
    (rejected,) = desk.send(picks("B", line=9)).of("rejected")
    assert (rejected["field"], order(desk).locked) == ("data.lines[0].line", False)


def test_a_pick_is_followed_however_far_off_the_order_is_due(desk):
    desk.send(committed("far", 900, ("P", 50)), picks("A", "far"))
    assert desk.reservations == {"far/1": ("P/A", 50), "O/1": ("P/B", 50)}
