"""A what-if foretells what the daemon would do, and shows only what the hypothesis causes."""

import msgspec
import pytest

from relot.desk.hypothesis import EVENTS, Hypothesis
from relot.desk.what_if import what_if
from relot.domain.errors import UserError
from relot.engine.storage import entries as stored
from tests.support.events import LATER, SOON, cancelled, classified, committed, event, locked


def ask(desk, *events, **rules):
    body = msgspec.json.encode({"events": events, "rules": rules})
    hypothesis = msgspec.json.decode(body, type=Hypothesis)
    return what_if("main", stored.snapshot(desk.site), hypothesis, desk.optimizer)


def names(orders):
    return [order.order for order in orders]


def test_a_rush_order_shows_who_loses_and_what_moves_and_the_daemon_then_agrees(desk):
    desk.send(
        classified("P/A", 10),
        classified("Q/A", 5),
        committed("mover", LATER, ("P", 6)),
        committed("loser", LATER, ("Q", 5)),
        classified("P/B", 6),
    )
    rush = committed("rush", SOON, ("P", 10), ("Q", 5))
    before = stored.snapshot(desk.site)

    answer = ask(desk, rush)

    assert [(order.order, order.state) for order in answer.committed] == [("rush", "served")]
    assert [(order.order, order.made_room_for) for order in answer.lost] == [("loser", "rush")]
    [move] = answer.moves
    assert (move.order, move.before.tone, move.after.tone) == ("mover", "A", "B")
    assert stored.snapshot(desk.site) == before
    [real] = desk.send(rush).of("reallocation.completed")
    assert (real["gained"], real["lost"]) == (names(answer.gained), names(answer.lost))


def test_an_order_that_cannot_be_promised_comes_with_its_causes(desk):
    desk.send(classified("P/A", 10), committed("L", LATER, ("P", 10)), locked("L"))

    [order] = ask(desk, committed("rush", SOON, ("P", 4))).committed

    assert (order.state, names(order.short[0].taken_by)) == ("at_risk", ["L"])


def test_a_cancelled_order_is_not_a_loser(desk):
    desk.send(classified("P/A", 5), *(committed(name, LATER, ("P", 5)) for name in "AB"))

    answer = ask(desk, cancelled("A"))

    assert (names(answer.gained), answer.lost) == (["B"], [])


def test_other_rules_get_no_credit_for_what_any_re_solve_would_do(desk):
    desk.send(
        classified("P/A", 5),
        committed("first to come", LATER, ("P", 5), amount=100),
        committed("better in any case", LATER, ("P", 5), amount=200),
        classified("Q/A", 5),
        committed("rich", 300, ("Q", 5), amount=9_000),
        committed("early", 20, ("Q", 5), amount=100),
    )

    answer = ask(desk, p1=0.1)

    assert (names(answer.gained), names(answer.lost)) == (["early"], ["rich"])
    assert (answer.drift.gained, answer.drift.lost) == (1, 1)
    assert names(ask(desk, event("reallocation.requested")).gained) == ["better in any case"]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([], "nothing to try"),
        ([cancelled("typo")], "Event 1, data.order: order 'typo' is not known"),
        ([cancelled("A"), committed("A", SOON, ("P", 1))], "Event 2: would be ignored"),
        ([classified("P/A", -1)], r"Event 1, data.sublots\[0\].quantity: must not be negative"),
        ([classified("P/A", 1, site="other")], "but the what-if is on 'main'"),
        ([classified("P/A", 1)] * 2, "Event 2, id: repeats"),
        ([event("import.completed", export="x", parts=0)], "an import cannot be tried"),
        ([event("reallocation.requested")] * 2, "one full re-solve"),
        ([cancelled("A")] * (EVENTS + 1), f"takes {EVENTS} events"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused_and_not_answered(desk, events, message):
    desk.send(committed("A", LATER, ("P", 5)))

    with pytest.raises(UserError, match=message):
        ask(desk, *events)
