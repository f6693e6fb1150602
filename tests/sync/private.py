"""What the tests' own database servers share: a folder, a port on loopback, and a way to crash."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.processes import eventually, free_port, require

PASSWORD = "s3cret-of-the-erp"


class PrivateServer:
    """A subclass has `install`, `command`, `connect` and `url`, and names its driver's error."""

    refusal = Exception
    crash_signal = signal.SIGKILL

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        # The servers refuse to run as root.
        self._user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}
        if self._user:
            shutil.chown(folder, "nobody")

    @classmethod
    @contextmanager
    def running(cls):
        with tempfile.TemporaryDirectory() as folder:  # pytest's own is closed to other users
            server = cls(Path(folder))
            subprocess.run(server.install(), check=True, **server._user)
            try:
                server.start()
                yield server
            finally:
                server.crash()

    def start(self):
        def answers():
            assert self._process.poll() is None
            with suppress(self.refusal), self.connect():
                return True

        self._process = subprocess.Popen(self.command(), **self._user)
        eventually(answers, 120)

    def crash(self):
        self._process.send_signal(self.crash_signal)
        self._process.wait(60)

    def create(self, database, options=""):
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(f"CREATE DATABASE {database} {options}")
        return self.url(database)


def program(name, elsewhere):
    """Debian keeps a server's programs off the PATH, in folders that match `elsewhere`."""
    installed = sorted(Path("/").glob(f"{elsewhere}/{name}"))
    found = shutil.which(name) or (str(installed[-1]) if installed else name)
    require(found)
    return Path(found).resolve()
