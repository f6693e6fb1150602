"""One configuration, spelt for both clients: librdkafka and aiokafka."""

import asyncio
import logging
import re
import time
from collections.abc import Callable, Iterable
from typing import Any

from aiokafka.abc import AbstractTokenProvider  # type: ignore[import-untyped]
from aiokafka.errors import KafkaConnectionError  # type: ignore[import-untyped]
from confluent_kafka import KafkaError

from relot.domain.errors import UserError
from relot.kafka.errors import RECORD_BYTES, Interrupted
from relot.kafka.tls import Tls
from relot.kafka.tokens import Tokens
from relot.service.settings import Settings

# Left to itself it writes past the log format, and relot reports its errors anyway.
_librdkafka_log = logging.getLogger("librdkafka")
_librdkafka_log.disabled = True

_SERVER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):([0-9]{1,5})")
_REFUSED = re.compile(r"\w+://(\S+:[0-9]+)/\w+: .*certificate verify failed")
_TLS_SETTINGS = "kafka_ca_file", "kafka_cert_file", "kafka_key_file"
_SASL_SETTINGS = "kafka_sasl_username", "kafka_sasl_password", "kafka_sasl_password_file"
_OAUTH_SETTINGS = tuple(
    f"kafka_oauth_{name}" for name in ("url", "scope", "extensions", "token_file")
)


class Connection:
    """Raises UserError if the settings contradict each other or name a file that is no good."""

    def __init__(self, settings: Settings) -> None:
        servers = _servers(settings.kafka)
        protocol = settings.kafka_security_protocol
        self.name = ",".join(servers)
        self._named = servers
        self._tls: Tls | None = None
        self._tokens: Tokens | None = None
        self._group = settings.kafka_group
        # How long a broker may be silent before its connection is given up.
        self.patience = min(max(settings.kafka_session_timeout, 4), 10)
        self._librdkafka: dict[str, Any] = {
            "bootstrap.servers": self.name,
            "security.protocol": protocol,
            "client.id": "relot",
            "reconnect.backoff.max.ms": 1_000,
            "socket.timeout.ms": round(self.patience * 1_000),
            "socket.connection.setup.timeout.ms": round(self.patience * 1_000),
            # A frozen broker closes no connection, so nothing else tells that it leads no more.
            "topic.metadata.refresh.interval.ms": round(self.patience * 500),
            "metadata.max.age.ms": 900_000,
            "logger": _librdkafka_log,
            "log_level": 0,
        }
        self._aiokafka: dict[str, Any] = {
            "bootstrap_servers": servers,
            "security_protocol": protocol.upper(),
        }
        if protocol.endswith("ssl"):
            self._use_tls(settings)
        else:
            _refuse_unused(
                settings, _TLS_SETTINGS, 'kafka_security_protocol must be "ssl" or "sasl_ssl"'
            )
        if not protocol.startswith("sasl"):
            needed = 'kafka_security_protocol must be "sasl_ssl" or "sasl_plaintext"'
            _refuse_unused(settings, _SASL_SETTINGS + _OAUTH_SETTINGS, needed)
        elif settings.kafka_sasl_mechanism == "OAUTHBEARER":
            self._use_tokens(Tokens(settings))
        else:
            _refuse_unused(settings, _OAUTH_SETTINGS, 'kafka_sasl_mechanism must be "OAUTHBEARER"')
            self._use_password(settings)

    def learn(self, brokers: Iterable[tuple[str, int]]) -> None:
        """New clients may start from these too, as the one that was named may be the dead one."""
        known = [f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for host, port in brokers]
        servers = list(dict.fromkeys(self._named + known))
        self._librdkafka["bootstrap.servers"] = ",".join(servers)
        self._aiokafka["bootstrap_servers"] = servers

    def check_certificates(self) -> None:
        """aiokafka may refuse what librdkafka takes, and would only say that it cannot connect."""
        if self._tls:
            self._tls.check(self._aiokafka["bootstrap_servers"])

    def certificate_fault(self, complaint: KafkaError) -> str | None:
        """librdkafka has the same words for every certificate that it refuses."""
        refused = _REFUSED.match(complaint.str())
        return self._tls.explain(refused[1]) if self._tls and refused else None

    def for_admin(self, on_error: Callable[[KafkaError], None]) -> dict[str, Any]:
        return self._for_librdkafka() | {"error_cb": on_error}

    def for_producer(self) -> dict[str, Any]:
        return self._for_librdkafka() | {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",  # as Java's, which librdkafka's default is not
            "compression.type": "lz4",
            "message.max.bytes": RECORD_BYTES,
            "allow.auto.create.topics": False,
            "socket.nagle.disable": True,
        }

    def for_sender(self, seconds: int = 30) -> dict[str, Any]:
        """For input events. The usual wait for a delivery outlasts a change of leader."""
        return self.for_producer() | {
            "message.timeout.ms": seconds * 1_000,
            "enable.gapless.guarantee": True,  # no event may overtake one that failed
        }

    def for_reader(self) -> dict[str, Any]:
        return self._for_librdkafka() | {
            "group.id": self._group,  # never joined, but the client asks for its coordinator
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "isolation.level": "read_committed",
            "auto.offset.reset": "earliest",
            "fetch.wait.max.ms": 50,
            "fetch.queue.backoff.ms": 10,
        }

    def for_aiokafka(self) -> dict[str, Any]:
        return dict(self._aiokafka)

    def _for_librdkafka(self) -> dict[str, Any]:
        if self._tokens:
            self._tokens.current()  # the client would wait for one, and not say why there is none
        return self._librdkafka

    def _use_tls(self, settings: Settings) -> None:
        self._tls = Tls(settings, self.patience)
        self._aiokafka["ssl_context"] = self._tls.context
        given = {
            "ssl.ca.location": settings.kafka_ca_file,
            "ssl.certificate.location": settings.kafka_cert_file,
            "ssl.key.location": settings.kafka_key_file,
            "ssl.key.password": settings.secret("kafka_key_password"),
        }
        self._librdkafka |= {name: value for name, value in given.items() if value}

    def _use_tokens(self, tokens: Tokens) -> None:
        def give(_: str) -> tuple[str, float, str, dict[str, str]]:
            try:
                return *tokens.current(), "relot", tokens.extensions
            except Interrupted:
                # The client does not outlive an exception. This fails, and is soon asked again.
                return "expired", time.time() + 2, "relot", tokens.extensions

        self._tokens = tokens
        self._librdkafka |= {"sasl.mechanism": "OAUTHBEARER", "oauth_cb": give}
        self._aiokafka |= {
            "sasl_mechanism": "OAUTHBEARER",
            "sasl_oauth_token_provider": _Provider(tokens),
        }

    def _use_password(self, settings: Settings) -> None:
        mechanism, username = settings.kafka_sasl_mechanism, settings.kafka_sasl_username
        password = settings.secret("kafka_sasl_password")
        if not (username and password):
            raise UserError(
                "SASL needs kafka_sasl_username, and kafka_sasl_password or "
                "kafka_sasl_password_file."
            )
        self._librdkafka |= {
            "sasl.mechanism": mechanism,
            "sasl.username": username,
            "sasl.password": password,
        }
        self._aiokafka |= {
            "sasl_mechanism": mechanism,
            "sasl_plain_username": username,
            "sasl_plain_password": password,
        }


class _Provider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    async def token(self) -> str:
        try:
            return (await asyncio.to_thread(self._tokens.current)).text
        except Interrupted as error:
            raise KafkaConnectionError(str(error)) from error

    def extensions(self) -> dict[str, str]:
        return self._tokens.extensions


def _servers(text: str) -> list[str]:
    if not text:
        raise UserError("No broker is named. Pass --kafka HOST:PORT, or set RELOT_KAFKA.")
    servers = [server.strip() for server in text.split(",")]
    for server in servers:
        if not ((match := _SERVER.fullmatch(server)) and 0 < int(match[2]) < 2**16):
            # Not quoted, since a URL may hold a password.
            raise UserError("kafka must be HOST:PORT, or several with commas between them.")
    return servers


def _refuse_unused(settings: Settings, names: tuple[str, ...], needed: str) -> None:
    """Whoever sets these believes the connection to be secured."""
    for name in names:
        if getattr(settings, name):
            raise UserError(f"{name} is set, so {needed}.")
