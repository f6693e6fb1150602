"""Each short line names its cause, and the least that would mend it."""

from datetime import timedelta

import pytest

from relot.desk import wording
from relot.desk.orders import order_view
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    TODAY,
    classified,
    committed,
    held,
    locked,
    shipped,
)


def explained(desk, name="X"):
    return order_view(desk.site, name)


def mends(desk):
    return [(s.cause, s.mend.product, s.mend.tone, s.missing) for s in explained(desk).short]


@pytest.mark.parametrize(
    ("before", "wanted", "cause", "tone", "missing", "words"),
    [
        ([], "P", "no_stock", None, 10, "there is none"),
        ([classified("P/A", 4)], "P", "no_stock", "A", 6, "there is 4 in all"),
        ([classified("P/A/05/second", 50)], "P", "no_stock", None, 10, "there is none"),
        ([classified("P/A", 6), classified("P/B", 7)], "P", "fragmented", "B", 3, "has 7"),
        ([classified("P/A", 50), held("P/A")], "P", "on_hold", None, 10, "50 is on quality hold"),
        ([classified("P/A", 50)], "P/B", "tone_missing", "B", 10, "of tone B"),
        (
            [classified("P/A", 12), committed("L", LATER, ("P", 5)), locked("L")],
            *("P", "taken", "A", 3, "go to other orders"),
        ),
    ],
)
def test_the_event_and_the_desk_give_the_same_cause(
    desk, before, wanted, cause, tone, missing, words
):
    published = desk.send(*before, committed("X", SOON, (wanted, 10)))

    [line] = published.of("unservable")[0]["lines"]
    assert (line["cause"], line["mend"]["tone"], line["missing"]) == (cause, tone, str(missing))
    assert mends(desk) == [(cause, "P", tone, missing)]
    assert words in wording.why(explained(desk).short[0])


def test_an_order_that_would_give_way_is_neither_blamed_nor_made_up_for(desk):
    desk.send(
        classified("P/A", 15),
        committed("U", 1, ("P", 8), amount=9_000),
        committed("later", LATER, ("P", 7)),
        committed("X", SOON, ("P", 10)),
    )

    assert [holder.order for holder in explained(desk).short[0].taken_by] == ["U"]
    assert mends(desk) == [("taken", "P", "A", 10 - (15 - 8))]


def test_under_the_papers_policy_a_heavier_later_order_is_named():
    desk = Desk(urgent_policy="paper")
    desk.send(
        committed("hopeless", SOON, ("Q", 1)),
        classified("P/A", 10),
        committed("heavy", LATER, ("P", 10), amount=90_000),
        committed("X", SOON, ("P", 10)),
    )

    assert [holder.order for holder in explained(desk).short[0].taken_by] == ["heavy"]


def test_a_mend_includes_what_a_stronger_waiting_order_would_take_first(desk):
    desk.send(
        committed("strong", LATER, ("P", 4), amount=9_000),
        committed("too large", LATER, ("P", 40), amount=9_000),
        committed("weak", LATER + 99, ("P", 3)),
        committed("X", LATER, ("P", 10)),
    )

    assert mends(desk) == [("no_stock", "P", None, 10 + 4)]
    assert [holder.order for holder in explained(desk).short[0].ahead] == ["strong"]


def test_lines_of_one_product_are_short_together(desk):
    desk.send(classified("P/A", 10), committed("X", SOON, ("P", 7), ("P", 6), ("P", 1)))

    assert mends(desk) == [("no_stock", "P", "A", 3), ("no_stock", "P", "A", 1)]


def test_the_rest_of_a_part_shipped_line_waits_for_its_own_sublot(desk):
    desk.send(
        classified("P/A", 10),
        committed("X", SOON, ("P", 10)),
        shipped("X", lines=[{"line": "1", "quantity": "4"}]),
        classified("P/B", 99),
        held("P/A"),
    )

    assert mends(desk) == [("on_hold", "P", "A", 0)]
    assert wording.mend(explained(desk).short[0]) == "Release the hold on P, tone A."


def test_an_order_beyond_the_horizon_is_told_when_it_enters_the_plan(desk):
    desk.send(classified("P/A", 10), committed("X", 400, ("P", 10)), committed("Y", 400, ("P", 11)))

    order = explained(desk)
    assert (order.state, order.short) == ("beyond_horizon", [])
    assert [short.missing for short in explained(desk, "Y").short] == [1]
    assert order.planned_from == TODAY + timedelta(35)
    desk.wait(34)
    assert not desk.served
    desk.wait(1)
    assert desk.served == {"X"}
