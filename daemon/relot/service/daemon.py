"""What the web server and the metrics see of a running daemon, embedded or on Kafka."""

from collections.abc import Sequence
from typing import Literal, Protocol

from relot.engine.commit import Commit
from relot.engine.engine import Engine


class Daemon(Protocol):
    """These are called from other threads during a solve, so none of them may block."""

    @property
    def mode(self) -> Literal["embedded", "kafka"]: ...

    def engines(self) -> Sequence[Engine]:
        """The restored engines that this process holds now."""

    def trouble(self) -> str | None:
        """Why the daemon is not ready, or None if it is."""

    def lag(self) -> int:
        """How many input events are known to be waiting."""


class Observer(Protocol):
    def restored(self, seconds: float) -> None: ...

    def committed(self, commit: Commit) -> None:
        """Called once the commit is durable, on the thread that made it."""


class KafkaObserver(Observer, Protocol):
    def saw_topics(self, *, stalled: int, at_risk: int) -> None:
        """Partitions with too few copies in sync, and topics that a broker's loss could damage."""
