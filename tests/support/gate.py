"""A solver that waits for the test, in the daemon and in any process that it starts."""

import os
from pathlib import Path

from tests.support.processes import eventually

_SITECUSTOMIZE = """
import os, pathlib, time
from relot.optimizer.solve import Optimizer

def solve(*arguments, full, real=Optimizer.solve, folder=pathlib.Path(__file__).parent, **more):
    if full and (folder / "shut").exists():
        (folder / f"{os.getpid()}.waits").touch()
        while (folder / "shut").exists():
            time.sleep(0.02)
    return real(*arguments, full=full, **more)

Optimizer.solve = solve
"""


class Gate:
    """While it is shut, full re-solves wait in processes that were started with `env`."""

    def __init__(self, folder):
        self.folder = folder / "gate"
        self.folder.mkdir()
        (self.folder / "sitecustomize.py").write_text(_SITECUSTOMIZE)
        paths = str(self.folder), os.environ.get("PYTHONPATH")
        self.env = {"PYTHONPATH": os.pathsep.join(filter(None, paths))}

    def shut(self):
        (self.folder / "shut").touch()

    def open(self):
        (self.folder / "shut").unlink()

    def arrival(self):
        """The id of the next process that waits."""
        (mark,) = eventually(lambda: list(self.folder.glob("*.waits")))
        mark.unlink()
        return int(mark.stem)


def has_ended(process_id):
    """An orphan stays listed until somebody reaps it, which in a container may be never."""
    try:
        os.kill(process_id, 0)
        return Path("/proc").is_dir() and ") Z " in Path(f"/proc/{process_id}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return True
