"""Behind one address, it must not matter which replica gets a request."""

import json
import os
import signal

import pytest

from relot.kafka.binding import partition_of
from relot.kafka.group import address_of, client_id
from relot.service.settings import Address, Settings
from tests.support.events import LATER, classified, committed, counted, json_lines
from tests.support.processes import eventually

pytestmark = pytest.mark.xdist_group("kafka")

SITES = "nules", "onda ñ&"  # at home in different partitions of two
QUERIES = "site=nules", "site=onda+%C3%B1%26"
TOKEN = {"Authorization": "Bearer azulejo"}


def ask(replica, path, body=None, **headers):
    status, answer = replica.request(path, body, TOKEN | headers)
    return status, json.loads(answer) if path.startswith("/v1/") else answer.decode()


def own_sites(replica):
    listed = ask(replica, "/v1/sites", **{"Relot-Forwarded": "1"})[1]
    return [each["site"] for each in listed["sites"]]


def test_any_replica_takes_events_and_answers_for_any_site(kafka):
    assert {partition_of(site, 2) for site in SITES} == {0, 1}
    replicas = [kafka.start(kafka_partitions=2, api_token="azulejo") for _ in SITES]
    events = [counted("P/A", -1), b" " * 1_000_001 + b"{}"]
    for site in SITES:
        events += [classified("P/A", 9, site=site), committed("O", LATER, ("P", 4), site=site)]
    status, answer = ask(replicas[0].ready(), "/v1/events", json_lines(events))
    assert (status, answer["accepted"], answer["rejected"]) == (202, 4, 2)
    assert kafka.orders(at_least=2) == ["O", "O"]
    assert kafka.events("rejected", at_least=1)[0]["data"]["field"] == "data.quantity"
    eventually(lambda: [len(own_sites(replica.ready())) for replica in replicas] == [1, 1])
    eventually(lambda: all(ask(replica, "/v1/sites")[1]["complete"] for replica in replicas))

    for replica in replicas:
        assert [each["site"] for each in ask(replica, "/v1/sites")[1]["sites"]] == list(SITES)
        status, page = ask(replica, "/")
        assert (status, "nules" in page, "onda ñ&amp;" in page) == (200, True, True)
        for site, query in zip(SITES, QUERIES, strict=True):
            assert ask(replica, f"/v1/reservations?{query}")[1]["site"] == site
            assert ask(replica, f"/order?order=O&{query}")[0] == 200
            assert ask(replica, f"/v1/order?order=none&{query}")[0] == 404
            rules = b'{"rules": {"p1": 0.1}}'
            assert ask(replica, f"/v1/what-if?{query}", rules)[1]["site"] == site
            assert replica.request(f"/v1/overview?{query}")[0] == 401
            assert ask(replica, f"/v1/overview?{query}", Origin="http://elsewhere")[0] == 403
        status, answer = ask(replica, "/v1/overview?site=east")
        assert (status, answer["error"].endswith("'nules', 'onda ñ&'.")) == (404, True)

    first, second = replicas
    theirs = f"/v1/overview?{QUERIES[SITES.index(own_sites(second)[0])]}"
    assert ask(first, theirs, **{"Relot-Forwarded": "1"})[0] == 503  # and so it cannot loop
    second.process.send_signal(signal.SIGSTOP)
    assert ask(first, theirs)[0] in (200, 503)  # once the group has replaced the frozen one
    eventually(lambda: ask(first, theirs)[0] == 200)


def test_the_owners_rules_hold_and_a_list_says_that_it_is_partial(kafka):
    kafka.create("input", 2)
    for site in SITES:
        kafka.send(classified("P/A", 9, site=site), site=site)
    unlocked, locked = kafka.start(), kafka.start(api_token="azulejo")
    eventually(lambda: [len(own_sites(r.ready())) for r in (unlocked, locked)] == [1, 1])
    theirs = f"/v1/overview?{QUERIES[SITES.index(own_sites(locked)[0])]}"
    eventually(lambda: ask(unlocked, theirs)[0] == 200)
    assert unlocked.request(theirs)[0] == 401
    listed = unlocked.get("/v1/sites")
    assert (len(listed["sites"]), listed["complete"]) == (1, False)


def test_a_post_that_the_topic_refuses_is_not_acknowledged(kafka):
    kafka.create("input", max_message_bytes="1000")
    replica = kafka.start().ready()
    large = counted("P/A", 1, note=os.urandom(2_000).hex())
    status, answer = ask(replica, "/v1/events", json_lines([large]))
    assert (status, "too large" in answer["error"]) == (503, True)
    assert ask(replica, "/v1/events", json_lines([counted("P/A", 1)]))[0] == 202
    assert len(kafka.records("input")) == 1


@pytest.mark.parametrize(
    ("bound", "advertised", "found"),
    [
        ("127.0.0.1", "", "127.0.0.1:81"),
        ("0.0.0.0", "", "127.0.0.1:81"),  # the way to these brokers
        ("::1", "", "[::1]:81"),
        ("0.0.0.0", "relot-0.plant:82", "relot-0.plant:82"),
    ],
)
def test_a_replica_names_its_address_to_the_group(bound, advertised, found):
    settings = Settings(kafka="127.0.0.1:9", http_advertised=advertised)
    assert address_of(client_id(settings, Address(bound, 81))) == found


@pytest.mark.parametrize(
    "name", ["relot", "relot@127.0.0.1:81@elsewhere", "relot@[::1]:81@elsewhere", "relot@a/b:81@c"]
)
def test_an_address_that_does_not_lead_to_the_replica_is_not_used(name):
    assert address_of(name) is None
