"""The worklist as JSON and as a workbook, and the ERP's service as metrics."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

from aiohttp import web
from prometheus_client import Metric
from prometheus_client.registry import Collector

from relot.desk.erp_reservations import ErpReservations
from relot.desk.worklist import worklist
from relot.domain.tally import Tally
from relot.engine.site import Site
from relot.service.collectors import order_gauges
from relot.service.daemon import Daemon
from relot.web.answers import site_named
from relot.web.reading import Reader
from relot.web.worklist_workbook import workbook

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def routes(reader: Reader) -> list[web.RouteDef]:
    async def download(request: web.Request) -> web.Response:
        view = await reader.read(site_named(request), worklist)
        return web.Response(
            body=await reader.draw(lambda: workbook(view)),
            content_type=_WORKBOOK,
            headers={"Content-Disposition": f'attachment; filename="worklist-{view.today}.xlsx"'},
        )

    def polled(site: Site) -> object:
        return {"site": site.name, "polled": site.portfolio.erp.polled}

    return [
        reader.route("/v1/worklist", lambda _: worklist),
        web.get("/v1/worklist.xlsx", download),
        reader.route("/v1/sync", lambda _: polled),
    ]


class ErpCollector(Collector):
    """The twins of `relot_orders` and `relot_orders_amount`, for the ERP's reservations.

    They take a walk through the book. So they are worked out again only after a decision, and
    while an engine is busy, its sites keep their last figures.
    """

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._known: WeakKeyDictionary[Site, tuple[int, Tally]] = WeakKeyDictionary()

    def collect(self) -> list[Metric]:
        texts = "Open orders, by whether the ERP's own reservations serve them.", "Their amount."
        tallies = {site.name: self._known[site][1] for site in self._sites()}
        return order_gauges("relot_erp_orders", texts, tallies)

    def _sites(self) -> Iterator[Site]:
        for engine in self._daemon.engines():
            sites = [site for site in list(engine.sites.values()) if site.portfolio.erp.knows_erp]
            stale = [s for s in sites if self._known.get(s, (None,))[0] != s.decisions]
            if stale and engine.lock.acquire(blocking=False):
                try:
                    for site in stale:
                        self._known[site] = site.decisions, ErpReservations(site.portfolio).tally()
                finally:
                    engine.lock.release()
            yield from (site for site in sites if site in self._known)
