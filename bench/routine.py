"""Events that trigger no re-solve, and `relot run` on a pipe, timed from outside."""

import fcntl
import os
import random
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.simulation.case_study import FIRST_DAY
from tests.support import events as make

RELOT = sys.executable, "-m", "relot"
RUN = "run", "--today", str(FIRST_DAY), "--solver", "highs", "--time-limit", "2"
RESOLVED = b'"relot.reallocation.completed"'

_ROOT = Path(__file__).parents[1]


def quiet_events(book: Book, count: int) -> list[dict]:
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
        stream.append(event)
    return stream


def quiet_rounds(book: Book, rounds: int, events: int) -> list[list[bytes]]:
    stream = list(map(make.as_bytes, quiet_events(book, rounds * events)))
    return [stream[start : start + events] for start in range(0, len(stream), events)]


def loading(book: Book) -> list[bytes]:
    return [encode_input(event) for event in book.events("bench")]


def probe(name: str) -> list[bytes]:
    """Events that are sure to publish one reservation, which names them."""
    events = make.classified(f"{name}/A", 1), make.committed(name, make.LATER, (name, 1))
    return list(map(make.as_bytes, events))


def read_up_to(name: str, read: Callable[[], bytes]) -> list[bytes]:
    """Reads up to the probe's reservation, and returns the re-solves that came before it."""
    wanted, resolves = f'"order":"{name}"'.encode(), []
    while wanted not in (published := read()):
        if not published:
            raise RuntimeError(f"relot did not publish the probe {name}")
        if RESOLVED in published:
            resolves.append(published)
    return resolves


def rate(stream: list[bytes], began: float, resolves: list[bytes]) -> float:
    if resolves:
        raise RuntimeError("the stream triggered a re-solve")
    return len(stream) / (time.perf_counter() - began)


@contextmanager
def process(*command: object, **options) -> Iterator[subprocess.Popen]:
    """Another installation must not find this one's source through PYTHONPATH."""
    dropped = "RELOT_" if command[0] == sys.executable else ("RELOT_", "PYTHONPATH")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    with subprocess.Popen(list(map(str, command)), cwd=_ROOT, env=variables, **options) as started:
        try:
            yield started
        finally:
            started.kill()


class Piped:
    def __init__(self, relot: subprocess.Popen) -> None:
        self._relot = relot
        self._probes = 0
        if hasattr(fcntl, "F_SETPIPE_SZ"):  # so that it reads batches as large as from a file
            fcntl.fcntl(relot.stdin, fcntl.F_SETPIPE_SZ, 2**20)

    def play(self, events: list[bytes]) -> list[bytes]:
        """Returns once all are durable and published, with the reports of the re-solves."""
        self._probes += 1
        name = f"end {self._probes}"
        threading.Thread(target=self._write, args=[events + probe(name)]).start()
        return read_up_to(name, self._relot.stdout.readline)

    def rate(self, events: list[bytes]) -> float:
        began = time.perf_counter()
        return rate(events, began, self.play(events))

    def _write(self, events: list[bytes]) -> None:
        self._relot.stdin.write(make.json_lines(events))
        self._relot.stdin.flush()


@contextmanager
def piped(state: Path, book: Book, relot: Sequence[object] = RELOT) -> Iterator[Piped]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with process(*relot, *RUN, "--state", state, "--input", "-", **pipes) as started:
        daemon = Piped(started)
        daemon.play(loading(book))
        yield daemon
