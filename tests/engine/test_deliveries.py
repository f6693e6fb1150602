"""An order's lines of one date are a delivery. Lines that are not goods reserve nothing."""

from tests.engine.looking import doubts, on_hand, order
from tests.support.events import (
    LATER,
    SOON,
    classified,
    committed,
    counted,
    day,
    goods,
    left,
    locked,
    shipped,
    with_line,
)


def in_two(first=SOON, second=LATER, **more):
    return with_line(committed("O", first, ("P", 10), ("Q", 10), **more), 2, due_date=day(second))


def with_freight(amount=50, **more):
    terms = committed("O", LATER, ("P", 10), ("FREIGHT", 1))
    return with_line(terms, 2, stocked=False, amount=amount, **more)


def test_a_delivery_is_served_on_its_own(desk):
    assert desk.send(classified("P/A", 10), in_two()).of("unservable") == []
    assert desk.reservations == {"O/1": ("P/A", 10)}
    desk.send(classified("Q/A", 10))
    desk.send(counted("P/A", 0))
    assert desk.reservations == {"O/2": ("Q/A", 10)}


def test_a_delivery_is_served_whole(desk):
    terms = committed("O", SOON, ("P", 1), ("P", 1), ("Q", 1))
    terms = with_line(with_line(terms, 2, due_date=day(LATER)), 3, due_date=day(LATER))
    desk.send(classified("P/A", 10), terms)
    assert desk.reservations == {"O/1": ("P/A", 1)}


def test_a_line_dated_like_its_order_belongs_to_the_same_delivery(desk):
    desk.send(classified("P/A", 10), in_two(SOON, SOON))
    assert desk.reservations == {}


def test_only_the_delivery_that_is_due_soon_is_urgent(desk):
    desk.send(classified("P/A", 10), classified("Q/A", 10), in_two())
    desk.send(committed("U", SOON, ("Q", 10)))
    assert desk.reservations == {"O/1": ("P/A", 10), "U/1": ("Q/A", 10)}


def test_each_delivery_is_reported_and_recovers_with_its_own_date(desk):
    reported = desk.send(in_two(3, 5)).of("unservable")
    assert [(each["due_date"], each["lines"][0]["line"]) for each in reported] == [
        (day(3), "1"),
        (day(5), "2"),
    ]
    (recovered,) = desk.send(classified("Q/A", 10)).of("recovered")
    assert recovered["due_date"] == day(5)


def test_a_delivery_whose_date_changes_keeps_its_stock_its_lock_and_its_alarm(desk):
    desk.send(classified("P/A", 10), in_two(3, 5), locked("O"))
    assert desk.send(in_two(4, 6)) == []
    desk.send(committed("U", 1, ("P", 10), priority=9))
    assert desk.reservations == {"O/1": ("P/A", 10)}


def test_splitting_an_order_frees_the_half_that_can_go(desk):
    desk.send(classified("P/A", 10), in_two(SOON, SOON))
    assert desk.send(in_two()).orders("recovered") == ["O"]


def test_a_reported_delivery_that_is_joined_to_another_recovers_with_it(desk):
    assert desk.send(classified("Q/A", 10), in_two()).orders("unservable") == ["O"]
    assert desk.send(in_two(LATER, LATER)).of("recovered") == []
    (recovered,) = desk.send(classified("P/A", 10)).of("recovered")
    assert recovered["due_date"] == day(LATER)


def test_joining_two_deliveries_makes_one_wait_for_the_other(desk):
    desk.send(classified("P/A", 10), in_two())
    assert desk.send(in_two(SOON, SOON)).orders("unservable") == ["O"]
    assert desk.reservations == {}


def test_a_shipment_with_no_lines_takes_the_deliveries_that_hold_stock(desk):
    desk.send(classified("P/A", 10), in_two(), shipped("O"))
    desk.send(classified("Q/A", 10))
    assert (on_hand(desk), desk.reservations) == ({"Q/A": 10}, {"O/2": ("Q/A", 10)})


def test_a_pick_locks_only_the_delivery_that_it_names(desk):
    desk.send(classified("P/A", 10), classified("Q/A", 10), in_two(30, LATER))
    desk.send(locked("O", lines=[goods("/A")]))
    desk.send(committed("U", SOON, ("P", 10)), committed("V", SOON, ("Q", 10)))
    assert desk.reservations == {"O/1": ("P/A", 10), "V/1": ("Q/A", 10)}


def test_freight_reserves_nothing_and_does_not_keep_its_order_open(desk):
    desk.send(classified("P/A", 10), classified("FREIGHT", 1), with_freight())
    assert desk.reservations == {"O/1": ("P/A", 10)}
    published = desk.send(shipped("O", lines=[goods("", 10), goods("", 1, line=2)]))
    assert (order(desk).status, on_hand(desk), doubts(published)) == ("shipped", {"FREIGHT": 1}, [])


def test_a_discount_counts_towards_the_amount_whatever_its_date(desk):
    desk.send(with_freight(-200, due_date=day(90)), committed("R", LATER, ("P", 10), amount=400))
    desk.send(classified("P/A", 10))
    assert desk.served == {"R"}


def test_goods_may_have_no_negative_amount(desk):
    (rejected,) = desk.send(committed("O", LATER, ("P", 1), amount=-1)).of("rejected")
    assert rejected["field"] == "data.lines[0].amount"


def test_a_line_set_to_nothing_gives_its_stock_back_and_blocks_nothing(desk):
    desk.send(classified("P/A", 10), committed("O", LATER, ("P", 4), ("P", 6)))
    desk.send(committed("O", LATER, ("P", 4), ("P", 0), ("Q", 0)))
    assert desk.reservations == {"O/1": ("P/A", 4)}


def test_an_order_with_no_goods_raises_no_alarm_and_may_get_some_later(desk):
    assert desk.send(classified("P/A", 10), committed("O", SOON, ("P", 0))) == []
    desk.send(committed("O", SOON, ("P", 3)))
    desk.send(left("O", "", 1))
    assert desk.reservations == {"O/1": ("P/A", 2)}
