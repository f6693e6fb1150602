"""A full re-solve on a copy, with events between the copy and the adoption of its plan."""

import math
from datetime import timedelta

import pytest

from relot.domain.outputs import Where
from relot.engine import engine
from relot.engine.received import receive
from tests.support.desk import NOW
from tests.support.events import (
    LATER,
    SOON,
    TODAY,
    as_bytes,
    cancelled,
    classified,
    committed,
    counted,
    event,
)
from tests.support.live_desk import LiveDesk


def request(**attributes):
    return event("reallocation.requested", **attributes)


@pytest.fixture
def desk():
    """On each of two products a late order holds what a sooner one should have."""
    desk = LiveDesk()
    for product in "PQ":
        desk.send(
            classified(f"{product}/A", 10),
            committed(f"late {product}", LATER, (product, 8)),
            committed(f"soon {product}", 20, (product, 10)),
        )
    assert desk.send(request(id="first")) == []
    return desk


def test_the_plan_is_adopted_as_one_decision_with_the_request_as_its_cause(desk):
    published = desk.adopt(desk.solve())
    assert desk.served == {"soon P", "soon Q"}
    assert len({(e["data"]["decision"], e["data"]["cause"]["id"]) for e in published}) == 1
    (report,) = published.of("completed")
    assert (report["cause"]["id"], report["status"]) == ("first", "optimal")
    assert desk.engine.unsolved() == {}


@pytest.mark.parametrize(
    "meanwhile",
    [
        cancelled("soon P"),
        counted("P/A", 9),
        event("order.locked", order="late P"),
        event("order.held", order="soon P"),
        committed("soon P", 20, ("P", 11)),
        committed("soon P", 20, ("P", 10), ("R", 1)),
        committed("soon P", 20, ("R", 10)),
        committed("soon P", LATER + 50, ("P", 10)),
        committed("late P", LATER, ("P", 8), priority=9),
        committed("late P", SOON, ("P", 8)),
        committed("newcomer", SOON, ("P", 2)),
    ],
)
def test_a_part_that_no_longer_holds_or_gains_is_left_and_the_rest_is_adopted(desk, meanwhile):
    solved = desk.solve()
    desk.send(meanwhile)
    (report,) = desk.adopt(solved).of("completed")
    assert (report["gained"], report["lost"]) == (["soon Q"], ["late Q"])


def test_no_objective_is_worth_an_order_that_has_become_urgent():
    desk = LiveDesk()
    desk.send(classified("P/A", 10), committed("small", 16, ("P", 1)))
    desk.send(committed("large", 30, ("P", 10), priority=9), request())
    solved = desk.solve()
    assert solved.proposal.plan
    desk.wait(1)
    desk.adopt(solved)
    assert desk.served == {"small"}


def test_a_line_whose_planned_sublot_has_gone_takes_another(desk):
    solved = desk.solve()
    desk.send(event("stock.relabelled", product="P", tone="A", to={"tone": "B"}))
    desk.adopt(solved)
    assert desk.reservations["soon P/1"] == ("P/B", 10)


def test_a_second_solve_fits_the_plan_to_what_came_meanwhile(desk):
    first = desk.solve()
    desk.send(committed("sooner P", 17, ("P", 10)))
    (report,) = desk.adopt(desk.solve(first.proposal.plan)).of("completed")
    assert sorted(report["gained"]) == ["soon Q", "sooner P"]


def test_each_request_is_answered_once_by_a_solve_that_began_after_it(desk):
    desk.send(request(id="second"))
    solved = desk.solve()
    desk.send(request(id="third"))
    assert [each["cause"]["id"] for each in desk.adopt(solved).of("completed")] == [
        "first",
        "second",
    ]
    desk.restart()
    assert [each["cause"]["id"] for each in desk.adopt(desk.solve()).of("completed")] == ["third"]
    desk.restart()
    assert desk.engine.unsolved() == {}


def test_a_new_day_rescues_at_once_and_owes_the_rest(desk):
    desk.adopt(desk.solve())
    desk.send(classified("R/A", 5), committed("late", LATER, ("R", 5)))
    desk.send(committed("nearly urgent", 16, ("R", 5)))
    (report,) = desk.wait(1).of("completed")
    assert (report["trigger"], report["gained"]) == ("urgent", ["nearly urgent"])
    assert desk.engine.unsolved() == {"main": False}


def test_an_import_is_solved_at_once_and_publishes_no_plan_before_that():
    desk = LiveDesk()
    orders = [committed("late", LATER, ("P", 8))["data"], committed("soon", 20, ("P", 10))["data"]]
    stock = [counted("P/A", 10)["data"]]
    published = desk.send(
        event("import.staged", export="e", part=1, orders=orders, stock=stock),
        event("import.completed", export="e", parts=1),
    )
    assert (published.orders("assigned"), desk.engine.unsolved()) == (["soon"], {})


def days_after_events_for(desk, sites):
    batch = [receive(as_bytes(classified("P/A", 1, site=site)), Where(), 0) for site in sites]
    while batch:
        del batch[: len(desk.engine.step(batch, desk.today, NOW, lambda _: None).receipts)]
    return [(site.portfolio.today - TODAY).days for site in desk.engine.sites.values()]


@pytest.fixture
def past_midnight(monkeypatch):
    """Three sites, in an engine that rests for ever after one of them has turned."""
    monkeypatch.setattr(engine, "_REST", math.inf)
    monkeypatch.setattr(engine, "_LONGEST_REST_SECONDS", math.inf)
    desk = LiveDesk()
    desk.send(*(classified("P/A", 1, site=site) for site in "abc"))
    desk.today += timedelta(1)
    return desk


def test_at_midnight_an_event_waits_for_one_site_to_turn_at_most(past_midnight):
    assert days_after_events_for(past_midnight, "cb") == [0, 0, 1]


def test_after_a_start_each_site_turns_before_its_first_event(past_midnight):
    past_midnight.restart()
    assert days_after_events_for(past_midnight, "cb") == [0, 1, 1]
