"""A PostgreSQL server of the tests' own, on loopback."""

import signal

import psycopg

from tests.sync.private import PASSWORD, PrivateServer, program


class Postgres(PrivateServer):
    refusal = psycopg.OperationalError
    crash_signal = signal.SIGQUIT  # it takes its children along

    def install(self):
        self._programs = program("initdb", "usr/lib/postgresql/*/bin").parent
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        options = ["--auth=scram-sha-256", "--username=erp", f"--pwfile={self.folder}/password"]
        options += ["--no-sync", "--encoding=UTF8", "--locale=C", self.folder / "data"]
        return [self._programs / "initdb", *options]

    def command(self):
        options = ["-D", self.folder / "data", "-h", "127.0.0.1", "-p", str(self.port)]
        return [self._programs / "postgres", *options, "-k", "", "-F"]  # no socket file or fsync

    def url(self, database="postgres", password=PASSWORD):
        login = f"erp:{password}" if password else "erp"
        return f"postgresql+psycopg://{login}@127.0.0.1:{self.port}/{database}"

    def connect(self, database="postgres"):
        return psycopg.connect(self.url(database).replace("+psycopg", ""), autocommit=True)
