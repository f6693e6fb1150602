"""`relot demo`: the real daemon, fed by a simulated plant."""

import asyncio
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress

import click

from relot.cli.demo_screen import Screen
from relot.cli.options import profile_option, start
from relot.cli.run import attended
from relot.domain.cloudevents import Event, encode_input
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.outputs import Where
from relot.embedded.daemon import EmbeddedDaemon, Unavailable
from relot.engine.commit import Commit
from relot.engine.received import receive
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.service.clock import Clock
from relot.service.metrics import Telemetry
from relot.service.settings import Settings
from relot.simulation.case_study import FIRST_DAY
from relot.simulation.plant import Plant
from relot.simulation.season import season
from relot.simulation.shipping_days import ON_TIME, Erp, Planner, Relot, play
from relot.simulation.trade import FLOOR, trade_book

_SEASON_PRODUCTS = 200
_DAYS = 3
_SECONDS = 35  # on a slow machine, fewer days are played, but at least one
_SERVING_PACE = 0.1  # seconds between events, so that the page can be followed


@click.command("demo")
@click.option("--serve", is_flag=True, help="Keep the plant and the page running afterwards.")
@click.option("--http", metavar="HOST:PORT", help="Serve HTTP here.  [--serve: 127.0.0.1:8080]")
@click.option("--seed", type=int, default=1, show_default=True, help="Picks the plant.")
@profile_option
def command(serve: bool, http: str | None, seed: int, profile: str | None) -> None:
    """Play a synthetic season against an ERP's rules, and run the daemon on a simulated plant."""
    with tempfile.TemporaryDirectory(prefix="relot-demo-") as state:
        flags = {"state": state, "today": FIRST_DAY, "time_limit": 3, "log_level": "error"}
        flags |= {"input": "", "output": "", "kafka": "", "profile": profile}
        flags["http"] = http or ("" if serve else "127.0.0.1:0")
        asyncio.run(_Demo(start(None, flags), seed).run(serve))


class _Demo:
    def __init__(self, settings: Settings, seed: int) -> None:
        optimizer = settings.optimizer()
        self._settings, self._seed = settings, seed
        self._book = trade_book(seed)
        self._plant = Plant(self._book, FIRST_DAY, seed)
        self._screen = Screen()
        self._clock = Clock.of(settings)
        self._telemetry = Telemetry(optimizer)
        self._daemon = EmbeddedDaemon(settings, optimizer, self._clock, observer=self)

    async def run(self, serve: bool) -> None:
        async with attended(
            self._daemon, self._daemon.stop, self._telemetry, self._settings
        ) as url:
            running = asyncio.create_task(asyncio.to_thread(self._daemon.run))
            try:
                with suppress(Unavailable):  # Ctrl-C has stopped the daemon
                    await asyncio.to_thread(self._play, url if serve else None)
            finally:
                self._daemon.stop()
                await running

    def restored(self, seconds: float) -> None:
        self._telemetry.restored(seconds)

    def committed(self, commit: Commit) -> None:
        self._telemetry.committed(commit)
        for event in commit.events:
            self._plant.observe(event.body)
        for decision in commit.decisions:
            self._screen.decision(decision, self._clock.today())

    def _play(self, url: str | None) -> None:
        deadline = time.monotonic() + _SECONDS
        self._play_a_season()
        self._screen.opening(self._book)
        self._send(self._book.events("demo"))
        self._compare("The order book on the first morning")
        events = 0
        for _ in range(_DAYS):
            events += self._work_day(pace=0)
            if time.monotonic() > deadline:
                break
        self._screen.summary(events)
        self._compare("The order book as it stands now")
        self._show_a_floor(url)
        if url:
            self._screen.serving(url)
            while True:
                self._work_day(_SERVING_PACE)

    def _play_a_season(self) -> None:
        played = season(self._seed, products=_SEASON_PRODUCTS, supply=1)
        self._screen.season_opening(played)
        optimizer = Optimizer(Highs(), time_limit=1, gap=0.001)
        planners: dict[str, Planner] = {
            "First come, first served": Erp(rebuilds=False),
            "An ERP's nightly rebuild by due date": Erp(rebuilds=True),
            "relot, seeing the planned lots": Relot(ON_TIME, optimizer),
        }
        self._screen.season({rule: play(played, each) for rule, each in planners.items()})

    def _work_day(self, pace: float) -> int:
        self._clock.pinned = self._plant.today
        events = 0
        for event in self._plant.work_day():
            self._send([event])
            events += 1
            time.sleep(pace)
        return events

    def _send(self, events: Iterable[Event]) -> None:
        batch = [receive(encode_input(event), Where("demo"), time.time()) for event in events]
        self._daemon.submit(batch).result()

    def _show_a_floor(self, url: str | None) -> None:
        """The one that is due last, as it stays open longest."""
        (engine,) = self._daemon.engines()
        with engine.lock:
            portfolio = engine.sites[DEFAULT_SITE].portfolio
            served = (each for each in portfolio.orders.deliveries() if each.served)
            groups = ([ln for ln in each.lines if ln.same_caliber == FLOOR] for each in served)
            last = max(filter(None, groups), key=lambda own: own[0].delivery.due_date, default=None)
            if last:
                self._screen.floor(last, portfolio, url)

    def _compare(self, title: str) -> None:
        (engine,) = self._daemon.engines()
        with engine.lock:
            self._screen.comparison(title, engine.sites[DEFAULT_SITE].portfolio)
