"""The HTTP server. It runs on the event loop, and never waits there for an engine."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError

from relot.domain.errors import UserError
from relot.embedded.daemon import EmbeddedDaemon
from relot.service.daemon import Daemon
from relot.service.metrics import Telemetry
from relot.service.settings import Address, Settings
from relot.web import desk, events, health, output, page
from relot.web.access import guard
from relot.web.answers import add_safety_headers, errors_as_json
from relot.web.reading import Reader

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


def application(daemon: Daemon, telemetry: Telemetry, settings: Settings) -> web.Application:
    middlewares = [errors_as_json, guard(settings)]
    app = web.Application(middlewares=middlewares, client_max_size=events.REQUEST_BYTES)
    app.on_response_prepare.append(add_safety_headers)
    reader = Reader(daemon, settings)
    app.on_shutdown.append(reader.close)
    app.add_routes(health.routes(daemon, telemetry))
    app.add_routes(desk.routes(reader))
    app.add_routes(page.routes(reader, settings))
    app.add_routes(output.reservation_routes(reader))
    if isinstance(daemon, EmbeddedDaemon):
        app.add_routes(events.routes(events.applying(daemon)))
        app.add_routes(output.event_routes(daemon))
    return app


@asynccontextmanager
async def serving(app: web.Application, address: Address) -> AsyncIterator[str]:
    """Yields the server's URL, which has the real port if 0 was asked for."""
    runner = web.AppRunner(
        app, access_log=None, logger=log, auto_decompress=False, shutdown_timeout=2
    )
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, address.host, address.port).start()
        except OSError as error:
            raise UserError(
                f"Cannot listen on {address.host}:{address.port}: {error.strerror}. "
                "Pass another --http."
            ) from error
        host = f"[{address.host}]" if ":" in address.host else address.host
        url = f"http://{host}:{runner.addresses[0][1]}"
        log.info("Listening on %s", url)
        yield url
    finally:
        await runner.cleanup()
