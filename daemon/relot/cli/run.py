"""`relot run`: the daemon."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import click
from msgspec.structs import replace

from relot.cli.options import model_options, start
from relot.cli.signals import stopping_by
from relot.domain.errors import UserError
from relot.embedded.daemon import EmbeddedDaemon
from relot.service.background import solving_beside
from relot.service.clock import Clock
from relot.service.daemon import Daemon
from relot.service.memory import tune_garbage_collector
from relot.service.metrics import Telemetry
from relot.service.settings import Address, Settings
from relot.service.solver_process import SolverProcess

if TYPE_CHECKING:
    from relot.web.replica import Replica


@click.command("run")
@click.option("--state", metavar="DIR", help="Where the state is kept.  [default: relot-state]")
@click.option("--input", metavar="FILE|-", help="Read JSON Lines to the end, then exit.")
@click.option("--output", metavar="FILE|-", help="Append the published events here.")
@click.option("--kafka", metavar="HOST:PORT", help="Run on Apache Kafka instead of SQLite.")
@click.option("--http", metavar="HOST:PORT", help="Serve HTTP here.  [default: 127.0.0.1:8080]")
@model_options
def command(config: Path | None, **flags: str | None) -> None:
    """Run the daemon. With neither --input nor --kafka, it takes events over HTTP."""
    settings = start(config, flags)
    if settings.kafka and sys.platform == "win32":  # Faust has no build for it
        raise UserError("On Windows, the daemon cannot run on Kafka. Leave --kafka out.")
    tune_garbage_collector(live=not settings.input)
    asyncio.run(_run_on_kafka(settings) if settings.kafka else _run_embedded(settings))


async def _run_embedded(settings: Settings) -> None:
    settings, events = _keep_standard_output_for_events(settings)
    optimizer = settings.optimizer()
    telemetry = Telemetry(optimizer)
    live = not settings.input  # a run on a file or a pipe solves in the order of its input
    daemon = EmbeddedDaemon(settings, optimizer, Clock.of(settings), telemetry, events, live)
    beside = solving_beside(daemon.engines, SolverProcess(settings, optimizer.backend))
    with beside if live else nullcontext():
        async with attended(daemon, daemon.stop, telemetry, settings):
            await asyncio.to_thread(daemon.run)


def _keep_standard_output_for_events(settings: Settings) -> tuple[Settings, int]:
    """From now on, whatever a solver prints goes to standard error.

    Returns the descriptor that still leads to standard output.
    """
    try:
        events = os.dup(1)
    except OSError:  # it is closed
        return settings, 1
    with suppress(OSError):
        if settings.output != "-" and os.path.samefile(settings.output, f"/dev/fd/{events}"):
            settings = replace(settings, output=f"/dev/fd/{events}")  # as for /dev/stdout
    with suppress(OSError):
        os.dup2(2, 1)
    return settings, events


async def _run_on_kafka(settings: Settings) -> None:
    from relot.kafka.daemon import KafkaDaemon  # noqa: PLC0415 - slow to import
    from relot.kafka.group import client_id  # noqa: PLC0415
    from relot.web.replica import Replica  # noqa: PLC0415

    if settings.input or settings.output:
        raise UserError(
            "On Kafka, events come from a topic and go to one. "
            "Use `relot send` instead of --input, and `relot tail` instead of --output."
        )
    optimizer = settings.optimizer()
    telemetry = Telemetry(optimizer)
    daemon = KafkaDaemon(settings, optimizer, Clock.of(settings), telemetry)
    beside = solving_beside(daemon.engines, SolverProcess(settings, optimizer.backend))
    with beside, closing(Replica(daemon, settings)) as replica:
        async with attended(daemon, daemon.stop, telemetry, settings, replica) as url:
            assert url, "only a run with an input serves no HTTP"
            served = urlsplit(url)
            bound = Address(served.hostname or "", served.port or 0)
            await daemon.run(await asyncio.to_thread(client_id, settings, bound))


@asynccontextmanager
async def attended(
    daemon: Daemon,
    stop: Callable[[], None],
    telemetry: Telemetry,
    settings: Settings,
    replica: "Replica | None" = None,
) -> AsyncIterator[str | None]:
    """Signals, metrics and HTTP around a daemon. Yields the URL, if there is one."""
    loop = asyncio.get_running_loop()
    telemetry.watch(daemon)
    async with AsyncExitStack() as stack:
        stack.enter_context(stopping_by(lambda: loop.call_soon_threadsafe(stop)))
        url = None
        if address := settings.address():
            from relot.web.server import application, serving  # noqa: PLC0415 - slow to import

            app = application(daemon, telemetry, settings, replica)
            try:
                address = await stack.enter_async_context(serving(app, address))
            except UserError:
                if settings.http or not settings.kafka:
                    raise
                # Another replica on this host has the default port. Any free one will do.
                app = application(daemon, telemetry, settings, replica)
                address = await stack.enter_async_context(serving(app, address._replace(port=0)))
            url = f"http://{address}"
        yield url
