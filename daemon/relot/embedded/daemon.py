"""The embedded daemon: one thread that takes input, decides, commits and delivers."""

import logging
import queue
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from datetime import date, timedelta
from itertools import islice
from os.path import isfile, samefile
from pathlib import Path
from time import perf_counter
from typing import Literal, NamedTuple

from relot.domain.errors import UserError
from relot.embedded.journal import Journal, Position
from relot.embedded.sink import Sink
from relot.embedded.source import InputLine, Source
from relot.engine.engine import Commit, Engine, Receipt, Received
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock
from relot.service.daemon import Observer
from relot.service.settings import Settings

log = logging.getLogger(__name__)

WAITING_EVENTS = 20_000  # posted and not yet decided; more are pushed back
_IDLE_SECONDS = 0.2


class Unavailable(Exception):
    """The daemon cannot take events now. Sending them again later is safe."""


class _Posted(NamedTuple):
    events: Sequence[Received]
    answer: Future[list[Receipt]]


class EmbeddedDaemon:
    mode: Literal["embedded"] = "embedded"

    def __init__(
        self,
        settings: Settings,
        optimizer: Optimizer,
        clock: Clock,
        observer: Observer,
        standard_output: int = 1,
    ) -> None:
        self._settings = settings
        self._optimizer = optimizer
        self._clock = clock
        self._observer = observer
        self._engine: Engine | None = None
        self._posted: queue.SimpleQueue[_Posted] = queue.SimpleQueue()
        self._door = threading.Lock()  # guards the next two
        self._waiting = 0
        self._stopping = False
        self._tidied_on: date | None = None

        _refuse_a_loop(settings.input, settings.output)
        self._source = self._sink = None
        with ExitStack() as opened:
            if settings.input:
                self._source = opened.enter_context(closing(Source(settings.input)))
            self.journal = opened.enter_context(closing(Journal(Path(settings.state))))
            if output := settings.output or ("-" if settings.input else ""):
                self._sink = opened.enter_context(
                    closing(Sink(output, self.journal, standard_output))
                )
            self._opened = opened.pop_all()

    def engines(self) -> Sequence[Engine]:
        return [self._engine] if self._engine else []

    def trouble(self) -> str | None:
        if self._stopping:
            return "stopping"
        return None if self._engine else "restoring the state"

    def lag(self) -> int:
        return self._waiting

    def submit(self, events: Sequence[Received]) -> Future[list[Receipt]]:
        """The future is done once the events are durable."""
        posted = _Posted(events, Future())
        posted.answer.set_running_or_notify_cancel()  # a caller that goes away cancels nothing
        with self._door:
            if self._stopping:
                raise Unavailable("relot is stopping")
            if self._waiting and self._waiting + len(events) > WAITING_EVENTS:
                raise Unavailable(f"{self._waiting:,} events are waiting already")
            self._waiting += len(events)
            self._posted.put(posted)
        return posted.answer

    def stop(self) -> None:
        """`run` returns after the step under way."""
        with self._door:
            self._stopping = True

    def run(self) -> None:
        """Blocks until the input ends or `stop` is called."""
        try:
            engine = self._restore()
            self._catch_up(engine)
            for lines in self._input():
                self._play(
                    engine, [line.received for line in lines], [line.position for line in lines]
                )
                self._answer(engine, self._take_posted(0 if self._source else _IDLE_SECONDS))
                self._catch_up(engine)
                if self._stopping:
                    break
        finally:
            self.stop()
            for posted in self._take_posted(0):
                posted.answer.set_exception(Unavailable("relot is stopping"))
            self._opened.close()

    def _restore(self) -> Engine:
        started = perf_counter()
        engine = Engine("embedded", self._settings.rules(), self._optimizer, self.journal.entries())
        self._observer.restored(perf_counter() - started)
        for site in engine.sites.values():
            if site.portfolio.today > self._clock.today():
                log.warning(
                    "Site %r stays on %s, which is after today", site.name, site.portfolio.today
                )
        if self._sink:
            self._sink.deliver()
        self._engine = engine
        return engine

    def _input(self) -> Iterator[list[InputLine]]:
        if self._source:
            self._source.resume(self.journal.position)
            yield from self._source.batches()
        while not self._source:
            yield []

    def _take_posted(self, patience: float) -> list[_Posted]:
        requests: list[_Posted] = []
        with suppress(queue.Empty):
            while True:
                requests.append(self._posted.get(timeout=0 if requests else patience))
        return requests

    def _answer(self, engine: Engine, requests: list[_Posted]) -> None:
        """Requests that arrived together share their commits."""
        events = [received for posted in requests for received in posted.events]
        receipts: list[Receipt] = []
        try:
            receipts = self._play(engine, events, [None] * len(events))
        finally:
            remaining = iter(receipts)
            for posted in requests:
                own = list(islice(remaining, len(posted.events)))
                if len(own) == len(posted.events):
                    posted.answer.set_result(own)
                else:
                    posted.answer.set_exception(Unavailable("relot is stopping"))
            with self._door:
                self._waiting -= len(events)

    def _play(
        self, engine: Engine, events: list[Received], positions: Sequence[Position | None]
    ) -> list[Receipt]:
        receipts: list[Receipt] = []
        while (done := len(receipts)) < len(events) and not self._stopping:
            receipts += self._step(engine, events[done:], positions[done:]).receipts
        return receipts

    def _catch_up(self, engine: Engine) -> None:
        today = self._clock.today()
        while engine.is_behind(today) and not self._stopping:
            self._step(engine, [], [])
        if self._tidied_on != today:
            self._tidied_on = today
            self.journal.forget(max(today, date(101, 1, 1)) - timedelta(self._settings.outbox_days))

    def _step(
        self, engine: Engine, events: Sequence[Received], positions: Sequence[Position | None]
    ) -> Commit:
        today = self._clock.today()

        def persist(commit: Commit) -> None:
            position = positions[len(commit.receipts) - 1] if commit.receipts else None
            self.journal.commit(commit, position, today)

        commit = engine.step(events, today, self._clock.now(), persist)
        if self._sink and commit.events:
            self._sink.deliver()
        self._observer.committed(commit)
        return commit


def _refuse_a_loop(input: str, output: str) -> None:
    """relot would reject its own output, and then each rejection, for ever."""
    if "-" not in (input, output) and isfile(input) and isfile(output) and samefile(input, output):
        raise UserError(f"The input and the output are both {input}. Use two files.")
