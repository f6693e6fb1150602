"""The README's way from two queries to the worklist, typed as it stands."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from tests.support.processes import RELOT, Server, environment, eventually, free_port

ROOT = Path(__file__).parents[2]


def test_the_readmes_commands_end_in_the_worklist_of_the_manual(tmp_path):
    section = (ROOT / "README.md").read_text().partition("## From two queries")[2]
    block = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]
    make, *programs = (shlex.split(line.replace("&", ""), True) for line in block.splitlines())
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    subprocess.run([sys.executable, *make[1:]], cwd=tmp_path, check=True)
    port = free_port()
    places = {"RELOT_HTTP": f"127.0.0.1:{port}", "RELOT_SYNC_URL": f"http://127.0.0.1:{port}"}
    with ExitStack() as stack, (tmp_path / "log").open("wb") as log:
        for _, *arguments in programs:  # with no pause, so that sync may well be the first up
            options = {"cwd": tmp_path, "env": environment(**places), "stderr": log}
            process = stack.enter_context(subprocess.Popen([*RELOT, *arguments], **options))
            stack.callback(process.kill)
        daemon = Server(process, port, tmp_path / "log")
        eventually(lambda: b"3 swaps to make" in daemon.request("/worklist")[1], 120)
        steps = daemon.get("/v1/worklist")["swaps"][0]["steps"]
    assert [(step["action"], step["order"], step["new"]["tone"]) for step in steps] == [
        ("move", "SO-2001", "B"),
        ("reserve", "SO-2005", "A"),
    ]
