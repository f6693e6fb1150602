"""librdkafka's admin client, replaced whenever it may be holding on to a dead broker."""

import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient

from relot.domain.errors import UserError
from relot.kafka.connection import Connection
from relot.kafka.errors import Interrupted, trying

T = TypeVar("T")

_FAILOVER_SECONDS = 15  # brokers take 9 s, by default, to give up on one of their number
_PAUSE_SECONDS = 0.5
_ABOUT_A_MEMBER = re.compile(r"\S+/\d+: ")  # HOST:PORT/ID, and not HOST:PORT/bootstrap


class Admin:
    """A client, with what it has said about its connections."""

    def __init__(self, connection: Connection, has_worked: bool) -> None:
        self._connection = connection
        self.complaints: list[KafkaError] = []
        self.has_worked = has_worked  # this client, or one before it
        with trying("set up the Kafka client"):
            self.client = AdminClient(connection.for_admin(self.complaints.append))

    def result(self, asked: Future[T]) -> T:
        while not wait([asked], timeout=0.05).done:
            self.client.poll(0)
            # Once it has worked, a refusal is more likely the broker's passing trouble than ours.
            for complaint in () if self.has_worked else self.complaints:
                _stop_if_refused(complaint, self._connection)
            if self.is_cut_off():
                causes = [c for c in self.complaints if c.code() != KafkaError._ALL_BROKERS_DOWN]
                raise self._lost((causes or self.complaints)[-1])
            for complaint in self.complaints:
                # It may be waiting for that very broker, and would spin until its time is up.
                if _ABOUT_A_MEMBER.match(complaint.str()):
                    raise self._lost(complaint)
        return asked.result()

    def is_cut_off(self) -> bool:
        return any(c.code() == KafkaError._ALL_BROKERS_DOWN for c in self.complaints)

    def _lost(self, complaint: KafkaError) -> KafkaException:
        cause = self._connection.certificate_fault(complaint) or complaint.str()
        return KafkaException(KafkaError(KafkaError._TRANSPORT, cause))


class Admins:
    """Threads take turns, so that a client can be destroyed as soon as it has failed."""

    def __init__(self, connection: Connection, stopping: threading.Event) -> None:
        self._connection = connection
        self._stopping = stopping
        self._admin: Admin | None = None
        self._has_worked = False
        self._turn = threading.RLock()

    def ask(self, action: str, question: Callable[[Admin], T]) -> T:
        """Tries for as long as the brokers may need to replace a leader, unless none is up."""
        deadline = time.monotonic() + _FAILOVER_SECONDS
        while True:
            with self._turn:
                if self._stopping.is_set():
                    raise Interrupted(f"Cannot {action}: relot is stopping")
                admin, is_new = self._sound()
                try:
                    with trying(action):
                        answer = question(admin)
                except Interrupted:
                    self.forget()
                    if (is_new and admin.is_cut_off()) or time.monotonic() > deadline:
                        raise
                else:
                    self._has_worked = admin.has_worked = True
                    admin.complaints.clear()
                    return answer
            self._stopping.wait(_PAUSE_SECONDS)

    def forget(self) -> None:
        """A client keeps to a dead controller or leader for minutes, and reconnects in a spin."""
        with self._turn:
            if self._admin:
                del self._admin.client  # now, though a traceback may keep its owner
            self._admin = None

    def _sound(self) -> tuple[Admin, bool]:
        """A client that has lost no connection since its last answer, and whether it is new."""
        if self._admin:
            self._admin.client.poll(0)
            if not self._admin.complaints:
                return self._admin, False
            self.forget()
        self._admin = Admin(self._connection, self._has_worked)
        return self._admin, True


def _stop_if_refused(complaint: KafkaError, connection: Connection) -> None:
    if "Broker transport failure" in complaint.str():  # it went away in the middle of a login
        return
    if fault := connection.certificate_fault(complaint):
        raise UserError(f"Cannot connect to Kafka: {fault}")
    if complaint.code() == KafkaError._AUTHENTICATION:
        mend = "Check kafka_sasl_mechanism, kafka_sasl_username and the password, or the token."
    elif "certificate" in complaint.str():
        mend = "Check kafka_ca_file, kafka_cert_file and the broker's host name."
    else:
        return
    raise UserError(f"Cannot connect to Kafka: {complaint.str()}. {mend}")
