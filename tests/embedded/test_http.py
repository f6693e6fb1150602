"""Events in and out over HTTP, and what the daemon does while it solves."""

import gzip
import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from relot.embedded.daemon import WAITING_EVENTS
from tests.support.events import LATER, SOON, classified, committed, counted, event, json_lines
from tests.support.processes import eventually, running
from tests.support.warehouse import Warehouse

# A solver that waits, once it has been asked, until the test removes the file `solving`.
SLOW_SOLVER = """
import pathlib, time
from relot.cli.main import main
from relot.optimizer.backends.highs import Highs

def solve(*arguments, real=Highs.solve, flag=pathlib.Path("solving")):
    Highs.solve = real
    flag.touch()
    while flag.exists():
        time.sleep(0.02)
    return real(*arguments)

Highs.solve = solve
main()
"""


@pytest.fixture
def server(tmp_path):
    with running(tmp_path) as server:
        yield server


@pytest.fixture
def solving(tmp_path):
    """A daemon in the middle of an import's re-solve, and the future answer to that import."""
    flags = "--solver", "highs", "--time-limit", 200
    with (
        ThreadPoolExecutor(8) as pool,
        running(
            tmp_path, *flags, command=[sys.executable, "-c", SLOW_SOLVER], cwd=tmp_path
        ) as server,
    ):
        server.post(
            classified("P/A", 9), committed("L", LATER, ("P", 9)), committed("N", 20, ("P", 9))
        )
        server.post(event("import.staged", export="e", part=1))
        answer = pool.submit(server.post, event("import.completed", export="e", parts=1))
        eventually((tmp_path / "solving").exists)
        yield server, answer, pool, (tmp_path / "solving").unlink


def test_a_post_says_what_became_of_each_event(server):
    order = committed("O", LATER, ("P", 1), version=2)
    answer = server.post(
        order, order, committed("O", LATER, ("P", 2), version=1), counted("P/A", -1)
    )
    (rejection,) = answer.pop("rejections")
    assert answer == {"applied": 1, "duplicate": 1, "stale": 1, "rejected": 1}
    assert (rejection["field"], rejection["where"]["line"]) == ("data.quantity", 4)
    assert server.get("/v1/events?rejected=true")["events"][0]["data"] == rejection


def test_one_event_a_batch_and_binary_mode_are_all_taken(server):
    binary = {
        "ce-specversion": "1.0",
        "ce-id": "%C3%B1",
        "ce-source": "s",
        "ce-type": "relot.lot.classified",
    }
    requests = [
        (json.dumps(committed("O", LATER, ("P", 3)), indent=2), {}),
        (json.dumps([classified("P/A", 1), classified("P/A", 1)]), {}),
        (json.dumps(classified("P/A", 1)["data"]), binary),
    ]
    for body, headers in requests:
        assert json.loads(server.request("/v1/events", body.encode(), headers)[1])["rejected"] == 0
    assert server.get("/v1/events")["events"][0]["data"]["cause"]["id"] == "ñ"


def test_the_output_is_paged_by_sequence_for_each_site(server):
    server.post(classified("P/A", 9), *(committed(f"O{n}", LATER, ("P", 1)) for n in range(5)))
    server.post(committed("U", SOON, ("P", 1), site="north"))
    first = server.get("/v1/events?limit=3")
    rest = server.get(f"/v1/events?after={first['next']}")
    assert len(Warehouse(first["events"] + rest["events"]).served()) == 5
    assert server.get("/v1/events?after=5") == {"events": [], "next": 5}
    assert len(server.get("/v1/events?site=north")["events"]) == 1
    assert server.request("/v1/events?after=-1")[0] == 400


def test_a_reader_that_is_past_the_retention_is_told_so(tmp_path):
    with running(tmp_path) as server:
        server.post(classified("P/A", 9), committed("O", 300, ("P", 1)), b"bad", b"worse")
    with running(tmp_path, "--today", "2027-02-05") as server:
        eventually(lambda: server.request("/v1/events")[0] == 410)
        assert server.get("/v1/events?after=1")["next"] == 2
        assert server.request("/v1/events?rejected=true")[0] == 410


def test_probes_and_metrics_answer_during_a_solve_and_the_post_only_after_it(solving):
    server, answer, _, finish = solving
    assert [server.request(path)[0] for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3
    assert not answer.done()
    finish()
    assert answer.result()["applied"] == 1


def test_sigterm_during_a_solve_finishes_and_commits_it(solving, tmp_path):
    server, answer, _, finish = solving
    server.process.terminate()
    eventually(lambda: server.request("/readyz")[0] == 503)
    finish()
    assert (answer.result()["applied"], server.process.wait(60)) == (1, 0)
    with running(tmp_path) as server:
        assert Warehouse(server.get("/v1/events")["events"]).served() == {"N"}


def test_overload_pushes_back_and_nothing_that_was_taken_is_lost(solving):
    server, _, pool, finish = solving
    batch = json_lines(counted("Q/A", n) for n in range(WAITING_EVENTS // 2))
    answers = [pool.submit(server.request, "/v1/events", batch) for _ in range(2)]
    (refused,) = eventually(lambda: [answer for answer in answers if answer.done()])
    assert refused.result()[0] == 503
    finish()
    (taken,) = (answer.result()[1] for answer in answers if answer is not refused)
    assert json.loads(taken)["applied"] == WAITING_EVENTS // 2


def test_unanswered_requests_cannot_pile_up_in_memory(solving):
    server, _, pool, finish = solving
    body, packed = gzip.compress(json_lines([counted("Q/A", 1)])), {"Content-Encoding": "gzip"}
    answers = [pool.submit(server.request, "/v1/events", body, packed) for _ in range(4)]
    eventually(lambda: any(answer.done() for answer in answers))
    finish()
    assert sorted(answer.result()[0] for answer in answers) == [200, 200, 200, 503]


def test_one_bad_item_does_not_spoil_a_batch(server):
    answer = server.post(json.dumps([counted("P/A", 1), None, counted("P/B", 1)]).encode())
    assert (answer["applied"], answer["rejections"][0]["where"]["line"]) == (2, 2)


def test_a_second_sigterm_does_not_wait_for_the_solve(solving):
    server, *_ = solving
    server.process.terminate()
    eventually(lambda: server.request("/readyz")[0] == 503)
    server.process.terminate()
    assert server.process.wait(60) == -signal.SIGTERM
