"""Replicas of relot on topics of their own, with clients that share no code with them."""

import json
import signal
import subprocess
import sys
import uuid
from contextlib import closing
from functools import cached_property
from pathlib import Path

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
)

from tests.support.events import TODAY, as_bytes
from tests.support.processes import RELOT, Server, environment, eventually, free_port, relot

FAULTY = [sys.executable, str(Path(__file__).with_name("faulty.py"))]
ROLES = "input", "output", "rejected", "state"


class Replica(Server):
    def ready(self):
        eventually(self.is_ready, 120)
        return self

    def said(self, text):
        return text in self.log.read_text()

    def gauge(self, name):
        lines = self.request("/metrics")[1].decode().splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"{name} "))

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(60)


class Deployment:
    """Topics are named by role: input, output, rejected or state."""

    def __init__(self, broker, folder, prints_logs=True):
        self.broker, self.folder, self._prints_logs = broker, folder, prints_logs
        self.name = f"t{uuid.uuid4().hex[:8]}"
        self.settings = {
            "kafka": broker.address,
            "kafka_group": self.name,
            "kafka_partitions": 1,
            "kafka_session_timeout": 2,
            "today": TODAY,
            "solver": "highs",
            "rescue_time_limit": 10,
            "log_format": "text",
        } | {f"kafka_{role}_topic": self.topic(role) for role in ROLES}
        self.client = {
            "bootstrap.servers": broker.address,
            "log_level": 0,
            # So that a frozen broker is soon left.
            "socket.timeout.ms": 4_000,
            "socket.connection.setup.timeout.ms": 4_000,
            "topic.metadata.refresh.interval.ms": 1_000,
            "metadata.max.age.ms": 900_000,
            "reconnect.backoff.max.ms": 500,
        }
        self._replicas = []

    @cached_property
    def admin(self):
        """`del` it when a broker goes, since it would keep to that one."""
        return AdminClient({"bootstrap.servers": self.broker.address, "log_level": 0})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for replica in self._replicas:
            replica.stop(signal.SIGKILL)
            if self._prints_logs:
                print(replica.log.read_text()[-3_000:])

    def topic(self, role):
        return f"{self.name}.{role}"

    def variables(self, **settings):
        return {f"RELOT_{k.upper()}": str(v) for k, v in (self.settings | settings).items()}

    def start(self, fault=None, **settings):
        """A replica, which is not ready yet. See faulty.py for the faults."""
        port = free_port()
        log = self.folder / f"relot-{port}.log"
        command = [*FAULTY, fault, self.folder] if fault else RELOT
        variables = environment(**self.variables(**{"http": f"127.0.0.1:{port}"} | settings))
        with log.open("wb") as errors:
            process = subprocess.Popen([*command, "run"], stderr=errors, env=variables)
        self._replicas.append(Replica(process, port, log))
        return self._replicas[-1]

    def refusal(self, **settings):
        """What a replica says as it exits for a user's mistake."""
        replica = self.start(**settings)
        assert replica.process.wait(120) == 2
        assert not replica.said("Traceback")
        return replica.log.read_text().rpartition("Error: ")[2]

    def relot(self, *arguments, input=b"", **settings):
        return relot(*arguments, input=input, env=self.variables(**settings))

    def create(self, role, partitions=1, copies=None, **config):
        name = self.topic(role)
        config = {key.replace("_", "."): value for key, value in config.items()}
        topic = NewTopic(name, partitions, copies or self.broker.copies, config=config)
        self.admin.create_topics([topic])[name].result()
        eventually(lambda: self.partitions(role) == partitions)

    def delete(self, role):
        self.admin.delete_topics([self.topic(role)])[self.topic(role)].result()
        eventually(lambda: not self.partitions(role))

    def expire(self, role, up_to=None):
        """Deletes records as retention would: all, or those before each partition's offset."""
        up_to = up_to or dict.fromkeys(range(self.partitions(role)), -1)
        places = [TopicPartition(self.topic(role), *place) for place in up_to.items()]
        return [done.result().low_watermark for done in self.admin.delete_records(places).values()]

    def configure(self, role, **config):
        entries = [
            ConfigEntry(key.replace("_", "."), value, incremental_operation=AlterConfigOpType.SET)
            for key, value in config.items()
        ]
        resource = ConfigResource("topic", self.topic(role), incremental_configs=entries)
        self.admin.incremental_alter_configs([resource])[resource].result()

    def setting(self, role, name):
        resource = ConfigResource("topic", self.topic(role))
        return self.admin.describe_configs([resource])[resource].result()[name].value

    def partitions(self, role):
        topic = self.admin.list_topics(timeout=60).topics.get(self.topic(role))
        return len(topic.partitions) if topic else 0

    def producer(self, **config):
        usual = {"enable.idempotence": True, "partitioner": "murmur2", "message.max.bytes": 10**7}
        return Producer(self.client | usual | {k.replace("_", "."): v for k, v in config.items()})

    def write(self, role, *records, **config):
        """Each record is the keywords of `produce`."""
        producer, errors = self.producer(**config), []
        for record in records:
            producer.produce(self.topic(role), on_delivery=lambda e, _: errors.append(e), **record)
        producer.flush(120)
        assert errors == [None] * len(records)

    def send(self, *events, site="main", **config):
        self.write("input", *({"key": site, "value": as_bytes(e)} for e in events), **config)

    def records(self, role, isolation="read_committed"):
        own = {"group.id": "test", "enable.auto.commit": False, "enable.partition.eof": True}
        own |= {"isolation.level": isolation, "fetch.wait.max.ms": 10}
        unread, records = set(range(self.partitions(role))), []
        with closing(Consumer(self.client | own)) as consumer:
            consumer.list_topics(self.topic(role), timeout=60)  # or it waits for a timer
            consumer.assign([TopicPartition(self.topic(role), n, OFFSET_BEGINNING) for n in unread])
            while unread:
                record = consumer.poll(60)
                assert record is not None
                if not record.error():
                    records.append(record)
                elif record.error().code() == KafkaError._PARTITION_EOF:
                    unread.discard(record.partition())
        return records

    def events(self, role="output", at_least=0):
        """All that is committed, once there is that much."""

        def enough():
            records = self.records(role)
            return len(records) >= at_least and [[json.loads(r.value()) for r in records]]

        return eventually(enough, 120)[0]

    def orders(self, at_least):
        return [event["data"]["order"] for event in self.events(at_least=at_least)]
