"""A polled ERP beside the warehouse's events, when it is behind them and when it is ahead."""

import pytest

from tests.engine.erp import SHAPES, Erp
from tests.engine.looking import doubts, order, reserved, standing, stock_of
from tests.support import events as e
from tests.support.events import SOON, at

each_shape = pytest.mark.parametrize("shape", SHAPES)
timed_or_not = pytest.mark.parametrize("when", [lambda event: at(9, event), lambda event: event])


def plant(desk, shape="delivered", **stock):
    erp = Erp(desk, shape, **(stock or {"A": 100}))
    erp.order("X", 60)
    erp.order("Z", 40)
    erp.poll()
    desk.send(e.locked("X"), e.locked("Z"))
    return erp


@each_shape
@timed_or_not
@pytest.mark.parametrize("load", [60, 25])
def test_what_has_shipped_stays_off_the_stock_of_an_erp_that_is_behind(desk, shape, when, load):
    erp = plant(desk, shape)
    desk.send(when(e.left("X", "P/A", load)))
    after = stock_of(desk), reserved(desk)
    assert doubts(erp.poll()) == ["erp_behind"]
    erp.order("unrelated", 1, product="OTHER")
    assert doubts(erp.poll()) == []
    assert (stock_of(desk), reserved(desk), standing(desk)) == (*after, ["erp_behind"])
    erp.book("X", load)
    assert erp.poll().of("lock_broken") == []
    assert (stock_of(desk), reserved(desk), standing(desk)) == (*after, [])


@each_shape
@timed_or_not
@pytest.mark.parametrize("load", [60, 25])
def test_a_shipment_that_the_erp_has_booked_first_counts_once(desk, shape, when, load):
    erp = plant(desk, shape)
    erp.book("X", load)
    published = erp.poll() + desk.send(when(e.left("X", "P/A", load)))
    assert stock_of(desk) == {"P/A": 100 - load}
    published += erp.poll()
    assert (stock_of(desk), standing(desk)) == ({"P/A": 100 - load}, [])
    assert order(desk, "X").lines[0].quantity == 60 - load
    if (shape, load) != ("ordered", 25):  # that ERP says that 60 are still to leave from 75
        assert not [each for each in published if "lock_broken" in each["type"]]


@each_shape
def test_a_shipment_with_no_lines_is_taken_for_the_one_that_the_erp_has_booked(desk, shape):
    erp = plant(desk, shape)
    erp.book("X", 60)
    erp.poll()
    assert desk.send(e.shipped("X")).of("rejected") == []
    erp.poll()
    assert (stock_of(desk), order(desk, "X").status) == ({"P/A": 40}, "shipped")


@pytest.mark.parametrize("shape", SHAPES[:2])
def test_an_erp_may_be_ahead_with_one_load_and_behind_with_another(desk, shape):
    erp = plant(desk, shape)
    desk.send(e.left("X", "P/A", 20))
    erp.book("Z", 20)
    erp.poll()
    assert stock_of(desk) == {"P/A": 60}
    desk.send(e.left("Z", "P/A", 20))
    erp.book("X", 20)
    erp.poll()
    assert (stock_of(desk), standing(desk)) == ({"P/A": 60}, [])
    assert reserved(desk) == {"X/1": ("P/A", 40), "Z/1": ("P/A", 20)}


@each_shape
def test_a_receipt_that_only_the_erp_has_does_not_bring_a_load_back(desk, shape):
    erp = plant(desk, shape)
    desk.send(e.left("X", "P/A", 25))
    erp.stock["P/A"] += 7
    erp.poll()
    assert stock_of(desk) == {"P/A": 82}


def test_a_new_load_is_not_taken_for_one_that_left_before_relot_watched(desk):
    erp = Erp(desk, A=100)
    erp.order("X", 60)
    erp.book("X", 20)
    erp.poll()
    desk.send(e.left("X", "P/A", 20))
    erp.poll()
    assert (stock_of(desk), reserved(desk)) == ({"P/A": 60}, {"X/1": ("P/A", 20)})


def test_stock_that_has_the_load_is_believed_though_the_line_lacks_it(desk):
    erp = plant(desk)
    desk.send(e.left("X", "P/A", 25))
    erp.stock["P/A"] = 75
    erp.poll()
    erp.stock["P/A"] = 80
    erp.poll()
    assert (stock_of(desk), standing(desk)) == ({"P/A": 80}, [])


def test_a_reversal_stands_while_the_erp_is_behind_with_it(desk):
    erp = plant(desk)
    desk.send(e.left("X", "P/A", 25))
    erp.book("X", 25)
    erp.poll()
    desk.send(e.came_back("X", "P/A", 25))
    erp.poll()
    assert (stock_of(desk), reserved(desk)["X/1"]) == ({"P/A": 100}, ("P/A", 60))
    erp.book("X", -25)
    erp.poll()
    assert (stock_of(desk), standing(desk)) == ({"P/A": 100}, [])


@pytest.mark.parametrize(
    ("event", "change"), [(e.classified("P/A", 30), 30), (e.adjusted("P/A", -4), -4)]
)
@pytest.mark.parametrize("is_ahead", [False, True])
def test_a_pallet_or_breakage_counts_once_whoever_tells_first(desk, event, change, is_ahead):
    erp = plant(desk, A=200)

    def book():
        erp.stock["P/A"] += change
        erp.poll()

    for step in (lambda: desk.send(event), erp.poll, book)[:: -1 if is_ahead else 1]:
        step()
        assert stock_of(desk) == {"P/A": 200 + change}
    erp.poll()
    assert (stock_of(desk), standing(desk)) == ({"P/A": 200 + change}, [])


def test_a_pallet_that_the_erp_never_shows_is_given_up_and_a_loss_is_not(desk):
    erp = plant(desk, A=200, B=50)
    desk.send(e.classified("P/A", 30), e.counted("P/B", 45))
    erp.poll()
    desk.wait(4)
    erp.poll()
    assert (stock_of(desk), standing(desk)) == ({"P/A": 200, "P/B": 45}, ["erp_behind"])
    desk.send(e.counted("P/B", 50))
    erp.poll()
    assert (stock_of(desk)["P/B"], standing(desk)) == (50, [])


def test_a_pallet_is_given_up_once_nobody_can_tell_whether_the_erp_has_it(desk):
    erp = plant(desk, A=200)
    desk.send(e.classified("P/A", 30))
    erp.stock["P/A"] += 30 - 41
    erp.poll()
    assert stock_of(desk) == {"P/A": 189}


@timed_or_not
def test_a_relabel_stands_while_the_erp_is_behind_with_it_and_with_a_load(desk, when):
    erp = plant(desk)
    desk.send(when(e.left("X", "P/A", 25)), when(e.relabelled("P/A", "B")))
    after = {"P/B": 75}, {"X/1": ("P/B", 35), "Z/1": ("P/B", 40)}
    for change in {}, {"P/A": 0, "P/B": 100}:
        erp.stock |= change
        assert erp.poll().of("lock_broken") == []
        assert (stock_of(desk), reserved(desk)) == after
    erp.book("X", 25, "B")
    erp.poll()
    assert (stock_of(desk), reserved(desk), standing(desk)) == (*after, [])


def test_held_goods_that_the_erp_relabels_first_are_withheld_until_their_release(desk):
    erp = Erp(desk, A=100, B=10)
    erp.poll()
    desk.send(e.held("P/A"))
    erp.stock |= {"P/A": 0, "P/B": 110}
    assert doubts(erp.poll()) == ["unsure_hold"]
    assert stock_of(desk) == {"P/B": 10}
    desk.send(e.released("P/A"))
    assert (stock_of(desk), standing(desk)) == ({"P/B": 110}, [])


@each_shape
def test_an_order_that_is_being_picked_outlasts_one_poll_that_lacks_it(desk, shape):
    erp = plant(desk, shape)
    assert doubts(erp.poll(without="X")) == ["missing_order"]
    erp.poll()
    assert (order(desk, "X").locked, standing(desk)) == (True, [])
    erp.poll(without="X")
    assert "X/1" in reserved(desk)
    erp.poll(without="X")
    assert (list(reserved(desk)), standing(desk)) == (["Z/1"], [])


def test_a_part_delivered_line_stays_with_the_sublot_that_the_erp_holds(desk):
    erp = Erp(desk, A=160, B=50)
    erp.order("X", 100, reserved="A")
    erp.poll()
    erp.book("X", 60)
    erp.poll()
    erp.order("U", 90, days=SOON)
    erp.poll()
    assert reserved(desk) == {"U/1": ("P/A", 90)}


def test_what_the_erp_holds_for_a_row_that_is_left_out_is_not_free(desk):
    erp = Erp(desk, A=100)
    erp.order("Y", 70)
    erp.kept = [("quotation", "P/A", 80)]
    erp.poll()
    assert (reserved(desk), standing(desk)) == ({}, ["kept_by_erp"])
    erp.kept = []
    erp.poll()
    assert (reserved(desk), standing(desk)) == ({"Y/1": ("P/A", 70)}, [])


def test_a_sublot_whose_row_is_unread_keeps_its_reservations_and_gives_no_others(desk):
    erp = plant(desk, A=150)
    erp.stock["P/A"], erp.unread = 0, ["P/A"]
    erp.order("new", 10)
    erp.poll()
    assert (list(reserved(desk)), standing(desk)) == (["X/1", "Z/1"], ["unread_row"])
    erp.stock["P/A"], erp.unread = 150, []
    erp.poll()
    assert ("new/1" in reserved(desk), standing(desk)) == (True, [])


def test_an_export_ends_its_own_credit_hold_and_not_that_of_an_event(desk):
    erp = Erp(desk, A=100)
    erp.order("by export", 10, credit_hold=True)
    erp.order("by event", 10)
    erp.poll()
    desk.send(e.event("order.held", order="by event"))
    assert reserved(desk) == {}
    erp.order("by export", 10)
    erp.order("by event", 11)
    erp.poll()
    assert list(reserved(desk)) == ["by export/1"]


@each_shape
def test_an_urgent_order_that_a_poll_lists_unchanged_is_rescued_when_its_stock_goes(desk, shape):
    erp = Erp(desk, shape, A=50, B=50)
    erp.order("U", 50, days=SOON)
    erp.poll()
    erp.order("F", 50)
    erp.poll()
    (home, _), (other, _) = reserved(desk)["U/1"], reserved(desk)["F/1"]
    desk.send(e.adjusted("OTHER/1", 1))  # so the whole book comes again
    erp.stock[home] = 10
    erp.poll()
    assert reserved(desk) == {"U/1": (other, 50)}


@each_shape
@pytest.mark.parametrize("pallet", [31, 25])
def test_a_pallet_is_booked_in_the_poll_that_is_ahead_with_a_load(desk, shape, pallet):
    erp = plant(desk)
    desk.send(e.classified("P/A", pallet), e.classified("P/A", 7))
    erp.stock["P/A"] += pallet
    erp.book("X", 25)
    for step in erp.poll, lambda: desk.send(e.left("X", "P/A", 25)), erp.poll:
        step()
        assert stock_of(desk) == {"P/A": 82 + pallet}


@each_shape
def test_a_load_from_another_sublot_than_was_reserved_is_told_from_its_breakage(desk, shape):
    erp = plant(desk)
    erp.stock["P/B"] = 40
    erp.poll()
    desk.send(e.adjusted("P/B", -4))
    erp.stock["P/B"] -= 4
    erp.book("X", 25, "B")
    for step in erp.poll, lambda: desk.send(e.left("X", "P/B", 25)), erp.poll:
        step()
        assert stock_of(desk) == {"P/A": 100, "P/B": 11}
    assert standing(desk) == []


def test_a_count_stands_while_the_erp_books_the_pallet_before_it(desk):
    erp = plant(desk, A=200)
    desk.send(e.classified("P/A", 30), e.counted("P/A", 190))
    for erp.stock["P/A"] in 200, 230, 190:
        erp.poll()
        assert stock_of(desk) == {"P/A": 190}
    assert standing(desk) == []


def test_a_count_that_the_erp_books_later_does_not_swallow_the_next_pallet(desk):
    erp = plant(desk, A=200)
    desk.send(e.counted("P/A", 240))
    for erp.stock["P/A"] in 200, 240:
        erp.poll()
        assert stock_of(desk) == {"P/A": erp.stock["P/A"]}
    desk.send(e.classified("P/A", 10))
    assert stock_of(desk) == {"P/A": 250}


def test_a_count_that_agrees_with_the_erp_ends_the_doubt_at_once(desk):
    erp = plant(desk, A=200)
    desk.send(e.adjusted("P/A", -4))
    erp.poll()
    assert standing(desk) == ["erp_behind"]
    desk.send(e.counted("P/A", 200))
    assert standing(desk) == []


@each_shape
def test_a_load_counts_once_if_the_erp_books_it_and_cancels_the_rest(desk, shape):
    erp = plant(desk)
    desk.send(e.unlocked("X"))
    erp.book("X", 25)
    del erp.orders["X"]
    for step in erp.poll, lambda: desk.send(e.left("X", "P/A", 25)), erp.poll:
        step()
        assert stock_of(desk) == {"P/A": 75}


def test_a_missing_order_is_not_taken_for_shipped_because_its_sublot_has_lost_more(desk):
    erp = plant(desk, A=300)
    erp.stock["P/A"] -= 75
    erp.poll(without="X")
    assert (order(desk, "X").locked, standing(desk)) == (True, ["missing_order"])


def test_a_fall_that_the_erp_has_taken_back_is_not_taken_for_a_load(desk):
    erp = plant(desk, A=300)
    for erp.stock["P/A"] in 225, 300:
        erp.poll(without="X")
    desk.send(e.left("X", "P/A", 60))
    assert stock_of(desk) == {"P/A": 240}
