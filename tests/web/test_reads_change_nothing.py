"""Two sites get the same events. One is also asked all that can be asked, and they stay alike."""

import asyncio
import json
import math
import random
from collections import Counter
from contextlib import asynccontextmanager, closing
from dataclasses import asdict
from unittest.mock import Mock

import pytest
from aiohttp.test_utils import TestClient, TestServer

from relot.embedded.daemon import EmbeddedDaemon
from relot.embedded.journal import Journal
from relot.engine import engine
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.service.metrics import Telemetry
from relot.service.settings import Settings
from relot.simulation.shipping_days import ON_TIME
from relot.web.server import application
from tests.simulation.plant import WITH_PLANS, Plant
from tests.support.anatomy import anatomy
from tests.support.desk import Desk
from tests.support.events import as_bytes, locked

RULES = {"usual": {"planning_days": 30, "delivery_days": 7}, "on-time": asdict(ON_TIME)}


class StoredDesk(Desk):
    """With a real journal, from which the published events are read."""

    def __init__(self, journal, **rules):
        self.journal = journal
        super().__init__(patient_optimizer(), **rules)

    def _persist(self, commit):
        super()._persist(commit)
        self.journal.commit(commit, None, self.today)


def patient_optimizer():
    return Optimizer(Highs(), time_limit=600, rescue_time_limit=600, gap=0)


@asynccontextmanager
async def client_of(desk):
    daemon = Mock(EmbeddedDaemon, mode="embedded", journal=desk.journal)
    daemon.engines, daemon.trouble, daemon.lag = lambda: [desk.engine], lambda: None, lambda: 0
    settings = Settings(solver="highs")
    telemetry = Telemetry(settings.optimizer())
    telemetry.watch(daemon)
    async with TestClient(TestServer(application(daemon, telemetry, settings))) as client:
        yield client


def questions(app, site):
    """The router gives the routes. A new one fails here until it has its parameters."""
    portfolio = site.portfolio
    orders = [order.id for order in portfolio.orders.values() if order.deliveries]
    for route in app.router.routes():
        if route.method == "GET":
            path = route.resource.canonical
            if path.endswith("/order"):
                yield from ((path, {"order": name}) for name in orders)
            elif path.endswith("/product"):
                yield from ((path, {"product": name}) for name in portfolio.stock.shelves)
            else:
                yield path + "/page.js" * (path == "/static"), {"q": "P"}


async def ask_everything(client, site, rng, seen):
    offers = []
    for path, query in list(questions(client.app, site)):
        async with client.get(path, params=query | {"site": site.name}) as answer:
            assert answer.status == 200, (path, await answer.text())
            body = await answer.read()
        offers += json.loads(body)["offers"] if path == "/v1/order" else []
    seen.update(offer["kind"] for offer in offers)
    seen.update(event["type"] for offer in offers for event in offer["events"])
    tried = [{"events": offer["events"]} for offer in rng.sample(offers, min(1, len(offers)))]
    for body in [*tried, {"rules": {"p1": 1}}]:
        async with client.post("/v1/what-if", params={"site": site.name}, json=body) as answer:
            assert answer.status == 200, await answer.text()
    async with client.post("/what-if", params={"site": site.name}, data={"p1": "1"}) as answer:
        assert answer.status == 200, await answer.text()


def untimed(value):
    """A solve's `seconds` are all that may differ between two runs."""
    if isinstance(value, bytes):
        return untimed(json.loads(value))
    if isinstance(value, dict):
        return [(key, untimed(each)) for key, each in value.items() if key != "seconds"]
    return list(map(untimed, value)) if isinstance(value, list) else value


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("seed", range(2))
def test_no_read_changes_the_state_or_any_later_output(seed, rules, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "_BATCH_SECONDS", math.inf)
    rng, seen = random.Random(seed), Counter()
    plant, quiet = Plant("main", rng, WITH_PLANS), Desk(patient_optimizer(), **RULES[rules])

    async def play(asked):
        async with client_of(asked) as client:
            for _ in range(12):
                plant.hear(quiet.reservations)
                lines = [line.encode() for line in plant.lines(40, quiet.today)]
                lines += [as_bytes(locked(name)) for name in sorted(quiet.served)[:1]]
                days = rng.choice([0, 1, 2])
                assert untimed(asked.send(*lines)) == untimed(quiet.send(*lines))
                assert untimed(asked.wait(days)) == untimed(quiet.wait(days))
                assert untimed(dict(sorted(asked.stored.items()))) == untimed(
                    dict(sorted(quiet.stored.items()))
                )
                for site in asked.engine.sites.values():
                    before = anatomy(site)
                    await ask_everything(client, site, random.Random(seed), seen)
                    assert anatomy(site) == before
                    seen["locks"] += any(each.locked for each in site.portfolio.orders.deliveries())
                    seen["lots"] += bool(site.portfolio.stock.coming)

    with closing(Journal(tmp_path / "state")) as journal:
        asyncio.run(play(StoredDesk(journal, **RULES[rules])))
    assert all(seen[each] for each in ("locks", "lots", "part", "fire")), seen
