"""A MariaDB server of the tests' own, on loopback, with the worst of defaults."""

import pymysql

from tests.sync.private import PASSWORD, PrivateServer, program


class MariaDb(PrivateServer):
    refusal = pymysql.OperationalError

    def install(self):
        self._server = program("mariadbd", "usr/sbin")
        self._own = ["--no-defaults", f"--datadir={self.folder}/data", "--innodb-log-file-size=8M"]
        (self.folder / "accounts.sql").write_text(
            f"GRANT ALL ON *.* TO erp@'127.0.0.1' IDENTIFIED BY '{PASSWORD}' WITH GRANT OPTION;\n"
        )
        (self.folder / "accounts.sql").chmod(0o644)
        return [program("mariadb-install-db", "usr/bin"), *self._own, "--skip-test-db"]

    def command(self):
        return [
            *(self._server, *self._own, f"--init-file={self.folder}/accounts.sql"),
            *("--bind-address=127.0.0.1", f"--port={self.port}", f"--socket={self.folder}/socket"),
            *("--skip-name-resolve", "--innodb-flush-log-at-trx-commit=2"),
            *("--character-set-server=latin1", "--default-storage-engine=MyISAM", "--sql-mode="),
            *("--transaction-isolation=READ-COMMITTED", "--default-time-zone=-06:00"),
        ]

    def url(self, database, user="erp", scheme="mariadb"):
        return f"{scheme}+pymysql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def connect(self, database=None):
        login = {"user": "erp", "password": PASSWORD, "database": database}
        return pymysql.connect(host="127.0.0.1", port=self.port, autocommit=True, **login)

    def run(self, database, *statements):
        """Gives the rows of the last."""
        with self.connect(database) as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)
            return list(cursor.fetchall())

    def account(self, user, *grants):
        self.run(None, f"CREATE USER {user}@'127.0.0.1' IDENTIFIED BY '{PASSWORD}'")
        self.run(None, *(f"GRANT {grant} TO {user}@'127.0.0.1'" for grant in grants))
