"""The official CloudEvents SDK as the client, and what other clients and proxies send."""

import base64
import gzip
import json
import uuid
import zlib

import pytest
from cloudevents.core.bindings import http
from cloudevents.core.formats.json import JSONFormat
from cloudevents.core.v1.event import CloudEvent

from tests.support.events import LATER, classified, committed, counted, event, json_lines
from tests.support.processes import running

MODES = [http.to_structured, http.to_binary]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running(tmp_path_factory.mktemp("daemon")) as server:
        yield server


@pytest.fixture
def site():
    return f"site-{uuid.uuid4().hex[:8]}"


def sdk_event(plain, as_bytes=False, **attributes):
    attributes = {"type": plain["type"], "source": "erp", "id": plain["id"]} | attributes
    data = json.dumps(plain["data"]).encode() if as_bytes else plain["data"]
    return CloudEvent(attributes | {"datacontenttype": "application/json"}, data)


def post(server, message):
    headers = {name.title(): value for name, value in message.headers.items()}
    status, body = server.request("/v1/events", message.body, headers)
    assert status == 200, body
    return json.loads(body)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("as_bytes", [False, True])
def test_an_event_reaches_its_own_site_in_each_form_of_the_sdk(server, site, mode, as_bytes):
    request = sdk_event(event("reallocation.requested", site=site), as_bytes)
    assert post(server, mode(request, JSONFormat()))["applied"] == 1
    (published,) = server.get(f"/v1/events?site={site}")["events"]
    read = JSONFormat().read(CloudEvent, json.dumps(published))
    assert (read.get_source(), read.get_data()["trigger"]) == (f"relot/sites/{site}", "request")
    assert read.get_extension("sequence") == read.get_id()


@pytest.mark.parametrize("id", ["plain", 'a "b" 100% ñ\\', '"quoted"', " spaced "])
def test_an_id_is_the_same_in_both_modes(server, site, id):
    lot = sdk_event(classified("P/A", 1, site=site), id=id)
    answers = [post(server, mode(lot, JSONFormat())) for mode in MODES]
    assert [answer["duplicate"] for answer in answers] == [0, 1]


@pytest.mark.parametrize(("id", "header"), [("7", '"7"'), ('a "b" ñ', r'"a \"b\" %C3%B1"')])
def test_a_quoted_header_names_the_same_event(server, site, id, header):
    message = http.to_binary(sdk_event(classified("P/A", 1, site=site), id=id), JSONFormat())
    assert post(server, message)["applied"] == 1
    message.headers.update({"ce-id": header, "ce-source": '"erp"', "ce-specversion": '"1.0"'})
    assert post(server, message)["duplicate"] == 1


@pytest.mark.parametrize("count", [0, 2])
def test_a_batch_may_be_empty(server, site, count):
    events = [sdk_event(classified("P/A", 1, site=site)) for _ in range(count)]
    body = b"[%b]" % b",".join(map(JSONFormat().write, events))
    headers = {"content-type": "application/cloudevents-batch+json"}
    assert post(server, http.HTTPMessage(headers, body))["applied"] == count


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"data_base64": "not base64!"}, "is not Base64"),
        ({"data_base64": base64.b64encode(b"<xml/>").decode()}, "is not JSON"),
        ({"data_base64": "e30=", "data": {}}, "cannot be given together with data"),
    ],
)
def test_data_base64_that_cannot_be_read_is_rejected(server, members, cause):
    (rejection,) = server.post(event("reallocation.requested") | {"data": None} | members)[
        "rejections"
    ]
    assert rejection["field"] == "data_base64"
    assert rejection["cause"].startswith(cause)


@pytest.mark.parametrize(("name", "pack"), [("gzip", gzip.compress), ("deflate", zlib.compress)])
def test_a_damaged_packed_body_is_refused_whole(server, site, name, pack):
    packed = pack(json_lines(counted("P/A", n, site=site) for n in range(2_000)))
    for body in b"not packed", packed[: len(packed) // 2], packed[:-4], packed[:-4] + b"1234":
        status, answer = server.request("/v1/events", body, {"Content-Encoding": name})
        assert status == 400
        assert "Content-Encoding" in json.loads(answer)["error"]
    assert server.request(f"/v1/overview?site={site}")[0] == 404
    status, answer = server.request("/v1/events", packed * 2, {"Content-Encoding": name})
    assert [json.loads(answer)[outcome] for outcome in ("applied", "duplicate")] == [2_000] * 2
    assert server.request("/v1/events", packed, {"Content-Encoding": "compress"})[0] == 415


def test_a_what_if_may_be_packed_too(server, site):
    server.post(classified("P/A", 1, site=site))
    body = gzip.compress(b'{"rules": {"p1": 0.1}}')
    assert server.request(f"/v1/what-if?site={site}", body, {"Content-Encoding": "gzip"})[0] == 200


def test_the_events_of_an_unknown_site_are_not_an_empty_list(server, site):
    status, body = server.request(f"/v1/events?site={site}")
    assert (status, f"There is no site '{site}'" in body.decode()) == (404, True)
    server.post(classified("P/A", 1, site=site))
    assert server.get(f"/v1/events?site={site}") == {"events": [], "next": 0}


def test_rejected_is_a_yes_or_a_no(server):
    server.post(b"junk", classified("P/A", 1), committed("O", LATER, ("P", 1)))
    for values, source in (("true", "1", "True"), "rejections"), (("false", "0"), "sites"):
        for value in values:
            assert source in server.get(f"/v1/events?rejected={value}")["events"][0]["source"]
    assert server.request("/v1/events?rejected=maybe")[0] == 400


@pytest.mark.parametrize("control", ["\x80", "\x85", "\x9b", "\x9f"])
def test_a_code_holds_no_c1_control(server, control):
    (rejection,) = server.post(counted(f"P{control}Q/A", 1))["rejections"]
    assert (rejection["field"], rejection["cause"]) == ("data.product", "holds a control character")
