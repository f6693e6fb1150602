"""A small HTTP client for the order desk's API."""

import http.client
from contextlib import closing
from typing import TypeVar
from urllib.parse import urlencode, urlsplit

import msgspec

from relot.domain.errors import UserError
from relot.service.logs import printable
from relot.service.settings import Address, Settings

Answer = TypeVar("Answer")

_PATIENCE = 600  # seconds: a what-if may wait for one full re-solve and run three
_CONNECTIONS = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}
_WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _Refusal(msgspec.Struct):
    error: str


class Client:
    """It uses no proxy and follows no redirect, so the token goes only where it was sent."""

    def __init__(self, url: str | None, settings: Settings) -> None:
        self._url = url or _configured_url(settings)
        self._headers = {"Content-Type": b"application/json"}
        if token := settings.token():
            self._headers["Authorization"] = b"Bearer " + token

    def ask(self, kind: type[Answer], path: str, query: dict[str, str], body: object) -> Answer:
        """A GET, or a POST if there is a body."""
        status, text = self._exchange(f"{path}?{urlencode(query, errors='replace')}", body)
        try:
            if status == 200:
                return msgspec.json.decode(text, type=kind)
            refusal = printable(msgspec.json.decode(text, type=_Refusal).error)
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise UserError(f"{self._url} does not answer as relot (status {status}).") from None
        if status == 401:
            raise UserError(f"{self._url} wants its API token. Set RELOT_API_TOKEN to it.")
        raise UserError(refusal)

    def _exchange(self, target: str, body: object) -> tuple[int, bytes]:
        try:
            url = urlsplit(self._url)
            if url.scheme not in _CONNECTIONS or not url.hostname or url.username is not None:
                raise http.client.InvalidURL
            connection = _CONNECTIONS[url.scheme](url.netloc, timeout=_PATIENCE)
            method, data = ("GET", None) if body is None else ("POST", msgspec.json.encode(body))
            with closing(connection):
                connection.request(method, url.path.rstrip("/") + target, data, self._headers)
                answer = connection.getresponse()
                return answer.status, answer.read()
        except (OSError, http.client.BadStatusLine, http.client.IncompleteRead) as error:
            raise UserError(
                f"No relot answers at {self._url} ({printable(str(error))}). "
                "Pass its --url, or --state, or --orders and --stock."
            ) from None
        except (ValueError, OverflowError, http.client.HTTPException):
            raise UserError("--url is not of the form http://HOST:PORT.") from None


def _configured_url(settings: Settings) -> str:
    host, port = settings.address() or ("127.0.0.1", 8080)
    return f"http://{Address(_WILDCARDS.get(host, host), port)}"
