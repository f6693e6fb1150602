"""A real daemon whose solver's process is frozen, at each step of its life."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from tests.support.events import LATER, classified, committed, event, json_lines
from tests.support.gate import has_ended
from tests.support.processes import eventually, running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs SIGSTOP and /proc")

STEPS = "before Python", "as it starts", "in a solve", "in its reply"

# It runs in both processes. A child freezes itself at the step that the file `step` names.
_SITECUSTOMIZE = """
import os, pathlib, pickle, signal, subprocess, sys
from functools import partial

folder = pathlib.Path(__file__).parent

def is_at(step):
    return (folder / "step").read_text() == step

def freeze(step):
    if is_at(step):
        (folder / f"{os.getpid()}.frozen").touch()
        os.kill(os.getpid(), signal.SIGSTOP)

if "-c" not in sys.orig_argv:
    from relot.service import child, solver_process

    class Popen(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, preexec_fn=partial(freeze, "before Python"), **options)

    real_exchange = solver_process.SolverProcess._exchange

    def exchange(self, task, is_wanted):
        # Only the deadline that is to pass is short, so a slow machine fails no healthy child.
        is_short = (folder / "impatient").exists()
        at_start = is_at("before Python") or is_at("as it starts")
        solver_process._START_SECONDS = 3 if is_short and at_start else 600
        solver_process._GRACE_SECONDS = 3 - task.seconds if is_short and not at_start else 600
        return real_exchange(self, task, is_wanted)

    subprocess.Popen, solver_process.SolverProcess._exchange = Popen, exchange
else:
    freeze("as it starts")
    from relot.service import child

    def write(stream, message, real=child._write):
        if message != "taken" and is_at("in its reply"):
            stream.write(pickle.dumps(pickle.dumps(message))[:-9])
            stream.flush()
            freeze("in its reply")
        real(stream, message)
        freeze("in a solve")

    child._write = write
"""


class Freezer:
    def __init__(self, folder, step):
        self.folder = folder / "freezer"
        self.folder.mkdir()
        (self.folder / "sitecustomize.py").write_text(_SITECUSTOMIZE)
        (self.folder / "step").write_text(step)
        paths = str(self.folder), os.environ.get("PYTHONPATH")
        self.env = {"PYTHONPATH": os.pathsep.join(filter(None, paths))}

    def frozen(self):
        return [int(mark.stem) for mark in self.folder.glob("*.frozen")]


@contextmanager
def daemon(folder, freezer):
    """Its book is several times what a pipe holds."""
    try:
        with running(folder, "--solver", "highs", env=freezer.env) as server:
            orders = (committed(f"O{n}", LATER, (f"P{n}", 1)) for n in range(1_000))
            server.post(classified("P0/A", 1), *orders)
            yield server
    finally:
        for child in freezer.frozen():
            with suppress(ProcessLookupError):
                if not has_ended(child):
                    os.kill(child, signal.SIGKILL)


def re_solve(server):
    assert server.post(event("reallocation.requested"))["applied"] == 1
    return server.get("/v1/decisions")["decisions"][0]["reallocation"]


@pytest.mark.parametrize("step", STEPS)
def test_a_re_solve_is_answered_though_its_process_freezes_and_the_next_works(tmp_path, step):
    freezer = Freezer(tmp_path, step)
    (freezer.folder / "impatient").touch()
    with daemon(tmp_path, freezer) as server:
        report = re_solve(server)
        assert (report["status"], "the solver's process" in report["error"]) == ("error", True)
        assert list(map(has_ended, freezer.frozen())) == [True, True]
        (freezer.folder / "impatient").unlink()
        (freezer.folder / "step").write_text("")
        assert re_solve(server)["status"] == "optimal"


@pytest.mark.parametrize("step", STEPS)
def test_events_go_on_and_a_stop_ends_the_daemon_with_its_frozen_process(tmp_path, step):
    freezer, request = Freezer(tmp_path, step), json_lines([event("reallocation.requested")])
    with ThreadPoolExecutor(1) as pool, daemon(tmp_path, freezer) as server:
        answer = pool.submit(server.request, "/v1/events", request)
        (child,) = eventually(freezer.frozen)
        assert server.post(classified("P1/A", 1))["applied"] == 1
        server.process.terminate()
        assert (server.process.wait(60), answer.result()[0], has_ended(child)) == (0, 503, True)
