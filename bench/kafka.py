"""Rates, latency and failover with durable commits, on a broker of its own.

Every run is `relot run` as a user starts it, with a book of the paper's size loaded, and every time
is taken outside it: from an event going in to its reservation coming out.
"""

import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median, quantiles

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from bench import routine
from bench.routine import RELOT, RUN, probe, process, read_up_to
from relot.simulation.case_study import case_study
from tests.kafka.broker import running_broker
from tests.support import events as make

_ROUNDS = 3
_PROBES = 300
_PATIENCE = 120  # seconds


def measure(events: int = 20_000) -> dict[str, str]:
    """Each rate is the median of a few rounds, of so many events each."""
    book = case_study(seed=1)
    load, rounds = routine.loading(book), routine.quiet_rounds(book, _ROUNDS, events)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with running_broker() as broker:
            on_kafka, delays = _on_kafka(broker.address, folder, load, rounds)
            bare = [_bare(broker.address, folder, *round) for round in enumerate(rounds)]
        with routine.piped(folder / "state", book) as daemon:
            embedded = list(map(daemon.rate, rounds))

    def rate(rates: list[float]) -> str:
        return f"{median(rates):,.0f} ({min(rates):,.0f} to {max(rates):,.0f})"

    return {
        "Bare Faust agent, events/s": rate(bare),
        "On Kafka, events/s": rate(on_kafka),
        "Embedded, events/s": rate(embedded),
        "On Kafka / bare": f"{median(on_kafka) / median(bare):.2f}×",
        "Embedded / bare": f"{median(embedded) / median(bare):.2f}×",
        **delays,
    }


def _bare(address: str, folder: Path, number: int, stream: list[bytes]) -> float:
    topic = f"bare-{number}"
    _Client(address, topic).send(stream)
    arguments = "-m", "bench.bare_faust", address, topic, len(stream), folder / "faust"
    with process(sys.executable, *arguments, stdout=subprocess.PIPE) as agent:
        return float(agent.stdout.readline())


class _Client:
    """Creates a topic of one partition, and writes to it."""

    def __init__(self, address: str, topic: str) -> None:
        self._settings = {"bootstrap.servers": address, "log_level": 0}
        self._topic = topic
        admin = AdminClient(self._settings)
        admin.create_topics([NewTopic(topic, 1, 1)])[topic].result()
        self._producer = Producer(self._settings | {"enable.idempotence": True, "linger.ms": 0})

    def send(self, events: list[bytes]) -> None:
        self._write(self._producer, events)

    def release_at_once(self, events: list[bytes]) -> None:
        """They become visible as this returns, so the time to write them is not counted."""
        producer = Producer(self._settings | {"transactional.id": "bench"})
        producer.init_transactions()
        producer.begin_transaction()
        self._write(producer, events)
        producer.commit_transaction()

    def reader(self) -> Consumer:
        own = {"group.id": "bench", "isolation.level": "read_committed", "fetch.wait.max.ms": 100}
        consumer = Consumer(self._settings | own | {"fetch.queue.backoff.ms": 1})
        consumer.assign([TopicPartition(self._topic, 0, OFFSET_BEGINNING)])
        return consumer

    def _write(self, producer: Producer, events: list[bytes]) -> None:
        for number, event in enumerate(events, 1):
            producer.produce(self._topic, event, "main")
            if number % 50_000 == 0:
                producer.flush()
        producer.flush()


def _on_kafka(
    address: str, folder: Path, load: list[bytes], rounds: list[list[bytes]]
) -> tuple[list[float], dict[str, str]]:
    client, output = _Client(address, "relot.events"), _Client(address, "relot.reservations")
    with ExitStack() as stack:
        reader = stack.enter_context(closing(output.reader()))
        logs: dict[subprocess.Popen, Path] = {}

        def read() -> bytes:
            record = reader.poll(_PATIENCE)
            return b"" if record is None else record.value()

        def round_trip(name: str, events: list[bytes]) -> float:
            began = time.perf_counter()
            client.send(events)
            read_up_to(name, read)
            return time.perf_counter() - began

        def start_replica() -> None:
            log = folder / f"replica-{len(logs)}.log"
            flags = "--kafka", address, "--http", "127.0.0.1:0"
            errors = stack.enter_context(log.open("wb"))
            logs[stack.enter_context(process(*RELOT, *RUN, *flags, stderr=errors))] = log
            deadline = time.monotonic() + _PATIENCE
            while "Holding partitions" not in log.read_text():
                if time.monotonic() > deadline:
                    raise RuntimeError(f"relot did not start:\n{log.read_text()}")
                time.sleep(0.1)

        def failover(how: signal.Signals) -> float:
            start_replica()
            time.sleep(1)  # for the other replica to hear of the new assignment
            round_trip(f"before {how.name}", probe(f"before {how.name}"))
            (owner,) = [
                replica
                for replica, log in logs.items()
                if replica.poll() is None
                and log.read_text().rpartition("Holding partitions ")[2].startswith("[0]")
            ]
            began = time.perf_counter()
            owner.send_signal(how)
            time.sleep(0.2)  # or the old owner might still answer
            round_trip(how.name, probe(how.name))
            seconds = time.perf_counter() - began
            owner.wait()
            return seconds

        start_replica()
        round_trip("loaded", load + probe("loaded"))
        rates = []
        for number, stream in enumerate(rounds):
            client.release_at_once(stream + probe(f"end {number}"))
            began = time.perf_counter()
            rates.append(routine.rate(stream, began, read_up_to(f"end {number}", read)))

        delays = []
        client.send([make.as_bytes(make.classified("probed/A", _PROBES))])
        for name in map("probe {}".format, range(_PROBES)):
            time.sleep(0.02)
            order = make.committed(name, make.LATER, ("probed", 1))
            delays.append(1_000 * round_trip(name, [make.as_bytes(order)]))
        return rates, {
            "Produce to consume, median": f"{median(delays):.0f} ms",
            "Produce to consume, p99": f"{quantiles(delays, n=100)[98]:.0f} ms",
            "Failover after SIGTERM": f"{failover(signal.SIGTERM):.1f} s",
            "Failover after `kill -9`": f"{failover(signal.SIGKILL):.1f} s",
        }
