"""A database by its URL. No message that leaves here holds its password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, quote_plus

import sqlalchemy as sa

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.service.settings import read_secret

_EXTRAS = {"psycopg": "postgresql", "pymysql": "mysql", "pyodbc": "odbc", "oracledb": "oracle"}
_USUAL_DRIVERS = {
    "postgresql": "psycopg",
    "mysql": "pymysql",
    "mariadb": "pymysql",
    "oracle": "oracledb",
}
_SECRET_KEY = re.compile("pass|pwd|secret|token", re.IGNORECASE)
_ODBC_SECRET = re.compile(r"(?:pwd|password)\s*=\s*(?:\{((?:[^}]|\}\})*)\}|([^;]*))", re.IGNORECASE)
_MESSAGE = 500  # characters of a driver's error


class Database:
    def __init__(self, text: str, password_file: str, folder: Path) -> None:
        self._url = _url(text, folder)
        self._password_file = folder / password_file if password_file else None
        self._secrets = set(_secrets_in(self._url))
        self.dialect = self._url.get_backend_name()
        self.file = Path(self._url.database or "") if self.dialect == "sqlite" else None
        self._engine()  # so that a missing driver shows at the start

    @contextmanager
    def connection(self, isolation: str | None = None) -> Iterator[sa.Connection]:
        """A new one each time, so that a restart of the server or a new password does no harm."""
        engine = self._engine(isolation)
        with self.doing("use the database"):
            with self.doing("connect to the database"):
                connection = engine.connect()
            with connection:
                yield connection

    @contextmanager
    def doing(self, action: str) -> Iterator[None]:
        try:
            yield
        except UserError:
            raise
        except Exception as error:  # drivers raise all sorts, past SQLAlchemy
            cause = str(getattr(error, "orig", None) or error)
            for secret in sorted(self._secrets, key=len, reverse=True):
                for form in secret, quote(secret, safe=""), quote_plus(secret):
                    cause = cause.replace(form, "***")
            cause = printable(" ".join(cause.split())[:_MESSAGE]).rstrip(".")
            raise UserError(f"Cannot {action}: {cause}.") from None

    def _engine(self, isolation: str | None = None) -> sa.Engine:
        url, options = self._url, {"isolation_level": isolation} if isolation else {}
        if self._password_file:
            url = url.set(password=read_secret("password_file", self._password_file))
            self._secrets.update(_secrets_in(url))
        with self.doing("use the database's URL"):
            try:
                return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, **options)
            except ImportError:
                driver = url.get_driver_name()
                package = f"relot[{_EXTRAS[driver]}]" if driver in _EXTRAS else driver
                raise UserError(
                    f"The driver {driver} cannot be loaded. Run: pip install '{package}'"
                ) from None


def _url(text: str, folder: Path) -> sa.URL:
    try:
        url = sa.make_url(text)
        if "@" in f"{url.host}{url.database}" and url.password:  # the rest of a password
            raise ValueError
    except (sa.exc.ArgumentError, ValueError):
        raise UserError(
            "database is not a URL such as postgresql://USER@HOST/NAME. "
            "Put the password in a password_file, or write its @ as %40 and its / as %2F."
        ) from None
    if driver := _USUAL_DRIVERS.get(url.drivername):
        return url.set(drivername=f"{url.drivername}+{driver}")
    if url.get_backend_name() == "sqlite":
        return url.set(database=str(folder / (url.database or "")))
    return url


def _secrets_in(url: sa.URL) -> Iterator[str]:
    found = [url.password]
    for key, values in url.normalized_query.items():
        for value in values:
            found += [value] if _SECRET_KEY.search(key) else []
            found += [braced or plain for braced, plain in _ODBC_SECRET.findall(value)]
    return filter(None, found)
