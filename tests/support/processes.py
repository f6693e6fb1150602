"""The `relot` command, run as its users run it."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager

import pytest

from tests.support.events import TODAY, json_lines

RELOT = [sys.executable, "-m", "relot"]

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def environment(**variables):
    """The caller's own RELOT_* settings must not reach a test."""
    return {k: v for k, v in os.environ.items() if not k.startswith("RELOT_")} | variables


def relot(*arguments, input=b"", env=None, **options):
    command = [*RELOT, *map(str, arguments)]
    env = environment(**(env or {}))
    return subprocess.run(
        command, input=input, env=env, capture_output=True, timeout=180, **options
    )


def require(*programs):
    """Skips the test if a program is missing, except under CI, where that is a failure."""
    if missing := [program for program in programs if not shutil.which(program)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {' and '.join(missing)}")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.05)
    return result


class Server:
    def __init__(self, process, port, log):
        self.process, self.url, self.log = process, f"http://127.0.0.1:{port}", log

    def request(self, path, body=None, headers=None):
        """The status and the body. The status is None while nothing listens."""
        headers = {"Content-Type": "application/json"} | (headers or {})
        try:
            with _direct.open(
                urllib.request.Request(self.url + path, body, headers), timeout=120
            ) as r:
                return r.status, r.read()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read()
        except OSError:
            return None, b""

    def get(self, path):
        status, body = self.request(path)
        assert status == 200, body
        return json.loads(body)

    def post(self, *events):
        status, body = self.request("/v1/events", json_lines(events))
        assert status == 200, body
        return json.loads(body)

    def is_ready(self, path="/readyz"):
        assert self.process.poll() is None, self.log.read_text()
        return self.request(path)[0] == 200


@contextmanager
def running(folder, *flags, env=None, command=RELOT, port=None, **options):
    """`relot run` with HTTP on a free loopback port, ready, and its state and log in `folder`."""
    port = port or free_port()
    log = folder / f"relot-{port}.log"
    usual = ["--state", folder / "state", "--today", TODAY, "--http", f"127.0.0.1:{port}"]
    arguments = [*command, "run", *map(str, [*usual, *flags])]
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            arguments, stderr=errors, env=environment(**(env or {})), **options
        ) as process,
    ):
        try:
            server = Server(process, port, log)
            eventually(server.is_ready)
            yield server
        finally:
            process.kill()
