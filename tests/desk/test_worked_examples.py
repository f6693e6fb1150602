"""The figures in docs/concepts/model.md and docs/guides/order-desk.md, in their sequence."""

import pytest

from relot.desk.orders import order_view
from tests.support import events as e
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, classified, committed


def three_orders(stock, of_c=10, priority=1, **rules):
    desk = Desk(**rules)
    desk.send(
        classified("P/A", stock),
        committed("A", 20, ("P", 10), amount=1_000, priority=priority),
        committed("B", 100, ("P", 10), amount=5_000),
        committed("C", 200, ("P", of_c), amount=9_000),
        e.event("reallocation.requested"),
    )
    return desk


def test_the_weights_of_three_orders_decide_who_is_served():
    portfolio = three_orders(10).site.portfolio
    weights = [round(portfolio.placing.weight(each), 2) for each in portfolio.orders.deliveries()]
    assert weights == [0.47, 0.61, 0.73]
    assert three_orders(10).served == {"C"}
    assert three_orders(20, of_c=20).served == {"A", "B"}
    assert three_orders(10, priority=2).served == {"A"}
    assert three_orders(10, amount_cap=5_000).served == {"B"}


@pytest.mark.parametrize(("policy", "winner"), [("first", "urgent"), ("paper", "March")])
def test_a_hopeless_order_ends_the_precedence_of_others_only_in_the_paper(policy, winner):
    desk = Desk(urgent_policy=policy)
    desk.send(classified("P/A", 10), committed("March", LATER, ("P", 10), amount=9_000))
    desk.send(committed("urgent", SOON, ("P", 10)))
    assert desk.served == {"urgent"}
    desk.send(committed("hopeless", SOON, ("Q", 1)))
    desk.wait(1)
    assert desk.served == {winner}


def test_after_a_count_the_urgent_line_gives_way_before_the_locked_one(desk):
    desk.send(classified("P/A", 90), committed("L", LATER, ("P", 40)), e.locked("L"))
    desk.send(committed("U", SOON, ("P", 50)), e.counted("P/A", 60))
    assert desk.served == {"L"}
    assert desk.send(e.counted("P/A", 30)).orders("lock_broken") == ["L"]


def test_an_order_that_is_put_off_for_two_years_keeps_its_stock(desk):
    desk.send(classified("P/A", 10), committed("O", LATER, ("P", 10)))
    desk.send(committed("O", 730, ("P", 10)), committed("U", SOON, ("P", 10)))
    assert desk.served == {"O"}


def test_a_large_order_that_is_not_urgent_waits_until_midnight(desk):
    desk.send(classified("P/A", 10), committed("small", LATER, ("P", 10)))
    desk.send(committed("large", LATER, ("P", 10), amount=9_000))
    assert desk.served == {"small"}
    desk.wait(1)
    assert desk.served == {"large"}


def short_line(desk, days, *events):
    desk.send(*events, committed("X", days, ("P", 10)))
    [short] = order_view(desk.site, "X").short
    return short


def test_a_mend_allows_for_a_heavier_order_that_waits(desk):
    short = short_line(desk, LATER, classified("P/A", 6), committed("Y", 30, ("P", 8), amount=900))
    assert (short.missing, [holder.order for holder in short.ahead]) == (12, ["Y"])


def test_an_urgent_orders_mend_counts_on_a_later_order_giving_way(desk):
    short = short_line(desk, SOON, classified("P/A", 6), committed("Y", LATER, ("P", 6)))
    assert short.missing == 4


def test_the_mend_of_a_held_sublot_is_to_release_it(desk):
    desk.send(classified("P/A", 12), e.held("P/A"), committed("X", SOON, ("P/A", 10)))
    [short] = order_view(desk.site, "X").short
    assert (short.release_hold, short.missing) == (True, 0)
