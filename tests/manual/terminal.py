"""A reader's terminal in a fresh clone, with a free port in the place of 8080."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack

from tests.manual.pages import ROOT
from tests.support.processes import RELOT, Server, environment, eventually, free_port, require

_STARTS_A_DAEMON = re.compile(r"relot run(?!.*--input)", re.DOTALL)
_ASKS_A_DAEMON = re.compile(r":8080|relot (explain|what-if)(?!.*--(orders|state))", re.DOTALL)


class Terminal(ExitStack):
    """A page that asks a daemon, and has started none, gets one that holds `book`."""

    def __init__(self, folder, book):
        super().__init__()
        self._folder, self._book, self._port = folder, book, free_port()
        self._daemon = None
        for name in "examples", "config":
            shutil.copytree(ROOT / name, folder / name)
        (folder / ".curlrc").write_text('silent\nshow-error\nfail\nnoproxy = "*"\n')
        (programs := folder / "bin").mkdir()
        for name, words in ("relot", RELOT), ("python", [sys.executable]):
            (programs / name).write_text(f'#!/bin/sh\nexec {shlex.join(words)} "$@"\n')
            (programs / name).chmod(0o755)
        self._variables = environment(CURL_HOME=str(folder))
        self._variables["PATH"] = f"{programs}:{self._variables['PATH']}"

    def type(self, command):
        """Raises AssertionError unless it ends as the page says, and prints what the page shows."""
        fails = "Error:" in command.output
        if _STARTS_A_DAEMON.match(command.text) and not fails:
            self._start(command.text)
            return
        if "curl " in command.text:
            require("curl")
        if _ASKS_A_DAEMON.search(command.text.partition(" # ")[0]) and not self._daemon:
            self._start("relot run --today 2027-01-01 --state daemon-state")
            assert self._daemon.request("/v1/events", self._book)[0] == 200
        logs = subprocess.STDOUT if fails else subprocess.PIPE
        with self._shell(command.text, subprocess.PIPE, logs) as process:
            printed, logged = process.communicate()
        said = f"$ {command.text}\n{printed}{logged or ''}"
        assert process.returncode == (2 if fails else 0), said
        assert not command.output or command.shows(printed), said

    def _start(self, text):
        log = self._folder / "daemon.log"
        output = self.enter_context(log.open("wb"))
        process = self.enter_context(self._shell(f"exec {text.rstrip(' &')}", output, output))
        self.callback(process.kill)
        self._daemon = Server(process, self._port, log)
        eventually(self._daemon.is_ready)

    def _shell(self, text, stdout, stderr):
        text = text.replace(":8080", f":{self._port}").replace("/var/lib/relot", "relot-state")
        address = {} if "--input" in text else {"RELOT_HTTP": f"127.0.0.1:{self._port}"}
        return subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", text],
            cwd=self._folder,
            env=self._variables | address,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            encoding="utf-8",
        )
