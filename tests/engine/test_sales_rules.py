"""Priority among urgent orders, mistyped amounts, and orders that are long overdue."""

import pytest

from tests.engine.looking import doubts
from tests.support.events import (
    LATER,
    SOON,
    classified,
    committed,
    event,
    locked,
    unlocked,
    with_line,
)


@pytest.mark.parametrize(("priority", "served"), [(1000, {"key"}), ("1.5", {"S1", "S2"})])
def test_the_urgent_maximum_counts_priority(desk, priority, served):
    desk.send(classified("P/A", 10), committed("key", SOON, ("P", 10), priority=priority))
    desk.send(*(committed(name, SOON, ("P", 1), amount=0) for name in ("S1", "S2")))
    assert desk.served == served


def test_raising_a_priority_wins_the_stock_at_once(desk):
    desk.send(classified("P/A", 10), *(committed(name, SOON, ("P", 5)) for name in "AB"))
    desk.send(committed("key", SOON, ("P", 10)))
    desk.send(committed("key", SOON, ("P", 10), priority=3))
    assert desk.served == {"key"}


def mistyped(desk):
    desk.send(committed("large", 70, ("P", 10), amount=50_000))
    desk.send(committed("small", LATER, ("P", 10), amount=500))
    return desk.send(committed("typo", LATER, ("Q", 1), amount=10**9), classified("P/A", 10))


def test_an_amount_that_flattens_the_others_is_reported_once_by_its_order(desk):
    (found,) = mistyped(desk).of("found")
    assert (found["kind"], found["order"], desk.served) == ("odd_amount", "typo", {"small"})
    again = committed("typo", LATER, ("Q", 2), amount=10**9), event("reallocation.requested")
    assert doubts(desk.send(*again)) == doubts(desk.wait(1)) == []


def test_amount_cap_keeps_the_other_weights_apart(desk):
    desk.restart(amount_cap=100_000)
    assert (doubts(mistyped(desk)), desk.served) == ([], {"large"})


def test_a_mistyped_discount_is_reported_too(desk):
    desk.send(*(committed(name, LATER, ("P", 1)) for name in "AB"))
    typo = with_line(
        committed("typo", LATER, ("P", 1), ("D", 1)), 2, stocked=False, amount=-(10**9)
    )
    assert desk.send(typo).orders("found") == ["typo"]


def test_by_default_an_overdue_order_stays_urgent(desk):
    desk.send(classified("P/A", 10), committed("live", LATER, ("P", 10)))
    desk.send(committed("old", -900, ("P", 10)))
    assert desk.served == {"old"}


def test_after_overdue_days_an_order_gives_its_stock_up_until_it_has_a_new_date(desk):
    desk.restart(overdue_days=30)
    desk.send(classified("P/A", 10), committed("old", -30, ("P", 10)))
    desk.send(committed("live", LATER, ("P", 10)))
    assert desk.served == {"old"}
    published = desk.wait(1)
    assert (published.of("released")[0]["reason"], published.of("unservable")) == ("suspended", [])
    assert desk.served == {"live"}
    desk.send(committed("old", SOON, ("P", 10)))
    assert desk.served == {"old"}


def test_an_overdue_order_that_is_being_picked_keeps_its_stock_until_it_is_unlocked(desk):
    desk.restart(overdue_days=30)
    desk.send(classified("P/A", 10), committed("old", -30, ("P", 10)), locked("old"))
    desk.wait(5)
    assert desk.served == {"old"}
    desk.send(unlocked("old"))
    assert desk.served == set()


def test_one_mistyped_amount_does_not_hide_the_next(desk):
    desk.send(*(committed(f"O{n}", LATER, ("P", 1)) for n in range(20)))
    published = desk.send(*(committed(name, LATER, ("P", 1), amount=10**9) for name in "XY"))
    assert published.orders("found") == ["X", "Y"]
