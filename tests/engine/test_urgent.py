import pytest

from relot.optimizer.solve import Optimizer
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    cancelled,
    classified,
    committed,
    counted,
    event,
    locked,
)


@pytest.fixture
def desk(backend):
    return Desk(Optimizer(backend, rescue_time_limit=10))


def test_urgent_order_takes_stock_from_a_later_one(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 80), amount=9000))
    published = desk.send(committed("U", SOON, ("P", 60), id="rush"))

    release, assignment, resolve = (event["data"] for event in published)
    assert (release["order"], release["made_room_for"], release["cause"]["id"]) == (
        "L",
        "U",
        "rush",
    )
    assert (assignment["order"], assignment["previous"]) == ("U", None)
    assert (resolve["trigger"], resolve["gained"], resolve["lost"]) == ("urgent", ["U"], ["L"])
    assert (resolve["solver"], resolve["status"]) == (desk.optimizer.backend.name, "optimal")


def test_later_orders_move_rather_than_drop_and_each_move_names_the_urgent_order(desk):
    desk.send(classified("P/A", 100), committed("L1", LATER, ("P", 50)))
    desk.send(classified("P/B", 55), committed("L2", LATER, ("P/B", 20)))
    desk.send(committed("L2", LATER, ("P", 20)), classified("P/C", 20))
    published = desk.send(committed("U", SOON, ("P", 90)))

    assert desk.reservations == {"U/1": ("P/A", 90), "L1/1": ("P/B", 50), "L2/1": ("P/C", 20)}
    assert [release["made_room_for"] for release in published.of("released")] == ["U", "U"]
    assert published.of("completed")[0]["moves"] == 2


def test_one_urgent_order_gives_way_to_two(desk):
    desk.send(classified("P/A", 10), classified("Q/A", 10))
    desk.send(committed("both", SOON, ("P", 10), ("Q", 10), amount=9000))
    desk.send(committed("p", SOON, ("P", 10)))
    assert desk.served == {"both"}
    assert desk.send(committed("q", SOON, ("Q", 10))).orders("unservable") == ["both"]
    assert desk.served == {"p", "q"}


def test_a_hopeless_urgent_order_does_not_cost_another_its_priority(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 50), priority=9))
    desk.send(committed("hopeless", SOON, ("Q", 1)), committed("U", SOON, ("P", 100)))
    assert desk.served == {"U"}


def test_under_the_papers_policy_urgency_counts_only_while_all_urgent_orders_fit():
    desk = Desk(urgent_policy="paper")
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 50), priority=9))
    published = desk.send(committed("hopeless", SOON, ("Q", 1)), committed("U", SOON, ("P", 100)))
    assert desk.served == {"L"}
    assert published.of("completed")[0]["urgent_feasible"] is False
    assert desk.send(cancelled("hopeless")).of("completed")[0]["urgent_feasible"] is True
    assert desk.served == {"U"}


def test_a_hopeless_resolve_is_not_repeated_until_something_bears_on_it(desk):
    desk.send(classified("P/A", 100), classified("Q/A", 9), committed("U1", SOON, ("P", 60)))
    assert desk.send(committed("U2", SOON + 1, ("P", 60), ("Q", 1), amount=1)).of("completed")
    desk.restart()
    unrelated = (
        classified("Q/A", 5),
        committed("L", LATER, ("P", 5)),
        cancelled("L"),
        counted("P/A", 99),
    )
    restated = committed("U2", SOON + 1, ("P", 60), ("Q", 1), amount=1, customer="renamed")
    assert desk.send(*unrelated, restated).of("completed") == []
    assert desk.send(committed("L2", LATER, ("P", 30)), classified("P/A", 21)).of("completed")
    assert desk.served == {"U1", "U2"}


def test_unservable_is_sent_once_until_the_order_recovers(desk):
    assert desk.send(committed("U", SOON, ("P", 60))).orders("unservable") == ["U"]
    desk.restart()
    assert desk.send(classified("P/A", 5), committed("U", SOON, ("P", 50))).of("unservable") == []
    assert desk.wait(1).of("unservable") == []
    assert desk.send(classified("P/A", 45)).orders("recovered") == ["U"]
    assert desk.send(counted("P/A", 0)).orders("unservable") == ["U"]


def test_an_order_becomes_urgent_with_no_event_at_all(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 80), amount=9000))
    desk.send(committed("N", 17, ("P", 80)), committed("short", 17, ("Q", 1)))
    assert desk.wait(1).of("assigned") == []
    published = desk.wait(1)
    assert desk.served == {"N"}
    assert published.orders("unservable") == ["short"]
    assert published.of("completed")[0]["trigger"] == "day"


def test_a_restart_does_not_change_which_of_two_equal_orders_is_served():
    def served(restarts):
        desk = Desk()
        desk.send(classified("P/B", 30), classified("P/A", 30))
        for name in "VOU":
            desk.send(committed(name, SOON, ("P", 60)))
        desk.send(classified("P/A", 30), locked("U"))
        if restarts:
            desk.restart()
        desk.send(committed("V", SOON, ("P", 20)))
        return desk.served

    assert len(served(False)) == 2
    assert served(True) == served(False)


def test_a_restart_with_other_horizons_is_like_a_day_change(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 80), amount=9000))
    desk.send(committed("N", 30, ("P", 80)))
    desk.restart(delivery_days=30)
    assert desk.send().of("completed")[0]["trigger"] == "rules"
    assert desk.served == {"N"}
    desk.restart(delivery_days=30)
    assert desk.send() == []


def test_an_order_past_the_planning_horizon_keeps_what_it_holds_and_gets_nothing_new(desk):
    desk.send(classified("P/A", 100), committed("kept", LATER, ("P", 60)))
    desk.send(committed("kept", 400, ("P", 60)), committed("new", 366, ("P", 10)))
    desk.send(committed("U", SOON, ("P", 60)), event("reallocation.requested"))
    assert desk.served == {"kept"}
    desk.wait(1)
    assert desk.served == {"kept", "new"}


def test_a_clock_set_back_changes_nothing(desk):
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 80)))
    desk.wait(10)
    assert desk.wait(-10) == []
    desk.send(committed("U", 25, ("P", 80)))
    assert desk.served == {"U"}


def test_stock_of_an_urgent_order_that_turns_hopeless_goes_to_its_urgent_rival(desk):
    desk.send(classified("P/A", 10), classified("Q/A", 1), classified("R/A", 1))
    desk.send(
        committed("U1", SOON, ("P", 10), ("Q", 1), priority=9), committed("L", LATER, ("R", 1))
    )
    desk.send(committed("U2", SOON, ("P", 10), ("R", 1)), counted("Q/A", 0))
    assert desk.served == {"U2"}


def test_a_postponed_order_is_reported_again_when_it_turns_urgent_again(desk):
    desk.send(committed("U", SOON, ("P", 60)), committed("U", 20, ("P", 60)))
    desk.restart()
    assert desk.wait(5).orders("unservable") == ["U"]
    assert desk.wait(1).of("unservable") == []
