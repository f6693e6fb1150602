"""The token for SASL/OAUTHBEARER: from an identity provider, or from a file that another renews."""

import base64
import logging
import re
import threading
import time
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import NamedTuple
from urllib.parse import quote_plus, urlencode, urlsplit

import msgspec
from msgspec import Struct

from relot.domain.errors import UserError
from relot.kafka.errors import Interrupted
from relot.service.settings import Settings

log = logging.getLogger(__name__)

_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)
_EXTENSION = re.compile(r"([A-Za-z]+)=([\x21-\x7e]+)")
_UNTOLD_SECONDS = 60  # how long a token is kept when nothing says when it expires
_ASK_SECONDS = 5
_ANSWER_BYTES = 100_000


class Token(NamedTuple):
    text: str
    expires_at: float


class _Answer(Struct):
    access_token: str
    expires_in: float = _UNTOLD_SECONDS


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would take the secret to another host."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Tokens:
    """One token serves all of a process's clients, until half its time is up."""

    def __init__(self, settings: Settings) -> None:
        self.extensions = _extensions(settings.kafka_oauth_extensions)
        self._settings = settings
        self._secret = settings.secret("kafka_sasl_password")
        self._token = Token("", 0)
        self._renew_at = 0.0
        self._lock = threading.Lock()
        if bool(settings.kafka_oauth_url) == bool(settings.kafka_oauth_token_file):
            raise UserError("OAUTHBEARER needs either kafka_oauth_url or kafka_oauth_token_file.")
        if settings.kafka_oauth_url:
            _check_url(settings.kafka_oauth_url)
            if not (settings.kafka_sasl_username and self._secret):
                raise UserError(
                    "kafka_oauth_url needs the client's id as kafka_sasl_username, and its secret "
                    "as kafka_sasl_password or kafka_sasl_password_file."
                )

    def current(self) -> Token:
        """Raises UserError only for the first. Later trouble is more likely to pass."""
        with self._lock:
            if (now := time.time()) >= self._renew_at:
                try:
                    self._token = self._ask() if self._settings.kafka_oauth_url else self._read()
                except (UserError, Interrupted) as error:
                    if not self._token.text:
                        raise
                    log.warning("Cannot renew the Kafka token: %s", error)
                    if now >= self._token.expires_at:
                        raise Interrupted("The Kafka token has expired") from error
                self._renew_at = (now + self._token.expires_at) / 2
            return self._token

    def _read(self) -> Token:
        path = self._settings.kafka_oauth_token_file
        try:
            with open(path, encoding="utf-8-sig", errors="replace") as file:
                text = file.read(_ANSWER_BYTES).strip()
        except OSError as error:
            raise UserError(
                f"Cannot read kafka_oauth_token_file {path}: {error.strerror}."
            ) from error
        if not _TOKEN.fullmatch(text):
            raise UserError(f"kafka_oauth_token_file {path} must hold a token, on one line.")
        # Short, so that the clients come back for whatever the file holds by then.
        return Token(text, time.time() + 2 * self._settings.kafka_session_timeout)

    def _ask(self) -> Token:
        """The client credentials grant of OAuth 2.0."""
        settings = self._settings
        form = {"grant_type": "client_credentials"}
        form |= {"scope": settings.kafka_oauth_scope} if settings.kafka_oauth_scope else {}
        account = f"{quote_plus(settings.kafka_sasl_username)}:{quote_plus(self._secret)}"
        headers = {"Authorization": f"Basic {base64.b64encode(account.encode()).decode()}"}
        request = urllib.request.Request(
            settings.kafka_oauth_url, urlencode(form).encode(), headers
        )
        asked_at = time.time()
        try:
            with urllib.request.build_opener(_NoRedirects).open(request, None, _ASK_SECONDS) as got:
                answer = msgspec.json.decode(got.read(_ANSWER_BYTES), type=_Answer, strict=False)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code >= 500 or error.code in (408, 429):
                raise Interrupted(f"kafka_oauth_url answered {error.code}") from None
            raise UserError(
                f"kafka_oauth_url answered {error.code}. Check it, kafka_oauth_scope, "
                "kafka_sasl_username and the password."
            ) from None
        except (OSError, HTTPException) as error:
            raise Interrupted(f"Cannot reach kafka_oauth_url: {error}") from None
        except ValueError:
            answer = _Answer("")
        if not (_TOKEN.fullmatch(answer.access_token) and 0 < answer.expires_in < 2**31):
            raise UserError("kafka_oauth_url gave no token. It must be a token endpoint.")
        return Token(answer.access_token, asked_at + answer.expires_in)


def _check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        is_local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
        if (is_local or (parts.scheme == "https" and parts.hostname)) and not parts.username:
            return
    except ValueError:
        pass
    # Not quoted, since a URL may hold a password.
    raise UserError("kafka_oauth_url must be https://HOST/PATH, as the secret is sent there.")


def _extensions(text: str) -> dict[str, str]:
    matches = [_EXTENSION.fullmatch(pair.strip()) for pair in text.split(",")] if text else []
    if not all(matches):
        raise UserError("kafka_oauth_extensions must be NAME=VALUE, or several with commas.")
    return {match[1]: match[2] for match in matches if match}
