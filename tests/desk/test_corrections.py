"""Deliveries, corrections and discrepancies, as the desk sees them and asks about them."""

import pytest

from relot.desk.orders import order_view
from relot.desk.overview import feed, overview
from relot.domain.errors import UserError
from tests.desk.test_what_if import ask, names
from tests.support import events as e
from tests.support.events import LATER, SOON, classified, committed


def in_two(name="O"):
    terms = committed(name, SOON, ("P", 10), ("Q", 10), ("FREIGHT", 1))
    return e.with_line(e.with_line(terms, 2, due_date=e.day(LATER)), 3, stocked=False, amount=30)


def test_an_order_shows_each_delivery_and_speaks_for_the_first_that_is_short(desk):
    desk.send(classified("P/A", 10), classified("Q/A", 4), in_two())

    view = order_view(desk.site, "O")

    assert [(str(d.due_date), d.state, d.amount) for d in view.deliveries] == [
        (e.day(SOON), "served", 530),
        (e.day(LATER), "waiting", 500),
    ]
    assert (view.state, view.amount, view.short[0].missing) == ("waiting", 1030, 6)
    assert [(line.stocked, bool(line.reserved)) for line in view.lines] == [
        (True, True),
        (True, False),
        (False, False),
    ]


def test_a_line_is_short_of_what_a_sublot_is_below_zero_too(desk):
    desk.send(e.left("gone", "P/A", 5), committed("O", SOON, ("P/A", 10)))

    assert order_view(desk.site, "O").short[0].missing == 15


def test_the_overview_lists_old_orders_stock_below_zero_and_discrepancies(desk):
    desk.restart(overdue_days=30)
    desk.send(committed("old", -31, ("P", 1)), committed("blocked", SOON, ("P", 1)))
    desk.send(e.event("order.held", order="blocked"), classified("P/B", 9))
    desk.send(e.left("gone", "P/A", 5), e.counted("P/B", 8))
    desk.restart(overdue_days=30)

    view = overview(desk.site)

    assert (names(view.needs_date), view.at_risk) == (["old"], [])
    assert {state for state, count in view.states.items() if count} == {"needs_date", "credit_hold"}
    assert [(stock.tone, stock.quantity) for stock in view.below_zero] == [("A", -5)]
    assert (view.stock.on_hand, view.stock.free, view.stock.below_zero) == (8, 8, 5)
    assert [each.kind for each in view.discrepancies] == ["counted", "below_zero", "not_ordered"]
    assert feed(desk.site, 0, 1).decisions[0].discrepancies == view.discrepancies[:1]


@pytest.mark.parametrize(
    ("supposed", "gained", "lost", "moved"),
    [
        (e.event("order.held", order="O"), ["W"], ["O"], []),
        (e.held("P/A", hold="lab", quantity=1), [], ["O"], []),
        (e.relabelled("P/A", "B"), [], [], ["O"]),
        (e.came_back("sent", "", 10), ["sent"], [], []),
        (e.locked("W", lines=[e.goods("/A")]), ["W"], ["O"], []),
        (e.at(7, e.counted("P/A", 10)), ["W"], [], []),
    ],
)
def test_a_what_if_foretells_a_correction(desk, supposed, gained, lost, moved):
    desk.send(classified("Q/A", 10), committed("sent", LATER, ("Q", 10)), e.shipped("sent"))
    desk.send(e.at(8, classified("P/A", 10)), *(committed(n, LATER, ("P", 10)) for n in "OW"))
    before = desk.served

    answer = ask(desk, supposed)

    assert (names(answer.gained), names(answer.lost), names(answer.moves)) == (gained, lost, moved)
    desk.send(supposed)
    assert desk.served == (before | set(gained)) - set(lost)


def test_a_what_if_tells_which_delivery_loses(desk):
    desk.send(classified("P/A", 10), classified("Q/A", 10), in_two())

    (loss,) = ask(desk, committed("rush", SOON, ("Q", 10))).lost

    assert (loss.order, str(loss.due_date), loss.made_room_for) == ("O", e.day(LATER), "rush")


def test_a_what_if_with_a_stale_event_is_refused(desk):
    desk.send(e.at(9, e.counted("P/A", 10)))

    with pytest.raises(UserError, match="would be ignored"):
        ask(desk, e.at(8, e.counted("P/A", 1)))
