"""What a Kafka replica adds to the server, so that any replica answers for any site."""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from relot.domain.errors import Rejected, UserError
from relot.domain.inputs import DEFAULT_SITE
from relot.embedded.daemon import Unavailable
from relot.engine.received import Received, rejection_of
from relot.kafka.daemon import KafkaDaemon
from relot.kafka.errors import Interrupted
from relot.kafka.posting import Poster
from relot.service.settings import Settings
from relot.web.answers import as_json, site_named
from relot.web.peers import FORWARDED, Peers
from relot.web.reading import Reader

log = logging.getLogger(__name__)

_POSTING_THREADS = 16
_FOR_NO_SITE = "/healthz", "/readyz", "/metrics", "/v1/events"


class Replica:
    def __init__(self, daemon: KafkaDaemon, settings: Settings) -> None:
        self._daemon = daemon
        self._stopping = threading.Event()
        self._poster = Poster(settings, self._stopping)
        self._posting = ThreadPoolExecutor(_POSTING_THREADS, "poster")
        self.peers = Peers(daemon, settings, self._stopping)

    async def lifetime(self, _: web.Application) -> AsyncIterator[None]:
        async with self.peers.connected():
            yield

    def close(self) -> None:
        """Ends the waits for the brokers, which would hold up the exit."""
        self._stopping.set()

    async def take(self, events: Sequence[Received], _: bool) -> web.Response:
        """The events are decided on later, so only those that cannot be read are known to fail."""
        if (topics := self._daemon.topics) is None:
            raise Unavailable(f"relot is not ready: {self._daemon.trouble()}")
        try:
            await asyncio.wrap_future(self._posting.submit(self._poster.post, topics.input, events))
        except Interrupted as error:
            raise Unavailable(str(error)) from error
        except UserError as error:  # it is for the operator to mend, and not for the sender
            log.error("%s", error)
            raise Unavailable(str(error).rstrip(".")) from error
        rejections = [rejection_of(r, r.event) for r in events if isinstance(r.event, Rejected)]
        counts = {"accepted": len(events) - len(rejections), "rejected": len(rejections)}
        return as_json(counts | {"rejections": rejections}, 202)

    def forwarding(self, reader: Reader) -> Middleware:
        """It must come after the guard. A request is forwarded once at most."""
        peers = self.peers

        @web.middleware
        async def forward(request: web.Request, handler: Handler) -> web.StreamResponse:
            path, is_forwarded = request.path, FORWARDED in request.headers
            is_static = path.startswith("/static/")
            if request.match_info.http_exception or is_static or path in _FOR_NO_SITE:
                return await handler(request)
            if path == "/v1/sites":
                if is_forwarded:
                    return as_json(reader.own_sites())
                await peers.list_sites()
                return await handler(request)
            site, is_page = site_named(request), not path.startswith("/v1/")
            if is_page and not request.query.get("site", "").strip():
                await peers.list_sites()
                names = [each.site for each in reader.sites().sites]
                site = names[0] if names and DEFAULT_SITE not in names else DEFAULT_SITE
            if not is_forwarded and (answer := await peers.forward(request, site)) is not None:
                return answer
            if is_page or not reader.holds(site):  # the answer names all the sites
                await peers.list_sites()
            return await handler(request)

        return forward
