"""While one engine solves, its readers wait and everything else goes on."""

import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace

from aiohttp import TCPConnector
from aiohttp.test_utils import TestClient, TestServer

from relot.service.metrics import Telemetry
from relot.service.settings import Settings
from relot.web.reading import WAITING_READERS
from relot.web.server import application
from tests.support.desk import Desk
from tests.support.events import classified


@asynccontextmanager
async def replica(*sites, trouble=None):
    """Real engines, one for each site, as a Kafka replica holds them."""
    desks = {site: Desk() for site in sites}
    for site, desk in desks.items():
        desk.send(classified("P/A", 1, site=site))
    engines = {site: desk.engine for site, desk in desks.items()}
    daemon = SimpleNamespace(mode="kafka", engines=engines.values, trouble=lambda: trouble)
    settings = Settings(solver="highs")
    app = application(daemon, Telemetry(settings.optimizer()), settings)
    async with TestClient(TestServer(app), connector=TCPConnector(limit=0)) as client:
        yield client, engines


async def status(request):
    async with request as answer:
        return answer.status


async def first_to_end(tasks):
    done, _ = await asyncio.wait(tasks, timeout=60, return_when=asyncio.FIRST_COMPLETED)
    return [task.result() for task in done]


def test_readers_of_a_busy_site_are_bounded_and_starve_nobody():
    async def scenario():
        async with replica("busy", "idle") as (client, engines):
            with engines["busy"].lock:
                readers = [
                    asyncio.create_task(status(client.get("/v1/overview?site=busy")))
                    for _ in range(WAITING_READERS + 1)
                ]
                assert await first_to_end(readers) == [503]
                for path in "/healthz", "/metrics", "/v1/sites", "/?site=idle":
                    assert await status(client.get(path)) == 200
            assert (await asyncio.gather(*readers)).count(200) == WAITING_READERS

    asyncio.run(scenario())


def test_a_second_what_if_is_pushed_back_while_one_runs():
    async def scenario():
        async with replica("main") as (client, engines):

            def ask():
                return status(client.post("/v1/what-if", json={"rules": {"p1": 1}}))

            with engines["main"].lock:
                both = [asyncio.create_task(ask()) for _ in range(2)]
                assert await first_to_end(both) == [429]
            assert sorted(await asyncio.gather(*both)) == [200, 429]
            assert await ask() == 200

    asyncio.run(scenario())


def test_a_site_that_is_not_restored_yet_is_not_called_unknown():
    async def scenario():
        async with replica(trouble="restoring the state") as (client, _):
            assert await status(client.get("/v1/overview")) == 503

    asyncio.run(scenario())
