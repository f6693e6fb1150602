"""The real embedded daemon, from file to file, under seeded crashes and solver faults."""

import json
import math
import os
import random
import zlib
from collections import Counter
from contextlib import ExitStack, closing, suppress
from datetime import date, timedelta
from typing import NamedTuple
from unittest.mock import patch

from relot.embedded import sink, source
from relot.embedded.daemon import EmbeddedDaemon
from relot.embedded.journal import Journal
from relot.engine import engine
from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import Answer, SolverError
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock
from relot.service.settings import Settings
from tests.simulation.at_rest import compare
from tests.simulation.auditor import Auditor
from tests.simulation.plant import Plants

CRASH_POINTS = "before commit", "in commit", "after commit", "in write", "before mark"


class Calendar(NamedTuple):
    today: date
    planning_days: int
    delivery_days: int
    urgent_policy: str = "first"
    overdue_days: int | None = None


class Crash(BaseException):
    """Like a kill, nothing can catch it."""


class MoodySolver:
    """Its faults depend on the model alone, so a step that is repeated meets them again."""

    name = "highs"

    def solve(self, model, start, effort):
        mood = zlib.crc32(repr(model).encode()) % 60
        if mood == 0:
            raise SolverError("planted")
        if mood == 1:
            return Answer("stopped", start, math.inf, self.name)
        return Highs().solve(model, start, effort)


class Simulation:
    is_prompt = True  # relot decides nothing between one step and the next
    bursts = 2, 10, 20, 40  # how much happens in a step

    def __init__(self, seed, folder, plants=Plants.usual):
        self._rng = random.Random(seed)
        self._folder = folder
        self._plants = plants(self._rng, with_plans=seed % 3 == 2)
        self.auditor = Auditor(self._plants.sites)
        self._calendar = Calendar(date(2027, 1, 1), 30, 7, "paper" if seed % 3 == 1 else "first")
        self._optimizer = Optimizer(MoodySolver(), time_limit=600, rescue_time_limit=600)
        self._read = self._steps = 0

    def play(self, events):
        """Returns how often each kind of event and fault came up."""
        rng, played = self._rng, 0
        while played < events:
            lines = self._plants.lines(rng.choice(self.bursts), self._calendar.today)
            self._step(lines)
            played, calendar = played + len(lines), self._calendar
            if rng.random() < 0.15 and self._plants.may_turn_the_day:
                today = self._calendar.today + timedelta(1)
                self._calendar = self._calendar._replace(today=today)
            if rng.random() < 0.02:
                self._calendar = self._calendar._replace(delivery_days=rng.choice([4, 7, 9]))
            if rng.random() < 0.04:
                policy = rng.choice(["first", "first", "paper"])
                self._calendar = self._calendar._replace(urgent_policy=policy)
            if rng.random() < 0.04:
                self._calendar = self._calendar._replace(overdue_days=rng.choice([None, 1, 4]))
            if self._calendar != calendar:
                self._step([])
        return self.auditor.seen + Counter(events=played)

    def _step(self, lines):
        self._steps += 1
        self._feed(lines, self._steps)
        self.auditor.review(self._calendar, lines, published := self._published())
        self._plants.hear(self.auditor.warehouse, published, self.is_prompt)
        self._compare_with_the_stored_state()

    def restored(self, seconds):
        pass

    def committed(self, commit):
        pass

    def _feed(self, lines, name):
        path = self._folder / f"{name}.jsonl"
        path.write_text("".join(f"{line}\n" for line in lines))
        files = {"input": path, "output": self._folder / "out", "state": self._folder / "state"}
        settings = Settings(**self._calendar._asdict(), **{k: str(v) for k, v in files.items()})
        while True:
            with ExitStack() as patches, suppress(Crash):
                # Batches end by size and not by the clock, so that a seed replays exactly.
                patches.enter_context(patch.object(engine, "_BATCH_SECONDS", math.inf))
                patches.enter_context(patch.object(source, "_BLOCK", self._rng.choice([900, 9000])))
                if self._rng.random() < 0.5:
                    patches.enter_context(self._crash(self._rng.choice(CRASH_POINTS)))
                EmbeddedDaemon(settings, self._optimizer, Clock.of(settings), self).run()
                return

    def _crash(self, point):
        rng, seen = self._rng, self.auditor.seen
        target, name = {
            "in write": (sink.Sink, "_write"),
            "before mark": (Journal, "mark_delivered"),
        }.get(point, (Journal, "commit"))
        real = getattr(target, name)

        def crash():
            seen[f"crash {point}"] += 1
            raise Crash

        def doomed(self, first, *rest):
            if rng.random() < 0.7:
                return real(self, first, *rest)
            if point == "after commit":
                real(self, first, *rest)
            elif point == "in commit":  # the state is written, and the outbox only in part
                events = first.events
                first.events = (event or crash() for event in [*events[: len(events) // 2], None])
                real(self, first, *rest)
            elif point == "in write":
                real(self, first[: max(len(self._torn), rng.randrange(len(first)))])
            return crash()

        return patch.object(target, name, doomed)

    def _published(self):
        with open(self._folder / "out", "rb") as file:
            file.seek(self._read)
            self._read = os.fstat(file.fileno()).st_size
            return [json.loads(line) for line in file]

    def _compare_with_the_stored_state(self):
        with closing(Journal(self._folder / "state")) as journal:
            sites = engine.Engine("", None, self._optimizer, journal.entries()).sites
        for name, site in sites.items():
            compare(site.portfolio, self.auditor.sites[name], self.auditor.seen)
