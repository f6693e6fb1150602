"""The other replicas: which sites they hold, and handing a request to the right one."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from time import monotonic

import aiohttp
import msgspec
from aiohttp import web
from yarl import URL

from relot.domain.errors import UserError
from relot.domain.limits import EVENT_BYTES
from relot.kafka.binding import partition_of
from relot.kafka.daemon import KafkaDaemon
from relot.kafka.errors import Interrupted
from relot.kafka.group import Group, address_of
from relot.service.settings import Settings
from relot.web.answers import unavailable
from relot.web.body import whole_body
from relot.web.reading import HeldSite, HeldSites
from relot.web.sending import ROOM

log = logging.getLogger(__name__)

FORWARDED = "Relot-Forwarded"

# With these the owner can judge the caller by its own access rules.
_ASKED = "Authorization", "Host", "Origin", "Sec-Fetch-Site", "Sec-Fetch-Dest", "Content-Type"
_ANSWERED = "Content-Type", "Content-Disposition", "Location", "Retry-After", "WWW-Authenticate"
_FRESH_SECONDS = 1.0  # of what the group has said
_PATIENCE = 3.0  # for the group, for a connection, and for a list of sites


class Peers:
    """It uses no proxy and follows no redirect, so a token goes only to a member of the group."""

    _session: aiohttp.ClientSession  # while it is connected

    def __init__(self, daemon: KafkaDaemon, settings: Settings, stopping: threading.Event) -> None:
        self.sites: list[HeldSite] = []
        self.are_all_listed = False
        self._daemon = daemon
        self._group = Group(settings, stopping)
        self._token = settings.token().decode(errors="replace")
        self._thread = ThreadPoolExecutor(1, "group")
        self._asked: Future[dict[int, str]] | None = None
        self._asked_at = 0.0

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        async with aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),  # the owner bounds what waits for it
            timeout=aiohttp.ClientTimeout(sock_connect=_PATIENCE),
            cookie_jar=aiohttp.DummyCookieJar(),
        ) as self._session:
            yield

    def is_own(self, site: str) -> bool:
        """Whether this replica holds the site, or would if there were one."""
        return self._partition_of(site) in self._daemon.inboxes()

    async def list_sites(self) -> None:
        """Brings `sites` up to date."""
        topics, owners = self._daemon.topics, {}
        others = set(range(topics.input.partitions if topics else 0)) - set(self._daemon.inboxes())
        if others:
            owners = await self._addresses()
        addresses = {owners[number] for number in others if number in owners}
        lists = await asyncio.gather(*map(self._sites_at, addresses))
        self.sites = [site for held in lists if held for site in held.sites]
        self.are_all_listed = others <= set(owners) and all(h and h.complete for h in lists)

    async def forward(self, request: web.Request, site: str) -> web.Response | None:
        """The owner's answer, or None if this replica must answer, be it to say that it cannot."""
        if (number := self._partition_of(site)) is None or self.is_own(site):
            return None
        if (address := (await self._addresses()).get(number)) is None:
            return None
        body = await whole_body(request, EVENT_BYTES) if request.body_exists else None
        asking = asyncio.create_task(self._ask(address, request, site, body))
        try:
            # An answer may wait for a long solve, but not for a replica that has been replaced.
            while not (await asyncio.wait([asking], timeout=_FRESH_SECONDS))[0]:
                if (await self._addresses()).get(number, address) != address or self.is_own(site):
                    raise aiohttp.ClientError("it has been replaced")
            return asking.result()
        except (aiohttp.ClientError, TimeoutError) as error:
            log.warning("The replica at %s does not answer (%s)", address, type(error).__name__)
            if body is None:
                return None
            raise unavailable(f"The replica that holds site {site!r} does not answer.") from None
        finally:
            asking.cancel()

    async def _ask(
        self, address: str, request: web.Request, site: str, body: bytes | None
    ) -> web.Response:
        url = URL(f"http://{address}").with_path(request.path).with_query(request.query)
        headers = {name: request.headers[name] for name in _ASKED if name in request.headers}
        async with self._session.request(
            request.method,
            url.update_query(site=site),
            headers=headers | {FORWARDED: "1"},
            data=body,
            allow_redirects=False,
        ) as answer:
            headers = {name: answer.headers[name] for name in _ANSWERED if name in answer.headers}
            with request.app[ROOM].holding(request, answer.content_length or 0, answer.close):
                whole = await answer.read()
            return web.Response(body=whole, status=answer.status, headers=headers)

    async def _sites_at(self, address: str) -> HeldSites | None:
        headers = {FORWARDED: "1"} | (
            {"Authorization": f"Bearer {self._token}"} if self._token else {}
        )
        url = f"http://{address}/v1/sites"
        with suppress(aiohttp.ClientError, TimeoutError, msgspec.DecodeError):
            async with (
                asyncio.timeout(_PATIENCE),
                self._session.get(url, headers=headers, allow_redirects=False) as answer,
            ):
                return msgspec.json.decode(await answer.read(), type=HeldSites)
        return None

    async def _addresses(self) -> dict[int, str]:
        """By partition. An old answer is never used: the address may have gone to another pod."""
        if not self._asked or (
            self._asked.done() and monotonic() > self._asked_at + _FRESH_SECONDS
        ):
            self._asked, self._asked_at = self._thread.submit(self._ask_the_group), monotonic()
        asked = asyncio.wrap_future(self._asked)
        await asyncio.wait([asked], timeout=max(0.01, self._asked_at + _PATIENCE - monotonic()))
        return asked.result() if asked.done() else {}

    def _ask_the_group(self) -> dict[int, str]:
        try:
            owners = self._group.owners()
        except (Interrupted, UserError) as error:
            log.warning("%s", error)
            return {}
        return {n: address for n, owner in owners.items() if (address := address_of(owner))}

    def _partition_of(self, site: str) -> int | None:
        topics = self._daemon.topics
        return partition_of(site, topics.input.partitions) if topics else None
