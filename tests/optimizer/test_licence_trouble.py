"""Gurobi's licence server is silent, refuses, or drops a session. The servers here are mocks."""

import gc
import json
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import gurobipy
import pytest

from relot.domain.errors import UserError
from relot.optimizer.attempt import Attempt
from relot.optimizer.backends import choice, gurobi, sessions
from relot.optimizer.backends.choice import choose
from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import Answer, Effort, LicenceError, Model
from tests.support.events import LATER, SOON, TODAY, classified, committed, json_lines
from tests.support.processes import RELOT, environment, eventually

RESCUE = [classified("P/A", 100), committed("L", LATER, ("P", 80)), committed("U", SOON, ("P", 60))]


def solver_of(backend, seconds=60):
    model = Model()
    model.add_variable()
    return backend.solve(model, None, Effort(seconds)).solver


class Server:
    """Stands between relot and the real gurobipy, and fails as a licence server can."""

    def __init__(self, monkeypatch):
        self.open, self.starts, self.error = 0, 0, None
        self.grants, self.answers = threading.Event(), threading.Event()
        self.grants.set()
        self.answers.set()
        server, solve = self, gurobi._solve

        class Environment(gurobipy.Env):
            def start(self):
                server.starts += 1
                server.grants.wait()
                server.open += 1
                return super().start()

            def __exit__(self, *error):
                server.open -= 1
                return super().__exit__(*error)

        def solve_remotely(*task):
            self.answers.wait()
            if self.error:
                raise gurobipy.GurobiError(self.error, "the session is gone")
            return solve(*task)

        monkeypatch.setattr(gurobipy, "Env", Environment)
        monkeypatch.setattr(gurobi, "_solve", solve_remotely)


@pytest.fixture
def server(monkeypatch):
    yield (server := Server(monkeypatch))
    server.grants.set()
    server.answers.set()


@pytest.mark.parametrize("error", [10009, 10022, 10030])
def test_after_a_lost_session_highs_solves_until_gurobi_is_tried_again(server, monkeypatch, error):
    auto, server.error = choose("auto"), error
    assert [solver_of(auto), solver_of(auto)] == ["highs", "highs"]
    assert (auto.fallbacks, server.starts) == ({"licence": 2}, 1)
    eventually(lambda: server.open == 0)
    server.error, real = None, sessions.monotonic
    monkeypatch.setattr(sessions, "monotonic", lambda: real() + sessions.FIRST_PAUSE)
    assert (solver_of(auto), server.starts) == ("gurobi", 2)


def test_as_the_only_solver_gurobi_starts_a_new_session_at_once(server):
    backend, server.error = choose("gurobi"), 10022
    with pytest.raises(LicenceError, match="10022"):
        solver_of(backend)
    server.error = None
    assert solver_of(backend) == "gurobi"


def test_a_start_that_is_answered_late_is_not_waited_for_again_and_is_then_used(
    server, monkeypatch
):
    monkeypatch.setattr(sessions, "START_SECONDS", 0.05)
    server.grants.clear()
    auto = choose("auto")
    assert (solver_of(auto, seconds=10_000), auto.name, server.starts) == ("highs", "highs", 1)
    server.grants.set()
    eventually(lambda: solver_of(auto) == "gurobi")
    assert (auto.name, server.starts) == ("gurobi", 1)


@pytest.mark.parametrize("answers", [["gurobi"], ["highs", "gurobi"], ["gurobi", "highs"]])
@pytest.mark.parametrize("first_choice", ["gurobi", "highs"])
def test_a_re_solve_names_highs_only_if_some_model_fell_back(first_choice, answers):
    said = (Answer("optimal", [], 0, solver) for solver in answers)
    attempt = Attempt(SimpleNamespace(name=first_choice, solve=lambda *_: next(said)), 60)
    for _ in answers:
        attempt.ask(Model(), None, Effort(60))
    assert attempt.solver == ("highs" if "highs" in answers else "gurobi")


def test_a_start_that_is_never_answered_is_made_again(server, monkeypatch):
    monkeypatch.setattr(sessions, "START_SECONDS", 0.05)
    monkeypatch.setattr(sessions, "FIRST_PAUSE", 0.05)
    silent, server.grants = server.grants, threading.Event()
    auto = choose("auto")
    eventually(lambda: server.starts == 1)
    server.grants = silent
    eventually(lambda: solver_of(auto) == "gurobi")


def test_highs_gets_only_the_time_that_the_wait_has_left(server, monkeypatch):
    given = []
    monkeypatch.setattr(Highs, "solve", lambda *task: given.append(task[-1].seconds))
    (auto := choose("auto")).release()
    server.grants.clear()
    auto.solve(Model(), None, Effort(0.2))
    assert (given[0] <= 0.1, auto.fallbacks) == (True, {"starting": 1})


def test_a_solve_that_is_never_answered_is_left_behind(server, monkeypatch):
    monkeypatch.setattr(gurobi, "GRACE_SECONDS", 0.05)
    auto = choose("auto")
    server.answers.clear()
    assert [solver_of(auto, 0.05), solver_of(auto, 10_000)] == ["highs", "highs"]


def test_a_silent_server_is_an_error_if_gurobi_is_the_only_solver(server, monkeypatch):
    monkeypatch.setattr(choice, "ONLY_SOLVER_START_SECONDS", 0.1)
    monkeypatch.setattr(sessions, "START_SECONDS", 0.05)
    server.grants.clear()
    with pytest.raises(UserError, match="does not answer"):
        choose("gurobi")


def test_spare_environments_are_released_and_the_last_goes_with_its_owner(server, monkeypatch):
    monkeypatch.setattr(sessions, "SPARE_SECONDS", 0.05)
    backend = choose("gurobi")
    server.answers.clear()
    with ThreadPoolExecutor(3) as pool:
        solved = pool.map(solver_of, [backend] * 3)
        eventually(lambda: server.open == 3)
        server.answers.set()
        assert list(solved) == ["gurobi"] * 3
    eventually(lambda: server.open == 1)
    del backend
    gc.collect()
    assert server.open == 0


def run(folder, *flags, command=RELOT, **variables):
    arguments = [*command, "run", "--input", "-", "--today", str(TODAY), *flags]
    options = {"cwd": folder, "env": environment(**variables), "capture_output": True}
    done = subprocess.run(arguments, input=json_lines(RESCUE), timeout=120, check=True, **options)
    return [json.loads(line)["data"] for line in done.stdout.splitlines()], done.stderr.decode()


@pytest.mark.parametrize(
    "licence", ["TOKENSERVER=127.0.0.1\nPORT={}", "COMPUTESERVER=127.0.0.1:{}"]
)
def test_relot_starts_solves_and_ends_though_the_server_is_silent(tmp_path, licence):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        (file := tmp_path / "gurobi.lic").write_text(licence.format(silent.getsockname()[1]) + "\n")
        events, log = run(tmp_path, GRB_LICENSE_FILE=str(file), no_proxy="*")
    assert (events[-1]["solver"], events[-1]["gained"]) == ("highs", ["U"])
    assert log.count("Falling back to HiGHS: Gurobi's licence server does not answer") == 1


NOISY = """
import ctypes
from relot.cli.main import main
from relot.optimizer.backends.gurobi import Gurobi

def solve(*task, real=Gurobi.solve):
    print("from Python")
    ctypes.CDLL(None).puts(b"from C")
    return real(*task)

Gurobi.solve = solve
main()
"""


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_nothing_that_a_solver_prints_reaches_the_events(tmp_path, output):
    (tmp_path / "gurobi.env").write_text("OutputFlag 1\nLogToConsole 1\n")
    events, log = run(tmp_path, "--output", output, command=[sys.executable, "-c", NOISY])
    assert events[-1]["solver"] == "gurobi"
    printed = {line for line in log.splitlines() if not line.startswith("{")}
    assert printed == {"from Python", "from C"}


# Gurobi gets a model that it cannot finish, and says when it is at work on it.
ENDLESS = """
import random, sys, threading
from relot.cli.main import main
from relot.optimizer.backends import gurobi

def solve(milp, *_):
    x, rng = milp.addVars(80, vtype="B").values(), random.Random(1)
    for _ in range(9):
        weights = [rng.randrange(100) for _ in x]
        milp.addConstr(sum(w * v for w, v in zip(weights, x)) == sum(weights) // 2)
    threading.Timer(0.2, print, ["at work"], {"flush": True}).start()
    milp.optimize()
    raise gurobi.SolverError(f"Gurobi ended with status {milp.Status}")

gurobi._solve = solve
main()
"""


def test_ctrl_c_ends_relot_solve_with_a_failure_and_no_plan(tmp_path):
    (tmp_path / "stock.csv").write_text("product,tone,quantity\nP,A,100\n")
    rows = "".join(f"O{n},2027-03-0{n},1,P,{30 + n},{500 + n}\n" for n in range(1, 6))
    (tmp_path / "orders.csv").write_text(f"order,due_date,line,product,quantity,amount\n{rows}")
    flags = "--orders orders.csv --stock stock.csv --out plan --today 2027-01-01 --time-limit 200"
    command = [sys.executable, "-c", ENDLESS, "solve", *flags.split()]
    options = {"cwd": tmp_path, "env": environment(), "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **options) as process:
        try:
            assert process.stdout.readline() == b"at work\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 1
        finally:
            process.kill()
    assert not list(tmp_path.glob("plan/*"))
