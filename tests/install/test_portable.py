"""What a planner's PC runs needs nothing that only POSIX, or only one Python, has."""

import importlib
import json
import pkgutil
import shutil
import signal
import typing
from pathlib import Path

import pytest

import relot as package
from tests.support.events import SOON, TODAY, classified, committed, event
from tests.support.processes import relot, running

EXAMPLES = Path(__file__).parents[2] / "examples"
BOOK = "--orders", EXAMPLES / "orders.csv", "--stock", EXAMPLES / "stock.csv"

# Libraries have their own ways for Windows, so only relot's own imports are refused.
_WITHOUT_POSIX = """
import asyncio, builtins, os, select, subprocess, sys

def refuse(*arguments, **more):
    raise NotImplementedError("only on POSIX")

class NotLinux:
    platform = "other"
    __getattr__ = lambda self, name: getattr(sys, name)

def imported(name, scope=None, *rest, real=builtins.__import__, **more):
    own = (scope or {}).get("__name__", "").startswith("relot.")
    if own and name in ("fcntl", "pwd", "grp", "resource", "termios", "faust", "mode"):
        raise ModuleNotFoundError(name)
    return NotLinux() if own and name == "sys" else real(name, scope, *rest, **more)

def started(self, *arguments, real=subprocess.Popen.__init__, **more):
    (refuse if more.get("pass_fds") or more.get("preexec_fn") else real)(self, *arguments, **more)

builtins.__import__, subprocess.Popen.__init__ = imported, started
asyncio.SelectorEventLoop.add_signal_handler = select.select = os.pread = os.pwrite = refuse
"""


@pytest.fixture
def env(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(_WITHOUT_POSIX)
    return {"PYTHONPATH": str(tmp_path), "PYTHONIOENCODING": "cp1252"}


def test_an_export_is_inspected_solved_imported_and_played(env, tmp_path):
    def run(*arguments, **more):
        done = relot(*arguments, env=env, cwd=tmp_path, **more)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert run("inspect", EXAMPLES / "orders.csv")
    run("solve", *BOOK, "--today", TODAY, "--out", "plan")
    assert json.loads((tmp_path / "plan/summary.json").read_text())["served"] == 9
    (tmp_path / "book.jsonl").write_bytes(book := run("import", *BOOK))
    from_a_pipe = run("run", "--today", TODAY, "--state", "a", "--input", "-", input=book)
    from_a_file = "run", "--today", TODAY, "--state", "b", "--input", "book.jsonl"
    assert run(*from_a_file).count(b"assigned") == from_a_pipe.count(b"assigned") > 9
    assert run(*from_a_file) == b""


def test_a_live_daemon_is_synced_solves_beside_the_stream_and_stops(env, tmp_path):
    for name in "orders.csv", "stock.csv":
        shutil.copy(EXAMPLES / name, tmp_path)
    with running(tmp_path, env=env) as server:
        (tmp_path / "sync.toml").write_text(
            f'settle = 0.1\n[relot]\nurl = "{server.url}"\n'
            '[orders]\nfile = "orders.csv"\n[stock]\nfile = "stock.csv"\n'
        )
        done = relot("sync", "--once", "sync.toml", env=env, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        events = classified("P/A", 10), committed("A", SOON, ("P", 1))
        server.post(*events, event("reallocation.requested"))
        published = server.get("/v1/events?site=main&after=0")["events"]
        assert published[-1]["data"]["status"] == "optimal"
        second = relot("run", "--state", tmp_path / "state", "--input", "-", env=env)
        assert b"Another relot is running" in second.stderr
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0


def test_on_windows_a_daemon_on_kafka_is_refused_in_one_line(tmp_path):
    pretend = "import sys, relot.cli.run; relot.cli.run.sys = type('', (), {'platform': 'win32'})"
    (tmp_path / "sitecustomize.py").write_text(pretend)
    done = relot("run", "--kafka", "127.0.0.1:1", env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 2
    assert done.stderr == b"Error: On Windows, the daemon cannot run on Kafka. Leave --kafka out.\n"


def test_no_field_hides_the_type_of_its_name():
    """From Python 3.14, `date: date` would give the field itself for a type."""
    names = [each.name for each in pkgutil.walk_packages(package.__path__, "relot.")]
    modules = [importlib.import_module(name) for name in names if "__main__" not in name]
    classes = [
        each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type) and each.__module__ == module.__name__
    ]
    assert len(classes) > 200
    for each in classes:
        for hint in getattr(each, "__annotations__", {}).values():
            for part in hint, *typing.get_args(hint):
                assert "descriptor" not in type(part).__name__, each
