"""Quality holds on stock, and credit holds on orders."""

from relot.domain import limits
from tests.engine.looking import usable
from tests.support.events import (
    LATER,
    SOON,
    at,
    classified,
    committed,
    counted,
    event,
    held,
    locked,
    released,
)


def blocked():
    return event("order.held", order="O")


def cleared():
    return event("order.released", order="O")


def test_each_named_hold_stands_until_it_is_released_by_name(desk):
    desk.send(classified("P/A", 10), held("P/A", hold="lab"), held("P/A", hold="claim"))
    desk.send(released("P/A", hold="lab"), released("P/A"))
    assert usable(desk) == {}
    desk.send(released("P/A", hold="claim"))
    assert usable(desk) == {"P/A": 10}


def test_a_hold_on_a_quantity_lets_picking_go_on(desk):
    desk.send(classified("P/A", 100), committed("O", LATER, ("P", 80)), locked("O"))
    assert desk.send(held("P/A", hold="chipped", quantity=20)) == []
    assert desk.send(held("P/A", hold="wet", quantity=1)).orders("lock_broken") == ["O"]


def test_a_hold_that_is_sent_again_replaces_its_quantity(desk):
    desk.send(classified("P/A", 100), held("P/A", hold="lab", quantity=20))
    desk.send(held("P/A", hold="lab", quantity=30))
    assert usable(desk) == {"P/A": 70}


def test_a_release_of_a_quantity_lifts_that_much(desk):
    desk.send(classified("P/A", 100), held("P/A"))
    desk.send(released("P/A", quantity=30))
    assert usable(desk) == {"P/A": 30}
    desk.send(released("P/A", quantity=500))
    assert usable(desk) == {"P/A": 100}


def test_a_held_quantity_outlasts_a_count_and_may_exceed_the_stock(desk):
    desk.send(classified("P/A", 100), held("P/A", quantity=20), counted("P/A", 5))
    assert usable(desk) == {}
    desk.send(classified("P/A", 25))
    assert usable(desk) == {"P/A": 10}


def test_holds_of_different_names_do_not_make_each_other_stale(desk):
    desk.send(classified("P/A", 10), at(9, released("P/A", hold="lab")))
    desk.send(at(8, held("P/A", hold="claim")))
    assert usable(desk) == {}


def test_a_hold_past_the_limit_is_rejected(desk):
    holds = (held("P/A", hold=str(n)) for n in range(limits.HOLDS_PER_SUBLOT + 1))
    assert [each["field"] for each in desk.send(*holds).of("rejected")] == ["data.hold"]


def test_an_order_on_credit_hold_gives_its_stock_up_and_raises_no_alarm(desk):
    desk.send(classified("P/A", 10), committed("O", SOON, ("P", 10)))
    published = desk.send(committed("W", LATER, ("P", 10)), blocked())
    assert [each["reason"] for each in published.of("released")] == ["suspended"]
    assert (desk.served, published.of("unservable")) == ({"W"}, [])
    assert desk.send(committed("O", SOON, ("P", 9))) == desk.wait(1).of("unservable") == []
    desk.send(cleared())
    assert desk.served == {"O"}


def test_a_credit_hold_breaks_a_lock_and_refuses_a_new_one(desk):
    desk.send(classified("P/A", 10), committed("O", SOON, ("P", 10)), locked("O"))
    assert desk.send(blocked()).orders("lock_broken") == ["O"]
    assert desk.send(locked("O")).orders("lock_broken") == ["O"]


def test_a_credit_hold_that_overtakes_its_order_still_holds(desk):
    desk.send(classified("P/A", 10), blocked())
    assert desk.send(committed("O", SOON, ("P", 10))) == []


def test_an_older_credit_hold_is_stale(desk):
    desk.send(classified("P/A", 10), committed("O", SOON, ("P", 10)), at(9, cleared()))
    assert desk.send(at(8, blocked())) == []


def test_an_order_that_is_still_short_after_its_credit_hold_is_reported_again(desk):
    desk.send(committed("O", SOON, ("P", 10)), blocked())
    assert desk.send(cleared()).orders("unservable") == ["O"]
