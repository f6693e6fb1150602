"""Two replicas on three brokers, under traffic, and the faults that can be dealt to them."""

import re
import signal
import time
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple

from tests.kafka.deployment import ROLES, Deployment
from tests.kafka.traffic import CALENDAR, PARTITIONS, Traffic
from tests.support.processes import eventually

_SIGNALS = {"kill": signal.SIGKILL, "freeze": signal.SIGSTOP}
_COORDINATORS = {
    "transaction coordinator": "__transaction_state",
    "group coordinator": "__consumer_offsets",
}


class Fault(NamedTuple):
    broker: str  # kill or freeze
    target: str  # the leader of a topic, named by its role, or a coordinator, or the controller
    replica: str | None = None  # what befalls the partition's owner at the same moment

    def __str__(self):
        target = f"{self.target} leader" if self.target in ROLES else self.target
        return f"{self.broker} the {target}" + (
            f", {self.replica} the owner" if self.replica else ""
        )


FAULTS = [
    Fault(*fault)
    for fault in product(_SIGNALS, [*ROLES, *_COORDINATORS, "controller"], [None, *_SIGNALS])
]


class Ordeal:
    def __init__(self, kafka, traffic, replicas):
        self.kafka, self.traffic, self.replicas = kafka, traffic, replicas
        self._trio = kafka.broker

    def progresses(self):
        return self.traffic.progresses(self._check_replicas)

    @contextmanager
    def suffering(self, fault, partition=0):
        """The fault lasts for the block. Afterwards all is up again, and has caught up."""
        # With its old input gone, a partition that forgot its state could not rebuild it.
        decided = self.progresses()
        self._trio.await_sync()
        vars(self.kafka).pop("admin", None)
        self.kafka.expire("input", decided)
        del self.kafka.admin
        broker, owner = self._broker(fault.target, partition), self._owner(partition)
        if fault.replica:
            self.replicas.remove(owner)
            owner.process.send_signal(_SIGNALS[fault.replica])
        with self._trio.without(broker, _SIGNALS[fault.broker]):
            yield
            if fault.replica == "kill":
                self.replicas.append(self.kafka.start())
            elif fault.replica == "freeze":
                owner.process.send_signal(signal.SIGCONT)
                self.replicas.append(owner)
        self.progresses()

    def stall(self, fault, partition=0):
        """Seconds until all partitions decide again, while the fault lasts."""
        with self.suffering(fault, partition):
            began = time.monotonic()
            self.progresses()
            return time.monotonic() - began

    def audit(self):
        """The last events are decided by a new replica, so the stored state is audited too."""
        self._trio.await_sync()
        for replica in self.replicas:
            assert replica.ready().stop() == 0
        self.replicas[:] = [self.kafka.start().ready()]
        self.progresses()
        vars(self.kafka).pop("admin", None)
        return self.traffic.audit()

    def _broker(self, target, partition):
        if target == "controller":
            return self._trio.controller()
        if target in _COORDINATORS:
            return self._trio.leader(_COORDINATORS[target])  # each has one partition
        return self._trio.leader(self.kafka.topic(target), partition)

    def _owner(self, partition):
        """Once the replicas have shared out the partitions."""

        def owner():
            self._check_replicas()
            held = {replica: _held(replica) for replica in self.replicas}
            if all(held.values()) and sum(map(len, held.values())) == PARTITIONS:
                return next((r for r in held if partition in held[r] and r.is_ready()), None)
            return None

        return eventually(owner, 180)

    def _check_replicas(self):
        for replica in self.replicas:
            assert replica.process.poll() is None, replica.log.read_text()[-3_000:]


@contextmanager
def ordeal(trio, folder, seed=0):
    with Deployment(trio, folder, prints_logs=False) as kafka:
        kafka.settings |= {k: v for k, v in CALENDAR._asdict().items() if v is not None}
        kafka.settings |= {"kafka_partitions": PARTITIONS, "kafka_session_timeout": 3}
        replicas = [kafka.start(), kafka.start()]
        for replica in replicas:
            replica.ready()
        # The state is compacted as it goes, as a plant's is.
        kafka.configure("state", segment_ms="20000", min_cleanable_dirty_ratio="0.1")
        with Traffic(kafka, seed) as traffic:
            yield Ordeal(kafka, traffic, replicas)


def _held(replica):
    latest = re.findall(r"Holding partitions \[(.*)\]", replica.log.read_text())[-1:]
    return {int(number) for number in re.findall(r"\d+", "".join(latest))}
