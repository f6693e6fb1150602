"""Whatever the solver does, the plan is feasible and no worse than the one before."""

from decimal import Decimal

import pytest

from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import Answer, SolverError
from relot.optimizer.solve import Optimizer
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, classified, committed, event


class Scripted:
    name = "highs"

    def __init__(self, answer):
        self.solve = lambda model, start, effort: answer(model, start, effort)


def fail(*_):
    raise SolverError("out of memory")


def time_out(*_):
    return Answer("stopped", None, float("inf"), "highs")


def serve_everyone(model, *_):
    return Answer("optimal", [1.0] * len(model.cost), 0.0, "highs")


def contested(backend, **limits):
    desk = Desk(Optimizer(backend, **limits))
    desk.send(classified("P/A", 100), committed("L", LATER, ("P", 80)))
    desk.send(committed("better", LATER - 1, ("P", 80)))
    return desk


@pytest.mark.parametrize(("answer", "status"), [(fail, "error"), (time_out, "time_limit")])
def test_the_plan_stands_and_the_decision_says_why(answer, status):
    desk = contested(Scripted(answer))
    (resolve,) = desk.send(event("reallocation.requested")).of("completed")
    assert desk.served == {"L"}
    assert resolve["status"] == status
    assert resolve["error"] == ("out of memory" if status == "error" else None)
    assert resolve["gap"] > 0


def test_a_plan_that_overbooks_is_never_used():
    desk = contested(Scripted(serve_everyone), time_limit=0.2)
    (resolve,) = desk.send(event("reallocation.requested")).of("completed")
    assert desk.served == {"L"}
    assert resolve["status"] != "optimal"


def test_an_urgent_order_is_rescued_even_while_the_solver_fails():
    desk = contested(Scripted(fail))
    desk.send(committed("U", SOON, ("P", 60)))
    assert desk.served == {"U"}


def test_an_unproven_urgent_maximum_is_reported():
    desk = Desk(Optimizer(Scripted(time_out)))
    desk.send(classified("P/A", 100), committed("U1", SOON, ("P", 60)))
    (resolve,) = desk.send(committed("U2", SOON, ("P", 60))).of("completed")
    assert (resolve["urgent_proven"], resolve["urgent_feasible"]) == (False, None)


def test_the_current_allocation_is_the_solvers_start():
    starts = []

    def record(model, start, effort):
        starts.append(start)
        return Highs().solve(model, start, effort)

    desk = contested(Scripted(record))
    desk.send(event("reallocation.requested"))
    assert starts[0] == [1.0, 0.0]
    assert desk.served == {"better"}


@pytest.mark.parametrize("stock", ["100", "999999999999", "0.000010"])
def test_a_millionth_too_much_does_not_slip_through_the_solvers_tolerance(backend, stock):
    half = Decimal(stock) / 2
    desk = Desk(Optimizer(backend, gap=0))
    desk.send(classified("P/A", stock), committed("last", LATER + 1, ("P", half)))
    desk.send(committed("first", LATER, ("P", half + Decimal("0.000001")), priority=2))
    (resolve,) = desk.send(event("reallocation.requested")).of("completed")
    assert desk.served == {"first"}
    assert resolve["status"] == "optimal"
