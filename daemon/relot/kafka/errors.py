"""Which of Kafka's errors may pass, and which need a person."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import KafkaError, KafkaException

from relot.domain.errors import UserError

# For the topics that relot creates. Kafka's default, 1 MB, is less than an explanation can take.
RECORD_BYTES = 32_000_000

_GRANT = "Grant relot's account the rights that docs/guides/kafka.md lists."
_ENLARGE = f"Raise the topic's max.message.bytes; relot asks for {RECORD_BYTES} for its own."
_CREATE = "Mend kafka_partitions and kafka_replication_factor, or create the topic yourself."
_MENDS = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED: _GRANT,
    KafkaError.GROUP_AUTHORIZATION_FAILED: _GRANT,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: _GRANT,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: _GRANT,
    KafkaError.MSG_SIZE_TOO_LARGE: _ENLARGE,
    KafkaError.RECORD_LIST_TOO_LARGE: _ENLARGE,
    KafkaError.INVALID_REPLICATION_FACTOR: _CREATE,
    KafkaError.INVALID_PARTITIONS: _CREATE,
    KafkaError.POLICY_VIOLATION: _CREATE,
    KafkaError.INVALID_CONFIG: _CREATE,
    KafkaError.TOPIC_EXCEPTION: "Choose another name for the topic.",
    KafkaError.INVALID_RECORD: "Turn off the broker's validation of relot's topics.",
    KafkaError.INVALID_TIMESTAMP: "Set this machine's clock.",
    KafkaError.INVALID_TRANSACTION_TIMEOUT: "Raise transaction.max.timeout.ms to 60000 or more.",
    KafkaError._UNSUPPORTED_FEATURE: "Upgrade the brokers.",
    KafkaError._INVALID_ARG: "Mend the kafka_* settings.",
}
_FENCED = KafkaError._FENCED, KafkaError.INVALID_PRODUCER_EPOCH, KafkaError.PRODUCER_FENCED


class Interrupted(Exception):
    """Kafka did not do it, or did not say that it had. Starting afresh may work."""


@contextmanager
def trying(action: str) -> Iterator[None]:
    """Raises UserError or Interrupted for whatever librdkafka raises."""
    try:
        yield
    except (KafkaException, SystemError) as raised:
        exception: BaseException | None = raised
        # The client calls back even with a fatal error pending, which Python then wraps.
        while isinstance(exception, SystemError):
            exception = exception.__cause__
        if not isinstance(exception, KafkaException):
            raise
        error: KafkaError = exception.args[0]
        cause = error.str().rstrip(".")
        if mend := _MENDS.get(error.code()):
            raise UserError(f"Cannot {action}: {cause}. {mend}") from exception
        fenced = "fenced by another owner: " if error.code() in _FENCED else ""
        raise Interrupted(f"Cannot {action}: {fenced}{cause}") from exception


@contextmanager
def no_second_try(mend: str = "") -> Iterator[None]:
    """For a command, which ends where a daemon would start afresh."""
    try:
        yield
    except Interrupted as error:
        raise UserError(f"{error}. {mend}".rstrip()) from error
