"""`python faulty.py FAULT FOLDER run`: relot with one thing going wrong.

A fault of the commit strikes the second transaction that publishes something.
"""

import os
import signal
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from datetime import date
from pathlib import Path

from aiokafka import AIOKafkaConsumer
from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from relot.cli.main import main
from relot.engine.site import Site
from relot.kafka import admin, inbox, journal
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock

fault, folder = sys.argv.pop(1), Path(sys.argv.pop(1))
solve, offer = Optimizer.solve, inbox.Inbox.offer
parcels = 0


def die():
    os.kill(os.getpid(), signal.SIGKILL)


class FaultyProducer(Producer):
    publishing = False
    commits = 0

    def produce(self, topic, *arguments, **options):
        self.publishing |= topic.endswith(".output")
        super().produce(topic, *arguments, **options)

    def commit_transaction(self, timeout):
        publishing, self.publishing = self.publishing, False
        FaultyProducer.commits += publishing
        if not publishing or FaultyProducer.commits != 2:
            return super().commit_transaction(timeout)
        self.flush()
        match fault:
            case "die before the commit":
                die()
            case "die during the commit":
                with suppress(KafkaException):
                    super().commit_transaction(0.001)
                die()
            case "die after the commit":
                super().commit_transaction()
                die()
            case "lose the answer to the commit":
                super().commit_transaction()
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "no answer", fatal=True))
            case "freeze before the commit":
                (folder / "frozen").touch()
                signal.pthread_kill(threading.get_ident(), signal.SIGSTOP)
        return super().commit_transaction(timeout)


class ManagedAdmin(AdminClient):
    """A broker's own policy would be a Java class, so this one is applied on the way to it."""

    def create_topics(self, topics, **options):
        (topic,) = topics
        if "segment.ms" in topic.config or int(topic.config.get("max.message.bytes", 0)) > 2**23:
            declined = Future()
            declined.set_exception(KafkaException(KafkaError(KafkaError.POLICY_VIOLATION)))
            return {topic.topic: declined}
        return super().create_topics(topics, **options)


def slow_solve(*arguments, **options):
    (folder / "solving").touch()
    while not (folder / "solved").exists():
        time.sleep(0.05)
    return solve(*arguments, **options)


def lossy_offer(self, parcel):
    global parcels
    parcels += 1
    if parcels % 2 == 0:
        offer(self, parcel)


match fault:
    case "solve slowly":
        Optimizer.solve = slow_solve
    case "drop every other fetch":
        inbox.Inbox.offer = lossy_offer
    case "read the day from a file":
        Clock.today = lambda _: date.fromisoformat(os.readlink(folder / "today"))
    case "tire of standing by":  # in a second, and not in aiokafka's five minutes
        AIOKafkaConsumer.__init__.__kwdefaults__["max_poll_interval_ms"] = 1_000
    case "meet a managed service":
        admin.AdminClient = ManagedAdmin
    case "crash in the engine":
        Site.handle = lambda *_: 1 / 0
    case _:
        journal.Producer = FaultyProducer
main()
