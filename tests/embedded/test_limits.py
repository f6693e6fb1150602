"""Past a limit, the refusal is clear, and comes within a cap on memory and processor time."""

import gzip
import json
import resource

import pytest

from relot.web.events import REQUEST_BYTES
from tests.support.events import LATER, as_bytes, classified, committed, counted, json_lines
from tests.support.processes import relot, running

pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="the caps are Linux's")

CAPPED = {"OPENBLAS_NUM_THREADS": "1", "RELOT_SOLVER": "highs"}


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (500_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (30,) * 2)


def test_monstrous_events_are_rejected_and_the_stream_goes_on(tmp_path):
    monsters = {
        b"[" * 999_000: "nested",
        b'{"a":"' + b"[\\" * 490_000: "not JSON",
        as_bytes(counted("P/A", 7)).replace(b'"7"', b"9" * 900_000): "12 digits",
        as_bytes(counted("P/A", "1e-999999999")): "decimal places",
        as_bytes(counted("P" * 900_000, 1)): "longer than 100",
        as_bytes(committed("O", LATER, *[("P", 1)] * 5_001)): "<= 5000",
    }
    with open(tmp_path / "in", "wb") as file:
        file.seek(600_000_000)  # one line that is larger than the memory
        file.write(
            json_lines([b"", *monsters, classified("P/A", 1), committed("O", LATER, ("P", 1))])
        )
    flags = "--input", tmp_path / "in", "--state", tmp_path / "state", "--today", "2027-01-01"
    done = relot("run", *flags, env=CAPPED, preexec_fn=cap)

    *rejections, assigned = (json.loads(line)["data"] for line in done.stdout.splitlines())
    for rejection, cause in zip(rejections, ["larger than", *monsters.values()], strict=True):
        assert cause in rejection["cause"]
    assert (assigned["order"], done.returncode) == ("O", 0)


def test_an_order_at_the_limit_of_lines_is_served(tmp_path):
    events = json_lines([classified("P/A", 2_500), classified("P/B", 2_500)])
    events += json_lines(
        [committed("O", 1, *[("P", 1)] * 5_000), committed("short", 1, *[("P", 1)] * 5_000)]
    )
    flags = "--input", "-", "--state", tmp_path, "--today", "2027-01-01"
    done = relot("run", *flags, input=events, env=CAPPED, preexec_fn=cap)
    assert done.stdout.count(b"relot.reservation.assigned") == 5_000
    assert done.stdout.count(b"relot.order.unservable") == 1


def test_monstrous_requests_are_refused_and_the_daemon_goes_on(tmp_path):
    many = REQUEST_BYTES // 3 - 1
    with running(tmp_path, env=CAPPED, preexec_fn=cap) as server:
        for body, headers in [
            (b"{}\n" * many, {}),
            (b"[" + b"{}," * (many - 1) + b"{}]", {}),
            (gzip.compress(b" " * 20 * REQUEST_BYTES, 1), {"Content-Encoding": "gzip"}),
            (b"", {"Content-Length": str(REQUEST_BYTES + 1)}),
        ]:
            assert server.request("/v1/events", body, headers)[0] == 413
        assert server.post(b"[" * many, b"[1" + b",1" * (many - 9) + b"]")["rejected"] == 2
        assert server.post(classified("P/A", 1))["applied"] == 1
