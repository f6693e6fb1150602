"""`relot send` and `relot tail`, as their users run them."""

import json
import signal
import subprocess
from datetime import timedelta

import pytest

from relot.domain.cloudevents import encode_input
from relot.simulation.case_study import case_study
from tests.support.events import LATER, TODAY, cancelled, classified, committed, json_lines
from tests.support.processes import RELOT, environment, free_port, relot
from tests.support.warehouse import Warehouse

pytestmark = pytest.mark.xdist_group("kafka")


def parsed(lines):
    return [json.loads(line) for line in lines.splitlines()]


def test_a_book_of_the_papers_size_serves_as_many_urgent_orders_as_embedded(kafka):
    book = case_study(seed=1)
    events = json_lines(map(encode_input, book.events("export")))
    urgent = {order.order for order in book.orders if order.due_date <= TODAY + timedelta(15)}
    kafka.start(time_limit=60, gap=0.05)
    assert kafka.relot("send", "-", input=events).returncode == 0
    flags = "--state", kafka.folder / "state", "--today", TODAY, "--time-limit", 60, "--gap", 0.05
    embedded = Warehouse(parsed(relot("run", "--input", "-", *flags, input=events).stdout))

    on_kafka = Warehouse(kafka.events(at_least=1))
    assert len(on_kafka.served() & urgent) == len(embedded.served() & urgent) > 100


def test_tail_prints_what_send_brought_about(kafka):
    events = [b"junk"]
    for site in "onda", "nules":
        events += [classified("P/A", 10, site=site), committed("O", LATER, ("P", 4), site=site)]
    kafka.start(kafka_partitions=2)
    sent = kafka.relot("send", "-", input=json_lines(events), kafka_partitions=2)
    assert sent.returncode == 0
    assert b"line 1 will be rejected" in sent.stderr
    assert b"Sent 5 events" in sent.stderr
    published, rejected = kafka.events(at_least=2), kafka.events("rejected", at_least=1)
    assert len(kafka.records("input")) == 5  # none had to be forwarded

    def tail(*flags):
        return parsed(kafka.relot("tail", "--no-follow", *flags).stdout)

    assert tail("--site", "onda") == [e for e in published if e["data"]["site"] == "onda"]
    assert tail("--rejected") == rejected

    variables = environment(**kafka.variables())
    with subprocess.Popen([*RELOT, "tail"], stdout=subprocess.PIPE, env=variables) as following:
        try:
            earlier = [json.loads(following.stdout.readline()) for _ in published]
            kafka.send(cancelled("O", site="onda"), site="onda")
            later = json.loads(following.stdout.readline())
        finally:
            following.send_signal(signal.SIGINT)
    assert Warehouse(earlier).served("onda") == {"O"}
    assert later["type"] == "relot.reservation.released"
    assert following.returncode == 0


def test_send_says_so_when_the_broker_refuses_an_event(kafka):
    kafka.create("input", max_message_bytes="100")
    sent = kafka.relot("send", "-", input=json_lines([classified("P/A", 10)]))
    assert sent.returncode == 2
    assert b"too large" in sent.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["send", "-"], b"Pass --kafka"),
        (["send", "-", "--kafka", "AWAY"], b"Cannot reach Kafka"),
        (["run", "--kafka", "AWAY", "--input", "-"], b"relot send"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(arguments, cause):
    done = relot(*(word.replace("AWAY", f"127.0.0.1:{free_port()}") for word in arguments))
    assert done.returncode == 2
    assert cause in done.stderr
