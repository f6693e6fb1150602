"""The order desk's routes under /v1, on a real daemon."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest

from relot.embedded.journal import stored_entries
from tests.desk.plant import PRODUCT, SCRIPT, SITE
from tests.support.events import SOON, committed


def get(daemon, route, **query):
    return daemon.get(f"/v1/{route}?{urlencode(query)}")


def test_the_overview_has_the_orders_at_risk_and_service_by_month(daemon):
    overview = get(daemon, "overview")

    [order] = overview["at_risk"]
    assert (order["order"], order["short"][0]["cause"]) == (SCRIPT, "fragmented")
    months = [(m["month"], m["served"], m["orders"]) for m in overview["months"]]
    assert months == [("2027-01", 1, 2), ("2027-03", 2, 2)]
    assert overview["stock"] == {"on_hand": "130", "reserved": "75", "on_hold": "0", "free": "55"}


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


def test_the_manuals_what_if_example_is_answered(daemon):
    manual = (Path(__file__).parents[2] / "docs/http-api.md").read_text()
    [body] = re.findall(r"/v1/what-if --json '(.*?)'", manual, re.DOTALL)

    status, answer = daemon.request("/v1/what-if", body.encode())

    assert status == 200
    assert all(f"`{field}`" in manual for field in json.loads(answer))
