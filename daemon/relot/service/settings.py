"""Every setting. `time_limit` in the file is `RELOT_TIME_LIMIT` and `--time-limit`."""

import ipaddress
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct

from relot.domain.errors import UserError
from relot.domain.rules import Rules, UrgentPolicy
from relot.domain.values import BadValue, optional_code
from relot.optimizer.backends.choice import SolverName, choose
from relot.optimizer.solve import Optimizer
from relot.service.profiles import ProfileName

SecretName = Literal["api_token", "kafka_key_password", "kafka_sasl_password"]
SaslMechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]
Days = Annotated[int, Meta(ge=0, le=36_500)]
KafkaName = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9._-]{1,200}\Z")]


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    # The model
    profile: ProfileName = ""
    p1: Annotated[float, Meta(ge=0, le=1)] = 0.5
    planning_days: Annotated[int, Meta(ge=1, le=36_500)] = 365
    delivery_days: Days = 15
    epsilon: Annotated[float, Meta(gt=0, lt=1)] = 0.001
    urgent_policy: UrgentPolicy = "first"
    default_grade: str = ""
    amount_cap: Annotated[float, Meta(gt=0, le=1e12)] | None = None
    overdue_days: Days | None = None
    overdue_weight: Annotated[float, Meta(ge=0.001, le=1_000)] = 1.0
    least_gain: Annotated[float, Meta(ge=0, le=10)] = 0.0
    reserve_days: Days | None = None
    lot_margin_days: Annotated[int, Meta(ge=0, le=365)] = 0
    grades: str = ""

    # The solver
    solver: SolverName = "auto"
    time_limit: Seconds = 10.0
    rescue_time_limit: Seconds = 1.0
    gap: Annotated[float, Meta(ge=0, lt=1)] = 1e-4
    threads: Annotated[int, Meta(ge=1, le=64)] = 2

    # The day
    time_zone: str = "UTC"
    today: date | None = None

    # The embedded daemon
    state: Annotated[str, Meta(min_length=1)] = "relot-state"
    input: str = ""
    output: str = ""
    outbox_days: Annotated[int, Meta(ge=1, le=36_500)] = 30

    # HTTP and logs
    http: str = ""
    http_advertised: str = ""
    api_token: str = ""
    api_token_file: str = ""
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    # Kafka
    kafka: str = ""
    kafka_group: KafkaName = "relot"
    kafka_input_topic: KafkaName = "relot.events"
    kafka_output_topic: KafkaName = "relot.reservations"
    kafka_rejected_topic: KafkaName = "relot.rejected"
    kafka_state_topic: KafkaName = "relot.state"
    kafka_create_topics: bool = True
    kafka_partitions: Annotated[int, Meta(ge=1, le=1_000)] = 6
    kafka_replication_factor: Annotated[int, Meta(ge=0, le=32)] = 0
    kafka_reset_position: bool = False
    kafka_session_timeout: Annotated[float, Meta(ge=1, le=300)] = 15.0
    kafka_security_protocol: Literal["plaintext", "ssl", "sasl_plaintext", "sasl_ssl"] = "plaintext"
    kafka_ca_file: str = ""
    kafka_cert_file: str = ""
    kafka_key_file: str = ""
    kafka_key_password: str = ""
    kafka_key_password_file: str = ""
    kafka_sasl_mechanism: SaslMechanism = "PLAIN"
    kafka_sasl_username: str = ""
    kafka_sasl_password: str = ""
    kafka_sasl_password_file: str = ""
    kafka_oauth_url: str = ""
    kafka_oauth_scope: str = ""
    kafka_oauth_token_file: str = ""
    kafka_oauth_extensions: str = ""

    def __post_init__(self) -> None:
        optional_code("default_grade", self.default_grade)
        grades = [optional_code("grades", grade) for grade in self.rules().ranked_grades()]
        if len(grades) == 1 or len(set(filter(None, grades))) < len(grades):
            raise BadValue("grades", 'must list two grades or more, each once, such as "1, 2, 3"')
        try:
            ZoneInfo(self.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise BadValue("time_zone", "is not a zone name such as Europe/Madrid") from None
        self.address()
        self.advertised_address()

    def secret(self, name: SecretName) -> str:
        """From the setting itself, or from the file that its twin names."""
        value: str = getattr(self, name)
        if not (path := getattr(self, f"{name}_file")):
            return value
        if value:
            raise UserError(f"{name} and {name}_file are both set. Keep one.")
        return read_secret(f"{name}_file", Path(path))

    def token(self) -> bytes:
        token = self.secret("api_token").strip().encode(errors="surrogateescape")
        if len(token.splitlines()) > 1:
            raise UserError("api_token must be one line.")
        return token

    def rules(self) -> Rules:
        rules = {field.name: getattr(self, field.name) for field in fields(Rules)}
        rules["default_grade"] = self.default_grade.strip()
        return Rules(**rules)

    def optimizer(self) -> Optimizer:
        backend = choose(self.solver)
        return Optimizer(backend, self.time_limit, self.rescue_time_limit, self.gap, self.threads)

    def address(self) -> Address | None:
        """Where to serve HTTP. A run that reads a file opens no port unless it is told to."""
        if not self.http:
            return None if self.input else Address("127.0.0.1", 8080)
        return parse_address("http", self.http)

    def advertised_address(self) -> Address | None:
        return (
            parse_address("http_advertised", self.http_advertised) if self.http_advertised else None
        )


def read_secret(setting: str, path: Path) -> str:
    try:
        lines = path.read_text("utf-8-sig").strip("\r\n").splitlines()
    except OSError as error:
        raise UserError(f"Cannot read {setting} {path}: {error.strerror}.") from error
    except UnicodeDecodeError:
        raise UserError(f"{setting} {path} is not UTF-8 text.") from None
    if len(lines) != 1 or not lines[0].strip():
        raise UserError(f"{setting} {path} must hold the secret on one line.")
    return lines[0]


def parse_address(setting: str, text: str) -> Address:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 2**16):
        raise BadValue(setting, "is not of the form HOST:PORT, such as 127.0.0.1:8080")
    return Address(host.strip("[]") or "127.0.0.1", int(port))
