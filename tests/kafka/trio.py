"""Three Apache Kafka nodes on loopback. Each is a broker and a controller, so one may be lost."""

import json
import signal
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from tests.kafka.broker import Broker, free_ports
from tests.support.processes import eventually

_SHARED = {
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    # A third of the usual time-outs, so that a fault takes seconds.
    "broker.heartbeat.interval.ms": 500,
    "broker.session.timeout.ms": 3_000,
    "replica.lag.time.max.ms": 10_000,
    "replica.fetch.backoff.ms": 200,
    "replica.socket.timeout.ms": 5_000,
    "log.index.size.max.bytes": 100_000,
}


class Trio:
    copies = 3

    def __init__(self, folder):
        ports = free_ports(6)
        voters = ",".join(f"{n}@127.0.0.1:{ports[n]}" for n in range(3))
        self.brokers = []
        self._folder = folder
        for n in range(3):
            (folder / str(n)).mkdir()
            own = {"node.id": n, "controller.quorum.voters": voters}
            self.brokers.append(Broker(folder / str(n), {}, _SHARED | own, ports[n::3]))
        self.address = ",".join(broker.address for broker in self.brokers)

    def leader(self, topic, partition=0):
        return self.brokers[self.await_sync()[topic].partitions[partition].leader]

    def controller(self):
        files = self._folder.glob("*/data/__cluster_metadata-0/quorum-state")
        states = [json.loads(file.read_text()) for file in files]
        return self.brokers[max((s["leaderEpoch"], s["leaderId"]) for s in states)[1]]

    def await_sync(self):
        """The topics, once all three brokers are up and every copy is in sync."""

        def in_sync():
            with suppress(KafkaException):
                found = client.list_topics(timeout=2)
                partitions = [p for t in found.topics.values() for p in t.partitions.values()]
                if len(found.brokers) == 3 and all(
                    len(p.isrs) == len(p.replicas) for p in partitions
                ):
                    return [found.topics]
            return None

        client = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
        return eventually(in_sync, 180)[0]

    @contextmanager
    def without(self, broker, how=signal.SIGKILL):
        """The broker is killed, or frozen with SIGSTOP, and is back afterwards."""
        broker.stop(how) if how == signal.SIGKILL else broker.send_signal(how)
        try:
            yield
        finally:
            broker.start() if how == signal.SIGKILL else broker.send_signal(signal.SIGCONT)


@contextmanager
def running_trio():
    with tempfile.TemporaryDirectory(prefix="relot-kafka-") as folder:
        trio = Trio(Path(folder))
        try:
            for broker in trio.brokers:
                broker.launch()
            for broker in trio.brokers:
                broker.await_start()
            trio.await_sync()
            yield trio
        finally:
            for broker in trio.brokers:
                broker.stop(signal.SIGKILL)
