"""A doubt shows on the pages and in the metrics of a real daemon for as long as it stands."""

import html

import pytest
from prometheus_client.parser import text_string_to_metric_families

from relot.desk.wording import DOUBTS
from relot.domain.stock.doubts import KINDS
from tests.support.events import (
    SOON,
    at,
    classified,
    committed,
    counted,
    event,
    left,
    locked,
    sublot,
)
from tests.support.processes import running
from tests.web.plant import SCRIPT


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running(tmp_path_factory.mktemp("doubts"), "--solver", "highs") as server:
        yield server


def export(site, name, stock, **more):
    rows = [sublot(code) | {"quantity": quantity} for code, quantity in stock.items()]
    return (
        event("import.staged", site=site, export=name, part=1, stock=rows, **more),
        event("import.completed", site=site, export=name, parts=1),
    )


def gauge(server, name, site):
    families = text_string_to_metric_families(server.request("/metrics")[1].decode())
    samples = (each for family in families if family.name == name for each in family.samples)
    return {each.labels["kind"]: each.value for each in samples if each.labels["site"] == site}


def page(server, path):
    status, body = server.request(path)
    assert status == 200
    return body.decode()


def test_each_kind_of_doubt_has_a_heading():
    assert set(DOUBTS) == set(KINDS)


def test_a_doubt_shows_wherever_it_withholds_stock_until_it_clears(server):
    stock, kept = {"P/A": 100, "Q/A": 9}, [sublot("P/A") | {"quantity": 30, "order": SCRIPT}]
    server.post(*export("a", "1", stock, kept=kept))
    server.post(committed("short", SOON, ("P", 80), site="a"))
    server.post(committed("other", SOON, ("P", 1), ("Q", 1), site="a"))

    (doubt,) = server.get("/v1/overview?site=a")["doubts"]
    assert (doubt["kind"], doubt["since"]) == ("kept_by_erp", "2027-01-01")
    assert [(each["product"], each["quantity"]) for each in doubt["withheld"]] == [("P", "30")]
    assert server.get("/v1/product?site=a&product=P")["sublots"][0]["withheld"] == "30"
    about = "/?site=a", "/product?site=a&product=P", "/order?site=a&order=short"
    for path in about:
        text = page(server, path)
        assert (html.escape(SCRIPT) in text, SCRIPT in text) == (True, False)
        assert "since 1 Jan 2027" in text
    assert "Needs 80, and 30 is withheld for a doubt." in page(server, about[2])
    for path in "/product?site=a&product=Q", "/order?site=a&order=other":
        assert "In doubt" not in page(server, path)
    none = dict.fromkeys(KINDS, 0)
    assert gauge(server, "relot_doubts", "a") == none | {"kept_by_erp": 1}

    server.post(*export("a", "2", stock))
    assert not any("In doubt" in page(server, path) for path in about)
    assert gauge(server, "relot_doubts", "a") == none
    assert gauge(server, "relot_doubt_age_seconds", "a") == none


def test_a_doubt_about_an_order_is_on_its_page_alone(server):
    mine, other = (committed(name, SOON, ("P", 1))["data"] for name in ("picked", "other"))
    server.post(*export("d", "1", {"P/A": 9}, orders=[mine, other]), locked("picked", site="d"))
    staged, completed = export("d", "2", {"P/A": 9}, orders=[other])
    completed["data"]["complete"] = True
    server.post(staged, completed)
    (doubt,) = server.get("/v1/order?site=d&order=picked")["doubts"]
    assert (doubt["kind"], doubt["order"]) == ("missing_order", "picked")
    assert "The ERP left out an order" in page(server, "/order?site=d&order=picked")
    assert server.get("/v1/order?site=d&order=other")["doubts"] == []


def unsure_count(site, name):
    """The count agreed with relot, so it cannot have seen the shipment that is dated before it."""
    shipment = left(name, f"{name}/A", 6)
    shipment["data"]["site"] = site
    return (
        at(5, classified(f"{name}/A", 10, site=site)),
        at(6, committed(name, SOON, (name, 6), site=site)),
        at(8, counted(f"{name}/A", 10, site=site)),
        at(7, shipment),
    )


def test_the_age_is_that_of_the_oldest_doubt_that_still_stands(server):
    def age():
        return gauge(server, "relot_doubt_age_seconds", "b")["unsure_count"]

    server.post(*unsure_count("b", "P"))
    assert age() == 0 < age()
    server.post(*unsure_count("b", "Q"), at(9, counted("P/A", 4, site="b")))
    assert (age(), gauge(server, "relot_doubts", "b")["unsure_count"]) == (0, 1)


def test_the_lists_are_bounded_and_routine_doubts_crowd_out_no_other(server):
    stock = {f"K{n}/A": 99 for n in range(30)}
    kept = [sublot(code) | {"quantity": n + 1} for n, code in enumerate(stock)]
    server.post(*export("c", "1", stock, kept=kept), *unsure_count("c", "P"))
    first, routine = server.get("/v1/overview?site=c")["doubts"]
    assert (first["kind"], routine["withheld_sublots"]) == ("unsure_count", 30)
    assert [int(each["quantity"]) for each in routine["withheld"]] == list(range(30, 10, -1))
    (own,) = server.get("/v1/product?site=c&product=K0")["doubts"]
    assert [each["quantity"] for each in own["withheld"]] == ["1"]

    server.post(*(each for n in range(60) for each in unsure_count("c", f"P{n}")))
    view = server.get("/v1/overview?site=c")
    assert (len(view["doubts"]), sum(view["doubt_counts"].values())) == (50, 62)
    assert "And 54 more." in page(server, "/?site=c")
