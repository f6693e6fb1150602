"""relot's HTTP API, as its own commands ask it."""

import http.client
from contextlib import closing
from functools import partial
from typing import TypeVar
from urllib.parse import urlencode, urlsplit

import msgspec

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.service.settings import Settings

Answer = TypeVar("Answer")

_CONNECTIONS = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}


class Refused(UserError):
    def __init__(self, why: str, status: int) -> None:
        super().__init__(printable(why))
        self.status = status


class _Refusal(msgspec.Struct):
    error: str


class Client:
    """It uses no proxy and follows no redirect, so the token goes only where it was sent."""

    def __init__(self, url: str, settings: Settings, timeout: float, mend: str = "") -> None:
        """Raises ValueError for a bad URL. `mend` is for when nobody answers there."""
        self.url, self._settings, self._mend = url, settings, mend
        parts = urlsplit(url)
        if parts.scheme not in _CONNECTIONS or not parts.hostname or "@" in parts.netloc:
            raise ValueError("not an HTTP URL")
        # These two raise ValueError for a port or a name that no host can have.
        _ = parts.port, parts.hostname.encode("idna")
        self._connection = partial(_CONNECTIONS[parts.scheme], parts.netloc, timeout=timeout)
        self._root = parts.path.rstrip("/")
        try:
            self._connection().putrequest("GET", self._root)  # which sends nothing yet
        except http.client.InvalidURL as error:
            raise ValueError from error

    def ask(
        self, kind: type[Answer], path: str, body: bytes | None = None, **query: object
    ) -> tuple[int, Answer]:
        """A GET, or a POST if there is a body. Returns the status too, or raises Refused."""
        headers = {"Content-Type": b"application/json"}
        if token := self._settings.token():
            headers["Authorization"] = b"Bearer " + token
        target = f"{self._root}{path}?{urlencode(query, errors='replace')}"
        try:
            with closing(self._connection()) as connection:
                connection.request("POST" if body else "GET", target, body, headers)
                answer = connection.getresponse()
                status, text = answer.status, answer.read()
            if status in (200, 202):
                return status, msgspec.json.decode(text, type=kind)
            why = msgspec.json.decode(text, type=_Refusal).error
        except (OSError, http.client.HTTPException) as error:
            silent = f"No relot answers at {self.url}: {printable(str(error))}. {self._mend}"
            raise UserError(silent.rstrip()) from None
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise UserError(f"{self.url} does not answer as relot (status {status}).") from None
        if status == 401:
            raise UserError(f"{self.url} wants its API token. Set RELOT_API_TOKEN to it.")
        raise Refused(why, status)
