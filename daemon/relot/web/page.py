"""The page. It is drawn here from the API's views, and a small script keeps it up to date."""

import re
from collections.abc import Awaitable, Callable
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import jinja2
import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from relot.desk import wording, worklist_wording
from relot.desk.firing import firing_list
from relot.desk.orders import order_view
from relot.desk.overview import feed, overview
from relot.desk.products import product_view
from relot.desk.search import find_orders, find_products
from relot.desk.worklist import worklist
from relot.domain.errors import UserError
from relot.domain.inputs import DEFAULT_SITE
from relot.domain.limits import EVENT_BYTES
from relot.domain.stock.doubts import ROUTINE
from relot.engine.site import Site
from relot.service.settings import Settings
from relot.web.answers import as_refusal, required
from relot.web.desk import paging, state_filter
from relot.web.reading import Reader
from relot.web.what_if_form import Form, mending_events

Context = dict[str, Any]

_HERE = Path(__file__).parent
_DECISIONS = 12
_PRODUCTS = 24
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)")


def routes(reader: Reader, settings: Settings) -> list[web.AbstractRouteDef]:
    page = _Page(reader, ZoneInfo(settings.time_zone))
    return [
        web.get("/", page.drawing("overview.html", page.overview)),
        web.get("/order", page.drawing("order.html", page.order)),
        web.get("/product", page.drawing("product.html", page.product)),
        web.get("/search", page.drawing("search.html", page.search)),
        web.get("/firing", page.drawing("firing.html", page.firing)),
        web.get("/worklist", page.drawing("worklist.html", page.worklist)),
        web.get("/what-if", page.drawing("what_if.html", page.blank_form)),
        web.post("/what-if", page.drawing("what_if.html", page.what_if)),
        web.static("/static", _HERE / "static"),
    ]


class _Page:
    def __init__(self, reader: Reader, zone: ZoneInfo) -> None:
        self._reader = reader
        self._templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(_HERE / "templates"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.globals |= {
            "say": wording,
            "mending_events": mending_events,
            "routine": ROUTINE,
        }
        self._templates.filters |= {
            "quantity": wording.quantity,
            "money": wording.money,
            "json_lines": lambda events: msgspec.json.Encoder().encode_lines(events).decode(),
            "count": "{:,}".format,
            "around_dates": _DATE.split,
            "day": lambda day: f"{day.day} {day:%b %Y}",
            "month": lambda month: f"{date.fromisoformat(month + '-01'):%b %Y}",
            "local": lambda time: datetime.fromisoformat(time).astimezone(zone),
            "share": lambda part, whole: round(100 * float(part / whole), 3) if whole else 0,
        }

    def drawing(
        self, template: str, gather: Callable[[web.Request, str], Awaitable[Context]]
    ) -> Handler:
        async def draw(request: web.Request) -> web.Response:
            held = self._reader.sites()
            names = [site.site for site in held.sites]
            usual = DEFAULT_SITE if DEFAULT_SITE in names or not names else names[0]
            site = request.query.get("site", "").strip() or usual
            context: Context = {"site": site, "sites": names, "mode": held.mode, "status": 200}
            context |= {"link": partial(_link, site), "latest": None, "today": None, "q": ""}
            context["origin"] = f"{request.scheme}://{request.host}"
            try:
                name, context = template, context | await gather(request, site)
            except (UserError, web.HTTPError) as error:
                refusal = as_refusal(error)
                is_empty = not names and refusal.status == 404
                name = "empty.html" if is_empty else "refusal.html"
                context |= {"status": 200 if is_empty else refusal.status, "why": refusal.text}
            text = await self._reader.draw(partial(self._render, name, context))
            return web.Response(text=text, status=context["status"], content_type="text/html")

        return draw

    async def overview(self, _: web.Request, name: str) -> Context:
        return await self._read(
            name, lambda site: {"view": overview(site), "feed": feed(site, 0, _DECISIONS)}
        )

    async def order(self, request: web.Request, name: str) -> Context:
        order = required(request, "order")
        return await self._read(name, lambda site: {"order": order_view(site, order)})

    async def product(self, request: web.Request, name: str) -> Context:
        product = required(request, "product")
        return await self._read(name, lambda site: {"view": product_view(site.portfolio, product)})

    async def search(self, request: web.Request, name: str) -> Context:
        text, state, page = request.query.get("q", ""), state_filter(request), paging(request)

        def find(site: Site) -> Context:
            with_products = text.strip() and not state and not page.start
            products = with_products and find_products(site.portfolio, text, slice(_PRODUCTS))
            return {"found": find_orders(site.portfolio, text, state, page), "products": products}

        return await self._read(name, find) | {"q": text, "state": state, "page": page}

    async def firing(self, request: web.Request, name: str) -> Context:
        page = paging(request)
        found = await self._read(name, lambda site: {"firing": firing_list(site.portfolio, page)})
        return found | {"page": page}

    async def worklist(self, request: web.Request, name: str) -> Context:
        page = paging(request)
        found = await self._read(name, lambda site: {"view": worklist(site)})
        return found | {"page": page, "tell": worklist_wording}

    async def blank_form(self, _: web.Request, name: str) -> Context:
        rules = await self._read(name, lambda site: {"rules": site.portfolio.rules})
        return rules | {"form": Form(), "answer": None, "fault": None}

    async def what_if(self, request: web.Request, name: str) -> Context:
        try:
            form = Form((await request.clone(client_max_size=EVENT_BYTES).post()).items())
        except (ValueError, LookupError):
            raise web.HTTPBadRequest(text="The form cannot be read.") from None
        context = await self.blank_form(request, name) | {"form": form}
        try:
            return context | {"answer": await self._reader.what_if(name, form.hypothesis())}
        except UserError as error:
            return context | {"fault": form.fault(error), "status": 400}
        except web.HTTPError as error:
            return context | {"fault": error.text, "status": error.status}

    async def _read(self, name: str, view: Callable[[Site], Context]) -> Context:
        return await self._reader.read(
            name,
            lambda site: view(site) | {"latest": site.decisions, "today": site.portfolio.today},
        )

    def _render(self, name: str, context: Context) -> str:
        return self._templates.get_template(name).render(context)


def _link(site: str, path: str, **query: object) -> str:
    """Relative, so that the page also works under a proxy's prefix."""
    given = {name: value for name, value in query.items() if value}
    return f"./{path}?{urlencode({'site': site} | given)}"
