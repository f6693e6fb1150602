"""A PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from tests.support.processes import eventually, free_port, require

PASSWORD = "s3cret-of-the-erp"


class Postgres:
    def __init__(self, programs, folder):
        self._programs, self._folder, self.port = programs, folder, free_port()
        # It refuses to run as root.
        self._user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}
        (folder / "password").write_text(PASSWORD)
        for path in (folder, folder / "password") if self._user else ():
            shutil.chown(path, "nobody")
        options = ["--auth=scram-sha-256", "--username=erp", f"--pwfile={folder}/password"]
        options += ["--no-sync", "--encoding=UTF8", "--locale=C", folder / "data"]
        subprocess.run([programs / "initdb", *options], check=True, **self._user)

    def url(self, database="postgres", password=PASSWORD):
        login = f"erp:{password}" if password else "erp"
        return f"postgresql+psycopg://{login}@127.0.0.1:{self.port}/{database}"

    def connect(self, database="postgres"):
        return psycopg.connect(self.url(database).replace("+psycopg", ""), autocommit=True)

    def create(self, database):
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {database}")
        return self.url(database)

    def start(self):
        def answers():
            assert self._process.poll() is None
            with suppress(psycopg.OperationalError), self.connect():
                return True

        options = ["-D", self._folder / "data", "-h", "127.0.0.1", "-p", str(self.port)]
        options += ["-k", "", "-F"]  # no socket file, and no fsync
        self._process = subprocess.Popen([self._programs / "postgres", *options], **self._user)
        eventually(answers, 120)

    def crash(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait(60)


@contextmanager
def running_postgres():
    """Debian keeps the server's programs off the PATH."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = shutil.which("initdb") or (str(installed[-1]) if installed else "initdb")
    require(initdb)
    with tempfile.TemporaryDirectory() as folder:  # pytest's own is closed to other users
        server = Postgres(Path(initdb).resolve().parent, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()
