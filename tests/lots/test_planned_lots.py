"""Planned lots: who may count on one, and what happens when it slips, shrinks or comes."""

from decimal import Decimal
from itertools import permutations

import pytest

from relot.desk.orders import order_view
from relot.desk.products import product_view
from tests.lots.events import came, closed, planned, state, still_to_come
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, TODAY, at, classified, committed, day, event, locked


def test_an_expected_order_holds_nothing_until_all_its_goods_exist(desk):
    said = desk.send(classified("Q/A", 5), planned(), committed("X", SOON, ("P", 80), ("Q", 5)))

    assert [e["type"] for e in said] == ["relot.order.expected"]
    assert (said[0]["data"]["date"], said[0]["data"]["lots"]) == (day(3), ["K1"])
    assert desk.site.portfolio.tally.reserved == 0
    desk.restart()
    assert [line.lot for line in order_view(desk.site, "X").lines] == ["K1", None]

    said = desk.send(came("K1", 100))
    assert desk.reservations == {"X/1": ("P/K1-0", 80), "X/2": ("Q/A", 5)}
    assert {data["reason"] for data in said.of("assigned")} == {"filled"}
    assert not said.of("recovered")


def test_an_order_that_can_wait_leaves_the_stock_to_one_that_cannot(desk):
    desk.send(came("K0", 100), planned(days=5), committed("waits", 12, ("P", 100)))
    said = desk.send(committed("X", 2, ("P", 100)))

    assert desk.served == {"X"}
    assert said.orders("expected") == ["waits"]
    assert said.of("released")[0]["made_room_for"] == "X"
    assert not said.of("unservable")


@pytest.mark.parametrize(
    "news",
    [planned(days=SOON + 1), planned(79), planned(product="Q"), closed(), came("K1", 50, 50)],
    ids=["slips", "shrinks", "is of another product", "is called off", "splits badly"],
)
def test_bad_news_of_a_lot_raises_the_alarm(desk, news):
    desk.send(planned(), committed("X", SOON, ("P", 80)))
    assert desk.send(news).orders("unservable") == ["X"]


def test_bad_news_of_a_lot_takes_stock_back_from_a_later_order(desk):
    desk.send(came("K0", 80), committed("later", LATER, ("P", 80)), planned())
    desk.send(committed("X", SOON, ("P", 80)))
    assert desk.served == {"later"}

    desk.send(closed())
    assert desk.served == {"X"}


def test_each_turn_between_at_risk_and_expected_is_told(desk):
    steps = (
        committed("X", SOON, ("P", 80)),
        planned(),
        planned(days=4),
        planned(days=9),
        came("K1", 80),
    )
    told = [e["type"].rpartition(".")[2] for step in steps for e in desk.send(step)]
    assert [kind for kind in told if kind not in ("completed", "assigned")] == [
        "unservable",
        "expected",
        "expected",
        "unservable",
        "recovered",
    ]


@pytest.mark.parametrize("wanted", ["P/A", "P//05", "P///2"])
def test_a_lot_meets_no_required_tone_or_caliber_and_no_other_grade(desk, wanted):
    assert desk.send(planned(), committed("X", SOON, (wanted, 10))).orders("unservable") == ["X"]


def test_an_expected_order_cannot_be_picked(desk):
    desk.send(planned(), committed("X", SOON, ("P", 10)))
    assert desk.send(locked("X")).orders("lock_broken") == ["X"]


@pytest.mark.parametrize("plan_first", [True, False])
def test_what_is_classified_comes_off_the_plan_whichever_arrives_first(desk, plan_first):
    desk.send(*[planned(), came("K1", 60)][:: 1 if plan_first else -1])
    assert [lot.sublots for lot in product_view(desk.site.portfolio, "P").lots] == [[40]]


def test_a_plan_from_before_the_closing_is_stale(desk):
    desk.send(at(10, closed()), at(9, planned()))
    assert desk.site.portfolio.tally.expected == 0


def test_a_lot_that_is_late_is_expected_a_day_on_and_given_up_after_a_week(desk):
    desk.send(planned(days=0), committed("X", 12, ("P", 80)))

    assert desk.wait(1).of("expected")[0]["date"] == day(2)
    assert not desk.wait(6).of("unservable")
    said = desk.wait(1)
    assert said.orders("unservable") == ["X"]
    assert [found["kind"] for found in said.of("found")] == ["lot_overdue"]


def history(desk, product, lots, sizes, late):
    for number in range(lots):
        name, days = f"{product}{number}", (desk.today - TODAY).days
        desk.send(planned(100, days + 1, name, product, split=None))
        desk.wait(1 + late)
        desk.send(came(name, *sizes, product=product), closed(name))


def forecast(desk, product):
    days = (desk.today - TODAY).days + 10
    desk.send(planned(1_000, days, f"next {product}", product, split=None))
    (lot,) = product_view(desk.site.portfolio, product).lots
    return lot.sublots, (lot.comes - lot.date).days


def test_a_product_with_little_history_leans_on_the_plant_and_one_with_much_does_not(desk):
    assert forecast(desk, "new") == ([500, 200, 100], 0)
    history(desk, "usual", 20, [60, 30], late=0)
    history(desk, "odd", 1, [30, 30, 30], late=2)
    history(desk, "wild", 8, [30, 30, 30], late=2)
    desk.restart()

    assert forecast(desk, "unseen") == ([600, 300], 0)
    assert forecast(desk, "odd")[1] == 0
    assert forecast(desk, "wild") == ([300, 300, 300], 2)


def test_a_margin_keeps_an_order_from_counting_on_a_lot_of_its_own_day():
    desk = Desk(lot_margin_days=1)
    desk.send(planned(days=3), committed("X", 3, ("P", 10)), committed("Y", 4, ("P", 10)))
    assert (state(desk), state(desk, "Y")) == ("at_risk", "expected")


def test_stock_for_a_far_order_is_planned_now_and_reserved_nearer_its_date():
    desk = Desk(reserve_days=5, delivery_days=3)
    said = desk.send(
        classified("P/A", 10), committed("X", 7, ("P", 10)), committed("Y", 9, ("P", 1))
    )
    assert (said, state(desk), state(desk, "Y")) == ([], "expected", "waiting")

    desk.wait(1)
    assert not desk.served
    desk.wait(1)
    assert desk.served == {"X"}


def test_under_weighed_an_order_that_can_still_be_on_time_comes_before_an_overdue_one():
    desk = Desk(urgent_policy="weighed", overdue_weight=0.1, delivery_days=3)
    desk.send(classified("P/A", 10), committed("late", -1, ("P", 10)), committed("X", 9, ("P", 10)))
    desk.wait(1)
    assert desk.served == {"X"}


@pytest.mark.parametrize(("least_gain", "served"), [(0, "sooner"), (0.05, "holder")])
def test_stock_is_not_taken_from_an_order_for_a_trivial_gain(least_gain, served):
    desk = Desk(least_gain=least_gain)
    desk.send(classified("P/A", 10), committed("holder", 40, ("P", 10)))
    desk.send(committed("sooner", 39, ("P", 10)), event("reallocation.requested"))
    assert desk.served == {served}


def test_a_complete_export_closes_the_lots_that_its_table_lacks(desk):
    desk.send(planned(lot="gone"), planned(), came("K1", 30))
    rest = {"lot": "K1", "product": "P", "quantity": 70, "date": day(3), "split": ["1"]}
    stock = {"product": "P", "tone": "K1-0", "quantity": 30}
    desk.send(
        event("import.staged", export="x", part=1, lots=[rest], stock=[stock]),
        event("import.completed", export="x", parts=1, complete=True, with_lots=True),
    )
    assert desk.site.portfolio.tally.expected == Decimal(70)


@pytest.mark.parametrize("arrivals", list(permutations(range(3))))
def test_only_pallets_from_after_an_export_come_off_what_it_says_is_to_come(desk, arrivals):
    rest = {"lot": "K1", "product": "P", "quantity": 70, "date": day(0), "split": ["1"]}
    desk.send(event("import.staged", export="x", part=1, lots=[rest]))
    history = [
        at(7, came("K1", 30)),
        at(8, event("import.completed", export="x", parts=1, with_lots=True)),
        at(9, came("K1", 20)),
    ]
    for number in arrivals:
        desk.send(history[number])
    assert desk.site.portfolio.tally.expected == Decimal(50)


def test_a_lot_is_remembered_for_30_days(desk):
    desk.send(came("K1", 60))
    desk.wait(30)
    assert any(kind == "lot" for _, kind, _ in desk.stored)
    desk.wait(1)
    assert not any(kind == "lot" for _, kind, _ in desk.stored)


def test_the_order_that_is_due_first_gets_the_tightest_sublot_before_anything_is_reserved():
    desk = Desk(reserve_days=5, delivery_days=3)
    desk.send(came("K0", 10, 100), committed("far", 20, ("P", 10)), committed("X", 6, ("P", 10)))
    desk.wait(1)
    assert desk.reservations == {"X/1": ("P/K0-0", 10)}


def test_an_expected_order_that_turns_urgent_again_is_told_again(desk):
    desk.send(planned(), committed("X", SOON, ("P", 80)))
    desk.restart(delivery_days=SOON - 1)
    desk.send()
    desk.restart()
    assert desk.send().orders("expected") == ["X"]


def test_an_export_that_moves_an_expected_order_past_the_horizon_ends_its_wait(desk):
    desk.send(classified("Q/A", 5), planned(), committed("X", SOON, ("P", 80), ("Q", 5)))
    far = committed("X", 400, ("P", 80), ("Q", 5))["data"] | {"reserved": {"2": {"tone": "A"}}}
    desk.send(
        event("import.staged", export="x", part=1, orders=[far]),
        event("import.completed", export="x", parts=1),
        came("K1", 100),
    )
    assert (state(desk), desk.served) == ("beyond_horizon", set())


def test_a_number_that_is_used_again_starts_afresh_whatever_arrives_first():
    for arrivals in permutations([at(8, came("K1", 95)), at(9, closed()), at(10, planned(days=9))]):
        desk = Desk()
        desk.send(at(1, planned(days=0)))
        for each in arrivals:
            desk.restart()
            desk.send(each)
        assert still_to_come(desk) == 100


def test_a_pallet_that_overtakes_the_new_plan_of_a_number_comes_off_that_plan(desk):
    desk.send(at(5, planned(days=0)), at(6, came("K1", 90)), at(7, closed()))
    desk.send(at(9, came("K1", 10)), at(8, planned(days=2)))
    assert still_to_come(desk) == 90


def test_a_plan_from_before_its_pallets_is_theirs_however_late_it_arrives(desk):
    desk.send(at(8, came("K1", 100)))
    desk.wait(2)
    desk.send(at(7, planned(days=1)))
    assert still_to_come(desk) == 0


def test_a_plan_from_before_a_complete_export_that_lacked_it_is_stale(desk):
    how = {"complete": True, "with_lots": True}
    desk.send(at(10, event("import.completed", export="x", parts=0, **how)))
    desk.restart()
    desk.send(at(9, planned()), at(11, planned(30, lot="K2")))
    assert still_to_come(desk) == 30
    desk.warehouse.apply = lambda _: None  # a rebuild's sequence jumps
    desk.send(event("import.completed", export="y", parts=0, rebuild=True), at(9, planned()))
    assert still_to_come(desk) == 130
