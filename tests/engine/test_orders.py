from tests.support.events import (
    LATER,
    SOON,
    cancelled,
    classified,
    committed,
    counted,
    held,
    locked,
    shipped,
    unlocked,
)


def test_a_line_grows_into_its_own_reservation(desk):
    desk.send(classified("P/A", 60), committed("O", LATER, ("P", 50)), classified("P/B", 58))
    (assigned,) = desk.send(committed("O", LATER, ("P", 58)))
    assert desk.reservations == {"O/1": ("P/A", 58)}
    assert assigned["data"]["previous"]["quantity"] == "50"


def test_what_an_edit_gives_back_is_published_before_it_is_given_away(desk):
    desk.send(
        classified("P/A", 60), committed("O1", LATER, ("P", 50)), committed("O2", LATER, ("P", 40))
    )
    assert desk.send(committed("O1", LATER, ("P", 20))).orders("assigned") == ["O1", "O2"]


def test_a_line_that_outgrows_its_sublot_moves_and_evicts_nobody(desk):
    desk.send(classified("P/A", 60), committed("O", LATER, ("P", 30), ("P", 10), priority=9))
    desk.send(committed("other", LATER, ("P", 20)), classified("P/B", 99))
    desk.send(committed("O", LATER, ("P", 35), ("P", 10), priority=9))
    assert desk.reservations == {"O/1": ("P/B", 35), "O/2": ("P/A", 10), "other/1": ("P/A", 20)}


def test_a_line_that_changes_its_product_is_released_and_assigned(desk):
    desk.send(classified("P/A", 9), classified("Q/A", 9), committed("O", LATER, ("P", 5), ("P", 1)))
    desk.send(committed("O", LATER, ("Q", 5)))
    assert desk.reservations == {"O/1": ("Q/A", 5)}


def test_an_event_that_arrives_again_counts_once_also_after_a_restart(desk):
    lot = classified("P/A", 50)
    desk.send(lot, lot)
    desk.restart()
    assert desk.send(lot, committed("O", LATER, ("P", 51))) == []
    desk.send(lot | {"source": "another line"})
    assert desk.served == {"O"}


def test_a_version_that_is_not_above_the_stored_one_is_ignored(desk):
    desk.send(classified("P/A", 99), committed("O", LATER, ("P", 5), version=3))
    stale = [committed("O", LATER, ("P", 9), version=v) for v in (2, 3)]
    assert desk.send(*stale, cancelled("O", version=3)) == []


def test_a_cancellation_that_arrives_first_wins_until_a_higher_version(desk):
    desk.send(classified("P/A", 99), cancelled("O", version=2))
    desk.restart()
    assert (
        desk.send(committed("O", SOON, ("P", 5), version=1), committed("O", SOON, ("P", 5))) == []
    )
    desk.send(committed("O", SOON, ("P", 5), version=3))
    assert desk.served == {"O"}


def test_a_cancellation_without_a_version_cancels_the_order_that_it_overtook(desk):
    desk.send(classified("P/A", 99), cancelled("O"))
    assert desk.send(committed("O", SOON, ("P", 5), version=1)) == []
    desk.send(committed("O", SOON, ("P", 5), version=2))
    assert desk.served == {"O"}


def test_a_locked_order_keeps_its_stock_until_it_is_unlocked(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 80)), locked("L"))
    assert desk.send(committed("U", SOON, ("P", 60))).orders("unservable") == ["U"]
    assert desk.send(unlocked("L")).orders("recovered") == ["U"]
    assert desk.served == {"U"}


def test_an_unlocked_urgent_order_gives_way_to_a_lock_when_stock_is_lost(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 50)), locked("L"))
    desk.send(committed("U", SOON, ("P", 50)), counted("P/A", 60))
    assert desk.served == {"L"}


def test_a_locked_line_that_grows_keeps_its_sublot(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 50)), locked("L"))
    desk.send(committed("other", LATER, ("P", 50)), classified("P/B", 60))
    desk.send(committed("L", LATER, ("P", 60)))
    assert desk.reservations == {"L/1": ("P/A", 60), "other/1": ("P/B", 50)}


def test_a_lock_that_must_break_is_reported(desk):
    desk.send(
        classified("P/A", 50), committed("L", LATER, ("P", 50)), locked("L"), classified("P/B", 50)
    )
    assert desk.send(held("P/A")).orders("lock_broken") == ["L"]
    assert desk.reservations == {"L/1": ("P/B", 50)}


def test_locking_an_order_that_holds_nothing_is_reported_as_a_broken_lock(desk):
    assert desk.send(committed("O", LATER, ("P", 5)), locked("O")).orders("lock_broken") == ["O"]


def part(order, quantity, **named):
    return shipped(order, lines=[{"line": 1, "quantity": quantity, **named}])


def test_neither_an_edit_nor_a_cancellation_brings_back_what_has_shipped(desk):
    desk.send(classified("P/A", 100), committed("O", LATER, ("P", 40)), part("O", 15))
    assert desk.send(committed("O", LATER, ("P", 40), amount=1)) == []
    desk.send(cancelled("O"), committed("over", LATER, ("P", "85.01")))
    desk.send(committed("O", LATER, ("P", 100), version=1))
    assert desk.reservations == {"O/1": ("P/A", 85)}


def test_the_rest_of_a_part_shipped_line_comes_from_the_same_sublot(desk):
    desk.send(classified("P/A", 40), committed("O", LATER, ("P", 40)), part("O", 15))
    desk.send(classified("P/B", 99), counted("P/A", 0))
    desk.restart()
    assert desk.send(classified("P/B", 1)) == []
    desk.send(classified("P/A", 25))
    assert desk.reservations == {"O/1": ("P/A", 25)}


def test_the_named_sublot_is_the_truth_and_the_order_that_held_it_moves(desk):
    desk.send(classified("P/A/05", 50), committed("O1", SOON, ("P", 50)))
    desk.send(classified("P/B/05", 50), committed("O2", SOON, ("P", 50)))
    desk.send(part("O1", 50, tone="B"))
    assert desk.reservations == {"O2/1": ("P/A/05", 50)}


def test_goods_that_left_before_a_cancellation_arrived_still_leave_the_stock(desk):
    desk.send(classified("P/A", 50), committed("O", LATER, ("P", 30)), cancelled("O"))
    desk.send(
        part("O", 30, tone="A"),
        committed("21", LATER, ("P", 21)),
        committed("20", LATER, ("P", 20)),
    )
    assert desk.served == {"20"}


def test_a_locked_line_that_grows_does_not_break_another_lock(desk):
    desk.send(
        classified("P/A", 100), committed("A", SOON, ("P", 50)), committed("B", LATER, ("P", 50))
    )
    desk.send(locked("A"), locked("B"))
    assert desk.send(committed("A", SOON, ("P", 51))).orders("lock_broken") == ["A"]
    assert desk.site.portfolio.orders["B"].locked


def test_a_shipment_that_names_only_the_tone_of_its_own_sublot_comes_from_there(desk):
    desk.send(classified("P/A/1", 50), classified("P/A", 50), committed("O", LATER, ("P//1", 50)))
    desk.send(part("O", 5, tone="A"))
    assert desk.reservations == {"O/1": ("P/A/1", 45)}


def test_a_lock_holds_when_a_line_that_had_emptied_its_sublot_is_raised(desk):
    desk.send(classified("P/A", 5), classified("Q/A", 5), committed("O", LATER, ("P", 5), ("Q", 5)))
    desk.send(locked("O"), part("O", 5), classified("P/A", 2))
    assert desk.send(committed("O", LATER, ("P", 7), ("Q", 5))).of("lock_broken") == []
    assert desk.reservations["O/1"] == ("P/A", 2)
