"""Reading a site, and trying a what-if on it, without holding up the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from typing import Literal, Protocol, TypeVar
from weakref import WeakKeyDictionary

from aiohttp import web
from msgspec import Struct

from relot.desk.hypothesis import Hypothesis
from relot.desk.orders import Unknown
from relot.desk.overview import Service, service
from relot.desk.what_if import WhatIf, what_if
from relot.engine.engine import Engine
from relot.engine.site import Site
from relot.engine.storage import entries as stored
from relot.optimizer.backends.choice import release
from relot.service.daemon import Daemon
from relot.service.settings import Settings
from relot.web.answers import as_json, site_named, unavailable

View = TypeVar("View")
Question = Callable[[web.Request], Callable[[Site], object]]

WAITING_READERS = 100  # for each engine; more are pushed back
_THREADS = 64  # started on demand, and at most one is busy for each engine
_DRAWN_AT_ONCE = 2  # so that a page need not wait for a workbook


class HeldSite(Struct):
    site: str
    service: Service


class HeldSites(Struct):
    mode: Literal["embedded", "kafka"]
    sites: list[HeldSite]
    complete: bool  # false while some state is being restored, or a replica does not answer


class OtherReplicas(Protocol):
    sites: list[HeldSite]
    are_all_listed: bool

    def is_own(self, site: str) -> bool: ...


class _Queue:
    def __init__(self) -> None:
        self.turn = asyncio.Lock()
        self.length = 0


class Reader:
    """A solve holds an engine's lock for seconds.

    Its readers queue on the event loop, and only the first waits in a thread, which is not one of
    those that other routes use.
    """

    def __init__(self, daemon: Daemon, settings: Settings, others: OtherReplicas | None) -> None:
        self._daemon = daemon
        self._others = others
        self._threads = ThreadPoolExecutor(_THREADS, "reader")
        self._queues: WeakKeyDictionary[Engine, _Queue] = WeakKeyDictionary()
        self._trying = asyncio.Lock()
        self._drawing = asyncio.Semaphore(_DRAWN_AT_ONCE)
        self._closed = False
        # Its own, to stay out of the daemon's metrics, and on one core, to leave it the others.
        self._optimizer = cache(lambda: replace(settings.optimizer(), threads=1))

    def sites(self) -> HeldSites:
        """Those of all replicas. Takes no lock."""
        own, others = self.own_sites(), self._others
        if not others:
            return own
        by_name = {held.site: held for held in others.sites + own.sites}
        everywhere = [by_name[name] for name in sorted(by_name)]
        return HeldSites(own.mode, everywhere, own.complete and others.are_all_listed)

    def holds(self, name: str) -> bool:
        return any(name in engine.tallies for engine in self._daemon.engines())

    def own_sites(self) -> HeldSites:
        tallies = {n: t for engine in self._daemon.engines() for n, t in engine.tallies.items()}
        held = [HeldSite(name, service(tallies[name])) for name in sorted(tallies)]
        return HeldSites(self._daemon.mode, held, complete=not self._daemon.trouble())

    async def read(self, name: str, view: Callable[[Site], View]) -> View:
        engine = self._engine_of(name)
        queue = self._queues.setdefault(engine, _Queue())
        if queue.length >= WAITING_READERS:
            raise unavailable("Too many requests are waiting for this site.")

        def under_lock() -> View:
            with engine.lock:
                if (site := engine.sites.get(name)) is None:  # a commit has failed since
                    raise unavailable("The site is being restored.")
                return view(site)

        queue.length += 1
        try:
            async with queue.turn:
                async with self._drawing:  # or views would pile up faster than they are drawn
                    pass
                return await self._in_thread(under_lock)
        finally:
            queue.length -= 1

    def route(self, path: str, question: Question) -> web.RouteDef:
        """A GET that is answered with a view of the site, as JSON."""

        async def answer(request: web.Request) -> web.Response:
            return as_json(await self.read(site_named(request), question(request)))

        return web.get(path, answer)

    async def draw(self, work: Callable[[], View]) -> View:
        """Makes a page or a workbook of a view that has been read."""
        async with self._drawing:
            return await asyncio.to_thread(work)

    async def what_if(self, name: str, hypothesis: Hypothesis) -> WhatIf:
        if self._trying.locked():
            text = "Another what-if is running. Try again in a moment."
            raise web.HTTPTooManyRequests(text=text, headers={"Retry-After": "1"})
        async with self._trying:
            snapshot = await self.read(name, stored.snapshot)
            return await self._in_thread(lambda: self._try(name, snapshot, hypothesis))

    async def close(self, _: web.Application) -> None:
        self._closed = True
        self._threads.shutdown(wait=False)

    def _try(self, name: str, snapshot: list[stored.Entry], hypothesis: Hypothesis) -> WhatIf:
        optimizer = self._optimizer()
        try:
            return what_if(name, snapshot, hypothesis, optimizer, self._check_open)
        finally:
            release(optimizer.backend)

    def _check_open(self) -> None:
        if self._closed:
            raise unavailable("relot is stopping.")

    async def _in_thread(self, work: Callable[[], View]) -> View:
        self._check_open()
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    def _engine_of(self, name: str) -> Engine:
        for engine in self._daemon.engines():
            if name in engine.tallies:
                return engine
        if trouble := self._daemon.trouble():
            raise unavailable(f"relot is not ready: {trouble}.")
        if self._others and not self._others.is_own(name):
            raise unavailable(f"The replica that holds site {name!r} cannot be reached just now.")
        held = ", ".join(repr(site.site) for site in self.sites().sites) or "none"
        raise Unknown(f"There is no site {name!r}. The sites are: {held}.")
