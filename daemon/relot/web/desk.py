"""The order desk's JSON API. Codes go in the query: a path cannot hold one such as `..`."""

from collections.abc import Callable
from typing import cast, get_args

import msgspec
from aiohttp import web

from relot.desk.firing import firing_list
from relot.desk.hypothesis import Hypothesis
from relot.desk.orders import State, order_view
from relot.desk.overview import feed, overview
from relot.desk.products import product_view
from relot.desk.search import find_orders, find_products
from relot.domain.limits import EVENT_BYTES, RECENT_DECISIONS
from relot.engine.site import Site
from relot.web.answers import as_json, required, site_named, whole_number
from relot.web.body import whole_body
from relot.web.reading import Reader


def routes(reader: Reader) -> list[web.RouteDef]:
    async def sites(_: web.Request) -> web.Response:
        return as_json(reader.sites())

    async def what_if(request: web.Request) -> web.Response:
        body = await whole_body(request, EVENT_BYTES)
        try:
            hypothesis = msgspec.json.decode(body, type=Hypothesis)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise web.HTTPBadRequest(text=f"The body is not a what-if: {error}.") from None
        return as_json(await reader.what_if(site_named(request), hypothesis))

    return [
        web.get("/v1/sites", sites),
        reader.route("/v1/overview", lambda _: overview),
        reader.route("/v1/decisions", _decisions),
        reader.route("/v1/orders", _orders),
        reader.route("/v1/order", _order),
        reader.route("/v1/products", _products),
        reader.route("/v1/product", _product),
        reader.route("/v1/firing-list", _firing_list),
        web.post("/v1/what-if", what_if),
    ]


def state_filter(request: web.Request) -> State | None:
    state = request.query.get("state") or None
    if state and state not in get_args(State):
        raise web.HTTPBadRequest(text=f"state must be one of {', '.join(get_args(State))}")
    return cast(State | None, state)


def paging(request: web.Request) -> slice:
    offset = whole_number(request, "offset", 0, 0, 10**9)
    return slice(offset, offset + whole_number(request, "limit", 50, 1, 1_000))


def _decisions(request: web.Request) -> Callable[[Site], object]:
    after = whole_number(request, "after", 0, 0, 2**63 - 1)
    limit = whole_number(request, "limit", RECENT_DECISIONS, 0, RECENT_DECISIONS)
    return lambda site: feed(site, after, limit)


def _orders(request: web.Request) -> Callable[[Site], object]:
    text, state, page = request.query.get("q", ""), state_filter(request), paging(request)
    return lambda site: find_orders(site.portfolio, text, state, page)


def _order(request: web.Request) -> Callable[[Site], object]:
    name = required(request, "order")
    return lambda site: order_view(site, name)


def _products(request: web.Request) -> Callable[[Site], object]:
    text, page = request.query.get("q", ""), paging(request)
    return lambda site: find_products(site.portfolio, text, page)


def _firing_list(request: web.Request) -> Callable[[Site], object]:
    page = paging(request)
    return lambda site: firing_list(site.portfolio, page)


def _product(request: web.Request) -> Callable[[Site], object]:
    name = required(request, "product")
    return lambda site: product_view(site.portfolio, name)
