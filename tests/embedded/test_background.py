"""The real daemon and its solver's process, stopped in the middle of a full re-solve."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta

import pytest

from tests.support.events import LATER, SOON, TODAY, classified, committed, event, json_lines
from tests.support.gate import Gate, has_ended
from tests.support.processes import eventually, relot, running
from tests.support.warehouse import Warehouse

# L has the stock because it came first. A full re-solve gives it to N, which is due sooner.
BOOK = classified("P/A", 9), committed("L", LATER, ("P", 9)), committed("N", 20, ("P", 9))
REQUEST = event("reallocation.requested", id="please")


@pytest.fixture
def gate(tmp_path):
    gate = Gate(tmp_path)
    gate.shut()
    return gate


@pytest.fixture
def daemon(tmp_path, gate):
    @contextmanager
    def start(*flags):
        with running(tmp_path, "--solver", "highs", *flags, env=gate.env) as server:
            yield server

    return start


def request_and_go(server):
    status, _ = server.request("/v1/events", json_lines([REQUEST]), {"Prefer": "respond-async"})
    assert status == 200


def published(server):
    return server.get("/v1/events")["events"]


def reports(events):
    return [each["data"] for each in events if each["type"] == "relot.reallocation.completed"]


def test_only_whoever_asked_for_a_re_solve_waits_for_it(daemon, gate):
    with ThreadPoolExecutor(1) as pool, daemon() as server:
        server.post(*BOOK)
        answer = pool.submit(server.post, REQUEST)
        gate.arrival()
        server.post(classified("Q/A", 5), committed("M", LATER, ("Q", 5)))
        server.post(committed("U", SOON, ("Q", 5)))
        assert Warehouse(published(server)).served() == {"L", "U"}
        assert server.request("/")[0] == 200
        assert not answer.done()
        gate.open()
        assert answer.result()["applied"] == 1
        assert Warehouse(published(server)).served() == {"N", "U"}
        report = reports(published(server))[-1]
        assert (report["cause"]["id"], report["gained"], report["lost"]) == ("please", ["N"], ["L"])


def test_a_kill_ends_the_solver_too_and_the_solve_is_done_again(daemon, gate):
    with daemon() as server:
        server.post(*BOOK)
        request_and_go(server)
        solver = gate.arrival()
        server.process.kill()
        eventually(lambda: has_ended(solver))
    gate.open()
    with daemon() as server:
        assert server.post(REQUEST)["duplicate"] == 1  # and it waits as the first one would have
        assert [report["cause"]["id"] for report in reports(published(server))] == ["please"]
        assert Warehouse(published(server)).served() == {"N"}


def test_a_stop_does_not_wait_and_a_run_on_a_file_makes_up_the_solve(daemon, gate, tmp_path):
    with ThreadPoolExecutor(1) as pool, daemon() as server:
        server.post(*BOOK)
        answer = pool.submit(server.request, "/v1/events", json_lines([REQUEST]))
        solver = gate.arrival()
        server.process.terminate()
        assert (answer.result()[0], server.process.wait(60), has_ended(solver)) == (503, 0, True)
    run = relot("run", "--state", tmp_path / "state", "--today", TODAY, "--input", "-")
    events = list(map(json.loads, run.stdout.splitlines()))
    assert [(each["cause"]["id"], each["gained"]) for each in reports(events)] == [
        ("please", ["N"])
    ]


def test_a_solver_that_keeps_dying_is_reported_and_the_next_solve_works(daemon, gate):
    with daemon() as server:
        server.post(*BOOK)
        request_and_go(server)
        for _ in range(2):
            os.kill(gate.arrival(), signal.SIGKILL)
        (report,) = eventually(lambda: reports(published(server)))
        assert (report["status"], report["gained"]) == ("error", [])
        assert "died" in report["error"]
        gate.open()
        server.post(event("reallocation.requested"))
        assert Warehouse(published(server)).served() == {"N"}


def test_a_new_day_takes_events_before_its_re_solve_ends(daemon, gate):
    with daemon() as server:
        server.post(*BOOK)
    with daemon("--today", TODAY + timedelta(1)) as server:
        gate.arrival()
        server.post(classified("Q/A", 5), committed("M", LATER, ("Q", 5)))
        gate.open()
        (report,) = eventually(lambda: reports(published(server)))
        assert (report["trigger"], report["cause"]["type"]) == ("day", "relot.day.changed")
        assert Warehouse(published(server)).served() == {"M", "N"}
