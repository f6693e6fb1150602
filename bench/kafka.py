"""Rates, latency and failover with durable commits, on a broker of its own.

Every run is `relot run` as a user starts it, with a book of the paper's size loaded, and every time
is taken outside it: from an event going in to its reservation coming out.
"""

import fcntl
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import median, quantiles

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.simulation.case_study import FIRST_DAY, case_study
from tests.kafka.broker import running_broker
from tests.support import events as make

_ROOT = Path(__file__).parents[1]
_RUN = "-m", "relot", "run", "--today", str(FIRST_DAY), "--solver", "highs", "--time-limit", "2"
_RESOLVED = b'"relot.reallocation.completed"'
_ROUNDS = 3
_PROBES = 300
_PATIENCE = 120  # seconds


def measure(events: int = 20_000) -> dict[str, str]:
    """Each rate is the median of a few rounds, of so many events each."""
    book = case_study(seed=1)
    load = [encode_input(event) for event in book.events("bench")]
    stream = _quiet_stream(book, events * _ROUNDS)
    rounds = [stream[start : start + events] for start in range(0, len(stream), events)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with running_broker() as broker:
            on_kafka, delays = _on_kafka(broker.address, folder, load, rounds)
            bare = [_bare(broker.address, folder, *round) for round in enumerate(rounds)]
        embedded = _embedded(folder, load, rounds)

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


def _quiet_stream(book: Book, count: int) -> list[bytes]:
    """Lots, orders, returns and cancellations, of products that no urgent order wants."""
    rng = random.Random(1)
    urgent = [order for order in book.orders if (order.due_date - FIRST_DAY).days <= 15]
    contested = {line.product for order in urgent for line in order.lines}
    stock = [count for count in book.stock if count.product not in contested]
    stream = []
    for number in range(count):
        sublot = rng.choice(stock)
        name = f"{sublot.product}/{sublot.tone}/{sublot.caliber}"
        if number % 4 == 0:
            event = make.classified(name, rng.randint(50, 500))
        elif number % 4 == 1:
            lines = [
                (rng.choice(stock).product, rng.randint(1, 40)) for _ in range(rng.randint(1, 7))
            ]
            event = make.committed(f"N{number}", rng.randint(30, 300), *lines)
        elif number % 8 == 7:
            event = make.cancelled(f"N{number - 6}")
        else:
            event = make.adjusted(name, rng.randint(1, 5))
        stream.append(make.as_bytes(event))
    return stream


def _probe(name: str) -> list[bytes]:
    """Events that are sure to publish one reservation, which names them."""
    events = make.classified(f"{name}/A", 1), make.committed(name, make.LATER, (name, 1))
    return list(map(make.as_bytes, events))


def _await(name: str, read: Callable[[], bytes]) -> bool:
    """Reads up to the probe's reservation, and says whether a re-solve came before it."""
    wanted, resolved = f'"order":"{name}"'.encode(), False
    while wanted not in (published := read()):
        if not published:
            raise RuntimeError(f"relot did not publish the probe {name}")
        resolved |= _RESOLVED in published
    return resolved


def _rate(stream: list[bytes], end: str, began: float, read: Callable[[], bytes]) -> float:
    if _await(end, read):
        raise RuntimeError("the stream triggered a re-solve")
    return len(stream) / (time.perf_counter() - began)


@contextmanager
def _python(*arguments: object, **options) -> Iterator[subprocess.Popen]:
    variables = {name: value for name, value in os.environ.items() if not name.startswith("RELOT_")}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, cwd=_ROOT, env=variables, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def _embedded(folder: Path, load: list[bytes], rounds: list[list[bytes]]) -> list[float]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with _python(*_RUN, "--state", folder / "state", "--input", "-", **pipes) as relot:
        if hasattr(fcntl, "F_SETPIPE_SZ"):  # so that it reads batches as large as from a file
            fcntl.fcntl(relot.stdin, fcntl.F_SETPIPE_SZ, 2**20)

        def write(events: list[bytes]) -> None:
            relot.stdin.write(make.json_lines(events))
            relot.stdin.flush()

        threading.Thread(target=write, args=[load + _probe("loaded")]).start()
        _await("loaded", relot.stdout.readline)
        rates = []
        for number, stream in enumerate(rounds):
            began = time.perf_counter()
            threading.Thread(target=write, args=[stream + _probe(f"end {number}")]).start()
            rates.append(_rate(stream, f"end {number}", began, relot.stdout.readline))
        return rates


def _bare(address: str, folder: Path, number: int, stream: list[bytes]) -> float:
    topic = f"bare-{number}"
    _Client(address, topic).send(stream)
    arguments = "-m", "bench.bare_faust", address, topic, len(stream), folder / "faust"
    with _python(*arguments, stdout=subprocess.PIPE) as agent:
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
            _await(name, read)
            return time.perf_counter() - began

        def start_replica() -> None:
            log = folder / f"replica-{len(logs)}.log"
            flags = "--kafka", address, "--http", "127.0.0.1:0"
            errors = stack.enter_context(log.open("wb"))
            logs[stack.enter_context(_python(*_RUN, *flags, stderr=errors))] = log
            deadline = time.monotonic() + _PATIENCE
            while "Holding partitions" not in log.read_text():
                if time.monotonic() > deadline:
                    raise RuntimeError(f"relot did not start:\n{log.read_text()}")
                time.sleep(0.1)

        def failover(how: signal.Signals) -> float:
            start_replica()
            time.sleep(1)  # for the other replica to hear of the new assignment
            round_trip(f"before {how.name}", _probe(f"before {how.name}"))
            (owner,) = [
                replica
                for replica, log in logs.items()
                if replica.poll() is None
                and log.read_text().rpartition("Holding partitions ")[2].startswith("[0]")
            ]
            began = time.perf_counter()
            owner.send_signal(how)
            time.sleep(0.2)  # or the old owner might still answer
            round_trip(how.name, _probe(how.name))
            seconds = time.perf_counter() - began
            owner.wait()
            return seconds

        start_replica()
        round_trip("loaded", load + _probe("loaded"))
        rates = []
        for number, stream in enumerate(rounds):
            client.release_at_once(stream + _probe(f"end {number}"))
            rates.append(_rate(stream, f"end {number}", time.perf_counter(), read))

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
