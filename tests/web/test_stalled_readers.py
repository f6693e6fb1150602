"""Clients that stop reading take a bounded amount of memory, and starve nobody."""

import asyncio
import math
import socket
import threading
from contextlib import AsyncExitStack, asynccontextmanager, closing
from types import SimpleNamespace

import pytest
from aiohttp.test_utils import TestClient, TestServer

from relot.embedded.journal import Journal
from relot.service.metrics import Telemetry
from relot.service.settings import Settings
from relot.web import output, sending, worklist
from relot.web.replica import Replica
from relot.web.sending import ROOM
from relot.web.server import application
from tests.support.events import LATER, classified, committed, event, json_lines
from tests.support.processes import running
from tests.web.test_reads_change_nothing import StoredDesk, client_of

LINES = 2_000
LONG = "x" * 90
LARGE = "/v1/events?limit=10000", "/v1/reservations", "/v1/order?order=O", "/order?order=O"


def book():
    sublot = f"P{LONG}/{LONG}/{LONG}/{LONG}"
    lines = [(sublot, 1)] * LINES
    return classified(sublot, LINES), committed("O", LATER, *lines)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with closing(Journal(tmp_path_factory.mktemp("stalled"))) as journal:
        desk = StoredDesk(journal)
        desk.send(*book())
        yield desk


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    """For two or three answers. No time is long enough to count as stalled."""
    monkeypatch.setattr(sending, "BYTES_UNDER_WAY", 2_000_000)
    monkeypatch.setattr(sending, "STALLED_SECONDS", math.inf)


@asynccontextmanager
async def stalled(client, path, count):
    """Yields the status that each got, and its socket. None reads more than that."""
    loop = asyncio.get_running_loop()

    async def ask(connection):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.setblocking(False)
        await loop.sock_connect(connection, ("127.0.0.1", client.port))
        request = f"GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
        await loop.sock_sendall(connection, request.encode())
        return int((await loop.sock_recv(connection, 12))[9:]), connection

    async with AsyncExitStack() as stack:
        connections = [stack.enter_context(socket.socket()) for _ in range(count)]
        yield await asyncio.gather(*map(ask, connections))


async def rest_of(connection):
    size = 0
    while piece := await asyncio.get_running_loop().sock_recv(connection, 1 << 16):
        size += len(piece)
    return size


async def get(client, path):
    async with client.get(path) as answer:
        return answer.status, await answer.read()


async def check_the_bound(client, path):
    status, whole = await get(client, path)
    fitting = math.ceil(sending.BYTES_UNDER_WAY / len(whole))
    assert (status, fitting < 8) == (200, True)
    async with stalled(client, path, 12) as readers:
        admitted = [connection for status, connection in readers if status == 200]
        assert {status for status, _ in readers} == {200, 503}
        assert 0 < len(admitted) <= fitting
        assert client.app[ROOM].taken == len(admitted) * len(whole)
        buffered = (each.transport for each in client.server.runner.server.connections)
        assert max(each.get_write_buffer_size() for each in buffered if each) < 200_000
        for small in "/healthz", "/readyz", "/metrics", "/v1/sites":
            assert (await get(client, small))[0] == 200
        for connection in admitted:  # a client that is only slow loses nothing
            assert await rest_of(connection) > len(whole)
    assert await get(client, path) == (200, whole)


@pytest.mark.parametrize("path", LARGE)
def test_unread_answers_are_bounded_on_any_route(desk, path):
    async def scenario():
        async with client_of(desk) as client:
            await check_the_bound(client, path)

    asyncio.run(scenario())


def test_a_replica_bounds_the_answers_that_it_forwards(tmp_path):
    daemon = SimpleNamespace(mode="kafka", engines=list, trouble=lambda: None, inboxes=dict)
    daemon.topics = SimpleNamespace(input=SimpleNamespace(partitions=1))
    settings = Settings(solver="highs", kafka="127.0.0.1:1")

    async def scenario(owner):
        with closing(Replica(daemon, settings)) as replica:
            replica.peers._ask_the_group = lambda: {0: owner.url.removeprefix("http://")}
            app = application(daemon, Telemetry(settings.optimizer()), settings, replica)
            async with TestClient(TestServer(app)) as client:
                await check_the_bound(client, "/v1/reservations")

    with running(tmp_path, "--solver", "highs") as owner:
        owner.post(*book())
        asyncio.run(scenario(owner))


def test_a_stalled_client_is_cut_off_once_another_needs_its_room(desk, monkeypatch):
    async def scenario():
        async with client_of(desk) as client, stalled(client, LARGE[0], 2) as readers:
            assert (await get(client, LARGE[0]))[0] == 503
            monkeypatch.setattr(sending, "STALLED_SECONDS", 0)
            status, whole = await get(client, LARGE[0])
            sizes = [await rest_of(connection) for _, connection in readers]
            assert (status, sorted(size > len(whole) for size in sizes)) == (200, [False, True])

    asyncio.run(scenario())


def test_posted_events_are_answered_however_full_the_room_is(tmp_path):
    async def scenario(server):
        client = SimpleNamespace(port=int(server.url.rpartition(":")[2]))
        async with stalled(client, LARGE[0], 90) as readers:
            assert sum(status == 200 for status, _ in readers) > 30
            status, answer = server.request("/v1/events", json_lines([event("unknown")] * 2_000))
            assert (status, len(answer) > 100_000) == (200, True)
            server.process.terminate()
            assert server.process.wait(60) == 0

    with running(tmp_path, "--solver", "highs") as server:
        server.post(*book())
        asyncio.run(scenario(server))
        assert "Traceback" not in server.log.read_text()


def test_pages_of_events_end_at_their_size_and_together_lack_none(desk, monkeypatch):
    monkeypatch.setattr(output, "PAGE_BYTES", 300_000)

    async def scenario():
        sequences, after = [], 0
        async with client_of(desk) as client:
            while True:
                async with client.get(f"/v1/events?limit=10000&after={after}") as answer:
                    assert answer.content_length < 310_000
                    page = await answer.json()
                if not page["events"]:
                    return sequences
                sequences += [int(each["sequence"]) for each in page["events"]]
                after = page["next"]

    assert asyncio.run(scenario()) == list(range(1, LINES + 1))


def test_views_are_read_no_faster_than_they_are_drawn(desk, monkeypatch):
    read, ahead, go_on = [], [], threading.Semaphore(0)

    def draw(_):
        go_on.acquire()
        ahead.append(len(read) - len(ahead))
        return b""

    monkeypatch.setattr(worklist, "workbook", draw)
    monkeypatch.setattr(worklist, "worklist", lambda site: read.append(1) or site.portfolio)

    async def scenario():
        async with client_of(desk) as client:
            asking = asyncio.gather(*(get(client, "/v1/worklist.xlsx") for _ in range(20)))
            for _ in range(20):
                await get(client, "/v1/sites")
                go_on.release()
            return {status for status, _ in await asking}

    assert (asyncio.run(scenario()), max(ahead) <= 4) == ({200}, True)
