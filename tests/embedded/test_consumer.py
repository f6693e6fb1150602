"""The manual's consumer gets back in step over HTTP, whatever has happened."""

import shutil

from tests.support.consumer import consuming
from tests.support.events import LATER, cancelled, classified, committed, event
from tests.support.processes import eventually, relot, running


def order(name):
    return committed(name, 300, ("P", 1))


def test_the_manuals_consumer_agrees_with_relot_after_each_mishap(tmp_path):
    state = tmp_path / "state"

    def daemon(today="2027-03-20"):
        return running(tmp_path, "--today", today, "--solver", "highs")

    def consumer(server):
        return consuming(tmp_path, server.url)

    with daemon("2027-01-01") as server:
        server.post(classified("P/A", 99), order("A"), order("B"))

    with daemon("2027-02-05") as server:  # it starts from nothing, after the retention
        eventually(lambda: server.request("/v1/events")[0] == 410)
        with consumer(server) as warehouse:
            warehouse.comes_to({"A", "B"}, server)
            server.post(cancelled("A"), order("C"))
            warehouse.comes_to({"B", "C"}, server)
        server.post(cancelled("B"), order("D"))

    with daemon() as server, consumer(server) as warehouse:  # it was away for too long
        warehouse.comes_to({"C", "D"}, server)
        assert relot("backup", tmp_path / "backup", "--state", state).returncode == 0
        shutil.copytree(state, tmp_path / "snapshot")
        server.post(cancelled("C"), order("E"))
        warehouse.comes_to({"D", "E"}, server)

    state.rename(tmp_path / "newer")
    (tmp_path / "snapshot").rename(state)  # an older state is put back by hand
    with daemon() as server, consumer(server) as warehouse:
        warehouse.comes_to({"C", "D"}, server)
        server.post(order("F"))
        warehouse.comes_to({"C", "D", "F"}, server)

    assert relot("restore", tmp_path / "backup", "--replace", "--state", state).returncode == 0
    with daemon() as server, consumer(server) as warehouse:
        server.post(order("G"))
        warehouse.comes_to({"C", "D", "G"}, server)

    shutil.rmtree(state)  # the state is lost, and the site is rebuilt
    with daemon() as server, consumer(server) as warehouse:
        stock, orders = [{"product": "P", "quantity": 5}], [order("H")["data"]]
        server.post(
            event("import.staged", export="x", part=1, stock=stock, orders=orders),
            event("import.completed", export="x", parts=1, rebuild=True),
        )
        warehouse.comes_to({"H"}, server)


def test_a_reader_is_led_across_a_jump_but_not_across_expired_events(tmp_path):
    with running(tmp_path) as server:
        server.post(classified("P/A", 9), *(committed(o, LATER, ("P", 1)) for o in "ABC"))
    state = tmp_path / "state"
    relot("restore", state / "relot.sqlite", "--replace", "--state", state)
    with running(tmp_path, "--today", "2027-02-05") as server:
        eventually(lambda: server.request("/v1/events?after=2")[0] == 410)
        for after in 3, 5_000:  # at the backup, and in the history that was lost
            first = server.get(f"/v1/events?after={after}")["events"][0]
            assert first["type"] == "relot.reservations.listed"
        assert server.get("/v1/events?rejected=true&after=7") == {"events": [], "next": 7}
