"""A full re-solve beside the stream, when the partition changes hands in the middle of it."""

import signal

import pytest

from tests.support.events import LATER, classified, committed, event
from tests.support.gate import Gate, has_ended
from tests.support.processes import eventually
from tests.support.warehouse import Warehouse

pytestmark = pytest.mark.xdist_group("kafka")


def test_events_go_on_during_a_solve_and_each_new_owner_does_it_again(kafka, monkeypatch):
    gate = Gate(kafka.folder)
    gate.shut()
    monkeypatch.setenv("PYTHONPATH", gate.env["PYTHONPATH"])
    owner = kafka.start().ready()
    kafka.send(
        classified("P/A", 9),
        committed("L", LATER, ("P", 9)),
        committed("N", 20, ("P", 9)),
        event("reallocation.requested", id="please"),
    )
    for count, how in enumerate([signal.SIGKILL, signal.SIGTERM], 2):
        solver = gate.arrival()
        kafka.send(classified("Q/A", 1), committed(how.name, LATER, ("Q", 1)))
        assert kafka.orders(at_least=count)[-1] == how.name
        assert owner.request("/")[0] == 200
        heir = kafka.start()
        owner.stop(how)
        eventually(lambda solver=solver: has_ended(solver))
        owner = heir.ready()
    gate.open()

    published = kafka.events(at_least=6)
    assert Warehouse(published).served() == {"N", "SIGKILL", "SIGTERM"}
    reports = [each["data"] for each in published if each["type"].endswith("completed")]
    assert [report["cause"]["id"] for report in reports] == ["please"]
