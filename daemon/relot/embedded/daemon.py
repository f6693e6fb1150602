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

from relot.domain.cloudevents import Event
from relot.domain.errors import UserError
from relot.embedded.journal import Journal, Position
from relot.embedded.sink import Sink
from relot.embedded.source import Batch, Source
from relot.engine.commit import Commit, Receipt
from relot.engine.engine import BREATH_SECONDS, Engine
from relot.engine.received import Received
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock
from relot.service.daemon import Observer
from relot.service.memory import keep_for_good
from relot.service.settings import Settings

log = logging.getLogger(__name__)

WAITING_EVENTS = 20_000  # posted and not yet decided; more are pushed back
_IDLE_SECONDS = 0.2


class Unavailable(Exception):
    """The daemon cannot take events now. Sending them again later is safe."""


class _Posted(NamedTuple):
    events: Sequence[Received]
    answer: Future[list[Receipt]]
    awaits_resolves: bool


class EmbeddedDaemon:
    mode: Literal["embedded"] = "embedded"

    def __init__(
        self,
        settings: Settings,
        optimizer: Optimizer,
        clock: Clock,
        observer: Observer,
        standard_output: int = 1,
        live: bool = False,
    ) -> None:
        """If it is `live`, the caller sees to its full re-solves, with `solving_beside`."""
        self._live = live
        self._settings = settings
        self._optimizer = optimizer
        self._clock = clock
        self._observer = observer
        self._engine: Engine | None = None
        self._posted: queue.SimpleQueue[_Posted] = queue.SimpleQueue()
        self._held: list[tuple[_Posted, list[Receipt]]] = []  # durable, and not yet answered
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

    def submit(
        self, events: Sequence[Received], await_resolves: bool = True
    ) -> Future[list[Receipt]]:
        """The future is done once the events are durable, and the re-solves that they ask for."""
        posted = _Posted(events, Future(), await_resolves)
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
            for batch in self._input():
                self._play(engine, batch.events, batch.positions)
                self._answer(engine, self._take_posted(self._patience(engine)))
                self._catch_up(engine)
                self._release_held(engine)
                if self._stopping:
                    break
        finally:
            self.stop()
            for posted in self._take_posted(0) + [posted for posted, _ in self._held]:
                posted.answer.set_exception(Unavailable("relot is stopping"))
            self._opened.close()

    def _restore(self) -> Engine:
        started = perf_counter()
        rules, entries = self._settings.rules(), self.journal.entries()
        engine = Engine("embedded", rules, self._optimizer, entries, self._live)
        self._observer.restored(perf_counter() - started)
        if self._live:
            keep_for_good()
        for site in engine.sites.values():
            if site.portfolio.today > self._clock.today():
                log.warning(
                    "Site %r stays on %s, which is after today", site.name, site.portfolio.today
                )
        if self._sink:
            self._sink.deliver()
        self._engine = engine
        return engine

    def _input(self) -> Iterator[Batch]:
        if self._source:
            self._source.resume(self.journal.position)
            yield from self._source.batches()
        while not self._source:
            yield Batch([], [])

    def _patience(self, engine: Engine) -> float:
        if self._source:
            return 0
        is_busy = engine.owed or engine.is_behind(self._clock.today())
        return BREATH_SECONDS if is_busy else _IDLE_SECONDS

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
                    self._held.append((posted, own))
                else:
                    posted.answer.set_exception(Unavailable("relot is stopping"))
            with self._door:
                self._waiting -= len(events)
            self._release_held(engine)

    def _release_held(self, engine: Engine) -> None:
        """Only whoever asked for a re-solve waits for it, and may then read its plan."""
        held, self._held = self._held, []
        owed = {
            (site, each.cause.source, each.cause.id)
            for site, own in (engine.owed.items() if held else ())
            for each in own
            if each.trigger == "request"
        }
        for posted, receipts in held:
            events = (each.event for each in posted.events if isinstance(each.event, Event))
            names = ((event.site, event.source, event.id) for event in events)
            if owed and posted.awaits_resolves and not owed.isdisjoint(names):
                self._held.append((posted, receipts))
            else:
                posted.answer.set_result(receipts)

    def _play(
        self, engine: Engine, events: list[Received], positions: Sequence[Position | None]
    ) -> list[Receipt]:
        receipts: list[Receipt] = []
        while (done := len(receipts)) < len(events) and not self._stopping:
            receipts += self._step(engine, events[done:], positions[done:]).receipts
        return receipts

    def _catch_up(self, engine: Engine) -> None:
        today = self._clock.today()
        while engine.is_behind(today) and not (self._stopping or engine.is_resting()):
            self._step(engine, [], [])
            if self._live:
                break
        if self._tidied_on != today and not _is_turning(engine, today):
            self._tidied_on = today
            self.journal.forget(max(today, date(101, 1, 1)) - timedelta(self._settings.outbox_days))

    def _step(
        self, engine: Engine, events: Sequence[Received], positions: Sequence[Position | None]
    ) -> Commit:
        today = self._clock.today()

        def persist(commit: Commit) -> None:
            position = positions[len(commit.receipts) - 1] if commit.receipts else None
            self.journal.commit(commit, position, today)

        commit = engine.step(events, today, self._clock.now(), persist, bool(self._clock.pinned))
        if self._sink and commit.events:
            self._sink.deliver([event.body for event in commit.events])
        self._observer.committed(commit)
        return commit


def _is_turning(engine: Engine, today: date) -> bool:
    """Whether some site has yet to publish its daily re-solve."""
    owed = (each for own in engine.owed.values() for each in own)
    return engine.is_behind(today) or any(each.trigger == "day" for each in owed)


def _refuse_a_loop(input: str, output: str) -> None:
    """relot would reject its own output, and then each rejection, for ever."""
    if "-" not in (input, output) and isfile(input) and isfile(output) and samefile(input, output):
        raise UserError(f"The input and the output are both {input}. Use two files.")
