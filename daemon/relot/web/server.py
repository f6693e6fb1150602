"""The HTTP server. It runs on the event loop, and never waits there for an engine."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from aiohttp import web
from aiohttp.http import HttpProcessingError

from relot.domain.errors import attempting
from relot.embedded.daemon import EmbeddedDaemon
from relot.service.daemon import Daemon
from relot.service.metrics import Telemetry
from relot.service.settings import Address, Settings
from relot.web import desk, events, health, output, page, worklist
from relot.web.access import guard
from relot.web.answers import add_safety_headers, errors_as_json
from relot.web.reading import Reader
from relot.web.sending import ROOM, Room, send_within_the_room

if TYPE_CHECKING:  # Kafka's clients are slow to import
    from relot.web.replica import Replica

log = logging.getLogger(__name__)


def _without_the_request(record: logging.LogRecord) -> bool:
    """aiohttp quotes the line that it cannot parse, which may hold the token."""
    error = record.exc_info and record.exc_info[1]
    if isinstance(error, HttpProcessingError | web.RequestPayloadError):
        record.msg = "Refused a malformed HTTP request (%s)"
        record.args, record.exc_info = (type(error).__name__,), None
        record.levelno = min(record.levelno, logging.WARNING)
        record.levelname = logging.getLevelName(record.levelno)
    return True


log.addFilter(_without_the_request)


def application(
    daemon: Daemon, telemetry: Telemetry, settings: Settings, replica: "Replica | None" = None
) -> web.Application:
    middlewares = [send_within_the_room, errors_as_json, guard(settings)]
    app = web.Application(middlewares=middlewares, client_max_size=events.REQUEST_BYTES)
    app[ROOM] = Room()
    app.on_response_prepare.append(add_safety_headers)
    reader = Reader(daemon, settings, replica.peers if replica else None)
    app.on_shutdown.append(reader.close)
    app.add_routes(health.routes(daemon, telemetry))
    app.add_routes(desk.routes(reader))
    app.add_routes(page.routes(reader, settings))
    app.add_routes([reader.route("/v1/reservations", lambda _: output.listed)])
    app.add_routes(worklist.routes(reader))
    telemetry.registry.register(worklist.ErpCollector(daemon))
    if isinstance(daemon, EmbeddedDaemon):
        app.add_routes(events.routes(events.applying(daemon)))
        app.add_routes(output.event_routes(daemon))
    if replica:
        app.add_routes(events.routes(replica.take))
        app.middlewares.append(replica.forwarding(reader))
        app.cleanup_ctx.append(replica.lifetime)
    return app


@asynccontextmanager
async def serving(app: web.Application, address: Address) -> AsyncIterator[Address]:
    """Yields the server's address, which has the real port if 0 was asked for."""
    runner = web.AppRunner(
        app, access_log=None, logger=log, auto_decompress=False, shutdown_timeout=2
    )
    await runner.setup()
    try:
        with attempting(f"listen on {address.host}:{address.port}", "Pass another --http."):
            await web.TCPSite(runner, address.host, address.port).start()
        bound = address._replace(port=runner.addresses[0][1])
        log.info("Listening on http://%s", str(bound))
        yield bound
    finally:
        await runner.cleanup()
