"""Probes and metrics. They take no lock, so they answer during a solve."""

from aiohttp import web
from prometheus_client.aiohttp import make_aiohttp_handler

from relot.service.daemon import Daemon
from relot.service.metrics import Telemetry


def routes(daemon: Daemon, telemetry: Telemetry) -> list[web.RouteDef]:
    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def ready(_: web.Request) -> web.Response:
        trouble = daemon.trouble()
        return web.Response(text=f"{trouble or 'ready'}\n", status=503 if trouble else 200)

    return [
        web.get("/healthz", alive),
        web.get("/readyz", ready),
        web.get("/metrics", make_aiohttp_handler(telemetry.registry)),
    ]
