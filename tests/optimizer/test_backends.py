import logging
import math
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from relot.domain.errors import UserError
from relot.optimizer.backends.choice import choose
from relot.optimizer.backends.interface import Effort, Model, SolverError
from tests.support.events import LATER, SOON, classified, committed, json_lines
from tests.support.processes import relot


def pick_one_of(count):
    """Every choice is as good as any other."""
    model = Model()
    columns = [model.add_variable() for _ in range(count)]
    model.cost = [1.0] * count
    model.add_row(dict.fromkeys(columns, 1.0), high=1)
    return model


def hard_knapsacks():
    model = Model()
    columns = [model.add_variable() for _ in range(60)]
    model.cost = [1000.0 + (7919 * column) % 997 for column in columns]
    for row in range(1, 16):
        model.add_row({c: 500.0 + (c * c * row + 31 * row) % 499 for c in columns}, high=20_000)
    return model


def test_the_start_reaches_the_solver(backend):
    """With no time to search, a solver can only know a good plan from its start."""
    model = hard_knapsacks()
    start = backend.solve(model, None, Effort(60, nodes=50)).values
    worth = sum(cost * round(value) for cost, value in zip(model.cost, start, strict=True))

    def first_answer(start):
        values = backend.solve(model, start, Effort(60, gap=1e9)).values
        return sum(cost * round(value) for cost, value in zip(model.cost, values, strict=True))

    assert first_answer([round(value) for value in start]) >= worth > first_answer(None)


def test_a_stopped_solve_says_so_and_its_bound_holds(backend):
    model = hard_knapsacks()
    answer = backend.solve(model, [0.0] * 60, Effort(60, nodes=1))
    assert answer.status == "stopped"
    assert answer.bound > sum(c * v for c, v in zip(model.cost, answer.values, strict=True))


def test_a_solve_with_no_time_claims_no_false_bound(backend):
    model = hard_knapsacks()
    assert backend.solve(model, None, Effort(1e-9)).bound > max(model.cost)


def test_an_infeasible_model_has_no_values(backend):
    model = pick_one_of(3)
    model.add_row({0: 1.0, 1: 1.0}, low=2)
    assert backend.solve(model, None, Effort(60))[:3] == ("infeasible", None, -math.inf)


def test_a_model_that_the_solver_refuses_is_an_error(backend):
    model = pick_one_of(2)
    model.add_row({0: math.inf}, high=1)
    with pytest.raises(SolverError):
        backend.solve(model, [1.0, 0.0], Effort(60))


def test_highs_solves_in_a_program_that_has_used_it_with_other_threads():
    def host_program():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 3)
        highs.maximize(highs.addBinary())
        return choose("highs").solve(pick_one_of(3), [0.0] * 3, Effort(60))

    with ThreadPoolExecutor(1) as thread:
        assert sum(thread.submit(host_program).result().values) == 1


def test_auto_takes_gurobi_and_falls_back_for_what_the_bundled_licence_refuses(caplog):
    caplog.set_level(logging.INFO)
    auto = choose("auto")
    if "not for production" not in caplog.text:
        pytest.skip("a full Gurobi licence is installed")
    solvers = [auto.solve(pick_one_of(n), None, Effort(60)).solver for n in (5, 2001, 2001, 2000)]
    assert solvers == ["gurobi", "highs", "highs", "gurobi"]
    assert auto.fallbacks == {"size": 2}
    assert caplog.text.count("too large") == caplog.text.count("not for production") == 1


def test_without_gurobipy_auto_takes_highs_and_gurobi_is_refused(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "relot.optimizer.backends.gurobi", raising=False)
    assert choose("auto").solve(pick_one_of(2), None, Effort(60)).solver == "highs"
    assert caplog.text.count("gurobipy is not installed") == 1
    with pytest.raises(UserError, match="gurobipy is not installed"):
        choose("gurobi")


@pytest.mark.parametrize("licence", ["not a licence\n", "TYPE=NODE\nEXPIRATION=2020-01-01\n"])
def test_with_a_bad_licence_auto_logs_why_once_and_solves_with_highs(tmp_path, licence):
    (tmp_path / "gurobi.lic").write_text(licence)
    env = {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")}
    events = [
        classified("P/A", 100),
        committed("L", LATER, ("P", 80)),
        committed("U", SOON, ("P", 60)),
    ]
    run = ["run", "--input", "-", "--state", tmp_path / "state", "--today", "2027-01-01"]

    done = relot(*run, input=json_lines(events), env=env)
    assert b'"solver":"highs","status":"optimal"' in done.stdout
    assert done.stderr.count(b"Falling back to HiGHS: Gurobi error") == 1
    assert relot(*run, "--solver", "gurobi", env=env).returncode == 2
