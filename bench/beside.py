"""A live daemon over HTTP, during its full re-solves: how long events wait, and what is gained.

Requests go out on a timetable, and each is timed from when it was due. So one stall counts against
every request that it holds up.
"""

import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count, cycle
from pathlib import Path
from statistics import quantiles

from bench.live_site import LiveSite
from bench.routine import quiet_events
from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.rules import Rules
from relot.embedded.journal import Journal, stored_entries
from relot.engine.commit import Commit
from relot.engine.engine import Engine
from relot.engine.storage.entries import Entry, snapshot
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import FIRST_DAY
from tests.support import events as make
from tests.support.processes import Server, running

SITES = 20
EVENTS_A_SECOND = 50
PAGES_A_SECOND = 5
_CALM_SECONDS = 12
_DRIFT = 500  # events before each solve of the steady stream, so that there is something to gain
_SOLVES = 2
_STREAMED_SOLVES = 4
_DAY_SOLVES = re.compile(r'(?m)^relot_solves_total\{.*trigger="day".*\} (\S+)$')


def measure(book: Book, seed: int) -> tuple[list[list[str]], dict[str, str]]:
    """Rows of waiting times, and the objectives under a steady stream."""
    site = LiveSite(book, Optimizer(Highs(), time_limit=3), seed)
    entries = snapshot(site.engine.sites[DEFAULT_SITE])
    steps = site.play(_STREAMED_SOLVES * (_DRIFT + 20 * EVENTS_A_SECOND), turn_days=False)
    work = iter([encode_input(step.event) for step in steps])
    quiet = quiet_events(book, 20_000)

    with _daemon(entries, [DEFAULT_SITE]) as (server, state):
        shares = [_share_of_a_stopped_stream(server, state, work) for _ in range(_STREAMED_SOLVES)]
    with _daemon(entries, [DEFAULT_SITE]) as (server, _):
        traffic = _Traffic(server, quiet, [DEFAULT_SITE])
        rows = traffic.compare("a re-solve", lambda: [_resolve(server) for _ in range(_SOLVES)])
    names = [f"site-{number}" for number in range(SITES)]
    with _daemon(entries, names) as (server, _):
        traffic = _Traffic(server, quiet, names)
        rows += traffic.compare(f"midnight, {SITES} sites", lambda: _midnight(server))
    text = ", ".join(f"{share:.3%}" for share in shares)
    return rows, {"Objective under a steady stream, of that with the stream stopped": text}


@contextmanager
def _daemon(entries: list[Entry], sites: list[str]) -> Iterator[tuple[Server, Path]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with closing(Journal(folder / "state")) as journal:
            copies = [entry._replace(site=site) for site in sites for entry in entries]
            journal.commit(Commit(entries=copies), None, FIRST_DAY)
        command = [sys.executable, "-m", "bench.turning"]
        with running(folder, "--solver", "highs", command=command) as server:
            yield server, folder / "state"


def _resolve(server: Server) -> None:
    server.post(make.event("reallocation.requested"))


def _midnight(server: Server) -> None:
    def solved() -> float:
        return sum(map(float, _DAY_SOLVES.findall(server.request("/metrics")[1].decode())))

    before = solved()
    server.process.send_signal(signal.SIGUSR1)
    while solved() < before + SITES:
        time.sleep(2)


def _share_of_a_stopped_stream(server: Server, state: Path, work: Iterator[bytes]) -> float:
    def objective() -> float:
        engine = Engine("bench", Rules(), Optimizer(Highs()), stored_entries(state))
        return engine.sites[DEFAULT_SITE].portfolio.orders.objective()

    server.post(*(next(work) for _ in range(_DRIFT)))
    _during(lambda: _resolve(server), (lambda: server.post(next(work)), EVENTS_A_SECOND))
    streaming = objective()
    _resolve(server)
    return streaming / objective()


class _Traffic:
    """Each site gets the same events, and the sites take turns."""

    def __init__(self, server: Server, events: list[dict], sites: list[str]) -> None:
        self._server = server
        self._sites = cycle(sites)
        self._events = (
            event | {"data": event["data"] | {"site": site}} for event in events for site in sites
        )

    def compare(self, name: str, solving: Callable[[], object]) -> list[list[str]]:
        """Calm events are timed with no page open, as waiting for one would lower the ratio."""
        events, pages = (self._event, EVENTS_A_SECOND), (self._page, PAGES_A_SECOND)
        self._page()  # the first one compiles the templates
        calm = [
            _during(lambda: time.sleep(_CALM_SECONDS), *streams)[0]
            for streams in ([events], [pages, events])
        ]
        busy = _during(solving, events, pages)
        rows = []
        for what, *waits in zip(("An event", "A page"), calm, busy, strict=True):
            usual, slow = (quantiles(own, n=100, method="inclusive")[98] for own in waits)
            figures = (f"{1e3 * seconds:,.1f}" for seconds in (usual, slow, max(waits[1])))
            rows.append([f"{what}: {name}", f"{len(waits[1]):,}", *figures, f"{slow / usual:.1f}×"])
        return rows

    def _event(self) -> None:
        self._server.post(next(self._events))

    def _page(self) -> None:
        if (status := self._server.request(f"/?site={next(self._sites)}")[0]) != 200:
            raise RuntimeError(f"the page was answered with {status}")


def _during(
    work: Callable[[], object], *streams: tuple[Callable[[], object], int]
) -> list[list[float]]:
    """Sends each stream at its rate while the work lasts. Returns the waits of each."""
    done = threading.Event()

    def send(request: Callable[[], object], rate: int) -> list[float]:
        began, waits = time.perf_counter(), []
        for due in count(began, 1 / rate):
            if done.wait(due - time.perf_counter()):
                break
            request()
            waits.append(time.perf_counter() - due)
        return waits

    with ThreadPoolExecutor(len(streams)) as pool:
        senders = [pool.submit(send, *stream) for stream in streams]
        try:
            work()
        finally:
            done.set()
    return [sender.result() for sender in senders]
