"""What a warehouse system reads: the published events, and the reservations that they add up to."""

import asyncio

from aiohttp import web
from msgspec import Raw, Struct

from relot.desk.orders import Unknown
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.outputs import Reservation
from relot.embedded.daemon import EmbeddedDaemon
from relot.engine.commit import NO_SITE
from relot.engine.listing import reservations
from relot.engine.site import Site
from relot.web.answers import as_json, site_named, whole_number, yes_or_no

PAGE_BYTES = 8_000_000  # above 10,000 usual events, but a single one may have a megabyte
_PAGES_AT_ONCE = 2  # which also leaves threads for the events that are posted


class Reservations(Struct):
    """As they stand after the event with this `source` and `sequence`."""

    site: str
    source: str
    sequence: str
    reservations: list[Reservation]


def listed(site: Site) -> Reservations:
    sequence = f"{site.sequence:020}"
    return Reservations(site.name, site.source, sequence, reservations(site.portfolio))


def event_routes(daemon: EmbeddedDaemon) -> list[web.RouteDef]:
    turns = asyncio.Semaphore(_PAGES_AT_ONCE)

    async def get(request: web.Request) -> web.Response:
        site = NO_SITE if yes_or_no(request, "rejected") else site_named(request)
        after = whole_number(request, "after", 0, 0, 2**63 - 1)
        limit = whole_number(request, "limit", 1_000, 1, 10_000)
        async with turns:
            page = await asyncio.to_thread(daemon.journal.page, site, after, limit, PAGE_BYTES)
        if not page.latest and site != NO_SITE:
            _check_known(site, await asyncio.to_thread(daemon.journal.sites))
        mend = "" if site == NO_SITE else ". Start again from GET /v1/reservations"
        if after < page.forgotten:  # folding the rest would give wrong reservations
            raise web.HTTPGone(text=f"events up to {page.forgotten} are past their retention{mend}")
        if after > max(page.latest, page.floor):  # the next events would be passed over
            raise web.HTTPGone(
                text=f"the last event is {page.latest}, so event {after} came from a state "
                f"that is gone{mend}"
            )
        events = [Raw(body) for _, body in page.events]
        return as_json({"events": events, "next": page.events[-1][0] if events else after})

    return [web.get("/v1/events", get)]


def _check_known(site: str, sites: list[str]) -> None:
    """A consumer may start before the first event, and wait for the default site."""
    if site not in (sites or [DEFAULT_SITE]):
        held = ", ".join(map(repr, sites)) or "none"
        raise Unknown(f"There is no site {site!r}. The sites are: {held}.")
