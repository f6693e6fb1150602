"""A book loaded into the real engine, with the simulated plant at work on it."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime
from itertools import count, islice
from statistics import quantiles
from time import perf_counter
from typing import NamedTuple

from relot.domain.book import Book
from relot.domain.cloudevents import Event, encode_input
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.outputs import Where
from relot.domain.portfolio import Portfolio
from relot.domain.rules import Rules
from relot.embedded.journal import Journal
from relot.engine.commit import Commit
from relot.engine.engine import Engine
from relot.engine.received import receive
from relot.optimizer.solve import Optimizer
from relot.simulation.case_study import FIRST_DAY
from relot.simulation.plant import Plant


class Step(NamedTuple):
    event: Event | None  # None for a day change
    commit: Commit
    seconds: float  # from the event's bytes to the finished decision and its encoded output


def p99(seconds: list[float]) -> float:
    return quantiles(seconds, n=100, method="inclusive")[98]


class LiveSite:
    def __init__(
        self,
        book: Book,
        optimizer: Optimizer,
        seed: int,
        journal: Journal | None = None,
    ) -> None:
        """Only the import is committed to the journal."""
        self.engine = Engine("bench", Rules(), optimizer)
        self._plant = Plant(book, FIRST_DAY, seed)
        self._today = FIRST_DAY
        self.load_seconds = sum(self.step(event, journal).seconds for event in book.events("bench"))

    @property
    def portfolio(self) -> Portfolio:
        return self.engine.sites[DEFAULT_SITE].portfolio

    def play(
        self,
        events: int,
        mornings: Callable[[date], Iterable[Event]] = lambda _: (),
        turn_days: bool = True,
    ) -> Iterator[Step]:
        """So many of the plant's events, with the day changes and each morning's events."""
        for day in count():
            if day and turn_days:
                self._today = self._plant.today
                yield self.step(None)
            yield from map(self.step, mornings(self._today))
            for event in islice(self._plant.work_day(), events):
                yield self.step(event)
                events -= 1
            if not events:
                return

    def step(self, event: Event | None, journal: Journal | None = None) -> Step:
        def persist(commit: Commit) -> None:
            if journal:
                journal.commit(commit, None, FIRST_DAY)

        bodies = [encode_input(event)] if event else []
        started = perf_counter()
        batch = [receive(body, Where("bench"), 0) for body in bodies]
        commit = self.engine.step(batch, self._today, datetime.now(UTC), persist)
        seconds = perf_counter() - started
        for published in commit.events:
            self._plant.observe(published.body)
        return Step(event, commit, seconds)
