"""The order desk's routes under /v1, on a real daemon."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest
from msgspec import inspect

from relot.desk.firing import FiringList
from relot.desk.orders import OrderView
from relot.desk.overview import Feed, Overview
from relot.desk.products import ProductView
from relot.desk.what_if import WhatIf
from relot.embedded.journal import stored_entries
from tests.desk.test_corrections import in_two
from tests.support import events as e
from tests.support.events import SOON, committed
from tests.web.plant import LOT, PRODUCT, SCRIPT, SITE, with_a_lot


def get(daemon, route, **query):
    return daemon.get(f"/v1/{route}?{urlencode(query)}")


def test_the_overview_has_the_orders_at_risk_and_service_by_month(daemon):
    overview = get(daemon, "overview")

    [order] = overview["at_risk"]
    assert (order["order"], order["short"][0]["cause"]) == (SCRIPT, "fragmented")
    months = [(m["month"], m["served"], m["orders"]) for m in overview["months"]]
    assert months == [("2027-01", 1, 2), ("2027-03", 2, 2)]
    stock = {"on_hand": "130", "reserved": "75", "on_hold": "0", "free": "55"}
    assert overview["stock"] == stock | {"below_zero": "0", "expected": "0"}


def test_any_code_can_be_asked_for(daemon):
    assert get(daemon, "order", order="..")["lines"][0]["reserved"]["tone"] == "A"
    assert get(daemon, "order", order="elsewhere", site=SITE)["state"] == "at_risk"
    product = get(daemon, "product", product=PRODUCT)
    assert [[h["order"] for h in s["holders"]] for s in product["sublots"]] == [[".."], []]
    assert [claim["order"] for claim in product["waiting"]] == [SCRIPT]


def test_search_ignores_case_and_accents_and_comes_in_pages(daemon):
    assert [o["order"] for o in get(daemon, "orders", q="CERAMICAS")["orders"]] == [SCRIPT]
    assert [p["product"] for p in get(daemon, "products", q="onix")["products"]] == [PRODUCT]
    page = get(daemon, "orders", state="served", offset=1, limit=1)
    assert (page["total"], [order["order"] for order in page["orders"]]) == (3, [".."])


def test_the_feed_goes_on_from_where_a_reader_stopped(daemon):
    newest, second, *_ = get(daemon, "decisions")["decisions"]

    assert newest["gained"] == ["picked"]
    assert get(daemon, "decisions", after=second["decision"])["decisions"] == [newest]


def test_a_what_if_is_neither_stored_nor_published_nor_counted(daemon):
    def traces():
        metrics = daemon.request("/metrics")[1].decode()
        counts = re.findall(r"^relot_(?!process)\w+_(?:total|count)\b.*", metrics, re.MULTILINE)
        assert counts
        return stored_entries(daemon.log.parent / "state"), get(daemon, "events"), counts

    before = traces()
    question = {"rules": {"p1": 0.9}, "events": [committed("rush", SOON, ("P", 10))]}

    status, body = daemon.request("/v1/what-if", json.dumps(question).encode())

    assert (status, [order["order"] for order in json.loads(body)["lost"]]) == (200, ["later"])
    assert traces() == before


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("order?order=nobody", None, 404, "'nobody' is not known"),
        ("order", None, 400, "must name the order"),
        ("product?product=%FF", None, 404, "has no stock"),
        ("overview?site=south", None, 404, "'../north'"),
        ("orders?state=late", None, 400, "at_risk"),
        ("orders?limit=0", None, 400, "from 1 to 1000"),
        ("what-if", b"{", 400, "not a what-if"),
        ("what-if", b'{"rules": {"p1": 2}}', 400, "$.rules.p1"),
        ("what-if", b'{"rule": {}}', 400, "unknown field `rule`"),
        ("what-if", b'{"events": [{"type": "x"}]}', 400, "Event 1, type"),
        pytest.param("what-if", b'{"events": [{"data":' + b"[" * 99_999, 400, "", id="deep"),
        pytest.param("what-if", b" " * 1_000_001, 413, "1000000", id="large"),
    ],
)
def test_a_bad_request_is_told_why(daemon, path, body, status, words):
    found, answer = daemon.request(f"/v1/{path}", body)

    assert found == status
    assert words in json.loads(answer)["error"]


def test_the_manual_names_every_field_of_the_desks_answers():
    def names(kind):
        if isinstance(kind, inspect.StructType):
            for field in kind.fields:
                yield field.name
                yield from () if field.name == "reallocation" else names(field.type)
        for inner in getattr(kind, "types", None) or filter(None, [getattr(kind, "item_type", 0)]):
            yield from names(inner)

    manual = (Path(__file__).parents[2] / "docs/reference/http-api.md").read_text()
    for view in Overview, Feed, OrderView, ProductView, FiringList, WhatIf:
        missing = {name for name in names(inspect.type_info(view)) if f"`{name}`" not in manual}
        assert not missing, view


def test_the_page_shows_deliveries_and_discrepancies_as_text(daemon):
    site = {"site": "corrected"}
    lines = [e.goods("P/<b>", 5)]
    daemon.post(
        e.shipped("gone", lines=lines, **site),
        e.event("order.committed", **in_two()["data"], **site),
    )

    page = daemon.request("/?site=corrected")[-1].decode()

    assert 'id="discrepancies"' in page
    assert "tone &lt;b&gt; stands at -5" in page
    assert len(daemon.get("/v1/order?site=corrected&order=O")["deliveries"]) == 2


def test_an_expected_order_names_its_lot_in_every_view(daemon):
    site = "expecting"
    daemon.post(*with_a_lot(site))

    overview = get(daemon, "overview", site=site)
    [order] = overview["expected"]
    assert (order["order"], order["lots"], order["expected_on"]) == ("in time", [LOT], e.day(5))
    assert (overview["service"]["urgent_expected"], overview["states"]["at_risk"]) == (1, 1)
    [line] = get(daemon, "order", site=site, order="in time")["lines"]
    assert (line["reserved"], line["lot"]) == (None, LOT)
    [lot] = get(daemon, "product", site=site, product="P")["lots"]
    assert (lot["sublots"], lot["awaited_by"][0]["order"]) == (["100", "100"], "in time")


@pytest.mark.parametrize("kind", ["later", "part", "two_tones", "fire"])
def test_an_offers_events_can_be_posted_as_they_come(daemon, kind):
    daemon.post(*with_a_lot(kind))
    offers = get(daemon, "order", site=kind, order="too soon")["offers"]

    [events] = [offer["events"] for offer in offers if offer["kind"] == kind]

    assert daemon.post(*events)["applied"] == len(events)
    assert get(daemon, "order", site=kind, order="too soon")["state"] in ("served", "expected")


def test_planning_a_row_of_the_firing_list_takes_it_off(daemon):
    site = "firing"
    daemon.post(committed("A", SOON, ("P", 50), site=site), committed("B", 30, ("Q", 5), site=site))
    first, second = get(daemon, "firing-list", site=site)["lots"]
    assert get(daemon, "firing-list", site=site, offset=1) == {"total": 2, "lots": [second]}

    plan = {name: first[name] for name in ("product", "quantity", "date")}
    daemon.post(e.event("lot.planned", site=site, lot="K9", **plan))

    assert plan == {"product": "P", "quantity": "100", "date": e.day(SOON)}
    assert get(daemon, "firing-list", site=site)["lots"] == [second]
