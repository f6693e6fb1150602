import json
import os
import pty
import socket
import subprocess
from urllib.parse import urlsplit

import pytest

from relot.service.logs import printable
from tests.support import events as e
from tests.support.events import SOON, TODAY, json_lines
from tests.support.processes import RELOT, environment, relot, running


def logs(folder, *events, **env):
    flags = "--state", folder, "--input", "-", "--today", TODAY, "--solver", "highs"
    return relot("run", *flags, input=json_lines(events), env=env).stderr.decode().splitlines()


def test_off_a_terminal_logs_are_json_with_the_site_and_the_decision(tmp_path):
    events = [e.committed("A", SOON, ("tile", 1), site="onda"), e.locked("A", site="onda")]
    events += [e.event("reallocation.requested", site="onda"), e.shipped("B", site="onda")]
    records = {r["message"].split()[0]: r for r in map(json.loads, logs(tmp_path, *events))}
    told = {word: (r["site"], r.get("decision"), r.get("order")) for word, r in records.items()}
    assert told == {
        "Urgent": ("onda", 1, "A"),
        "The": ("onda", 2, "A"),
        "Re-solved": ("onda", 3, None),
        "Rejected": ("onda", None, None),
    }
    assert "line 4): data.order: order 'B' is not known" in records["Rejected"]["message"]


def test_on_a_terminal_logs_are_text(tmp_path):
    screen, terminal = pty.openpty()
    command = [*RELOT, "run", "--state", tmp_path, "--input", "-", "--solver", "highs"]
    subprocess.run(
        command, input=b"junk\n", stdout=subprocess.PIPE, stderr=terminal, env=environment()
    )
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert b" WARNING Rejected an event" in shown.read(4096)


def test_a_users_text_cannot_forge_a_line_or_steer_the_terminal(tmp_path):
    hostile = "a\u2028b\u202e"
    events = e.committed(hostile, SOON, ("tile", 1), site=hostile), e.adjusted(hostile, -1)
    lines = logs(tmp_path, *events, RELOT_LOG_FORMAT="text")
    assert len(lines) == 2
    assert all(line.isprintable() and r"a\u2028b\u202e" in line for line in lines)
    assert printable("a\x9b31m") == r"a\x9b31m"


@pytest.mark.parametrize("line", [b"Authorization: Bearer %b\r", b"Authorization : Bearer %b"])
def test_a_malformed_header_does_not_put_the_token_in_the_log(tmp_path, line):
    with running(
        tmp_path, env={"RELOT_API_TOKEN": "azulejo", "RELOT_LOG_LEVEL": "debug"}
    ) as server:
        with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as client:
            client.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n%b\r\n\r\n" % (line % b"azulejo"))
            assert b" 400 " in client.recv(100)
        assert "malformed HTTP request" in server.log.read_text()
        assert "azulejo" not in server.log.read_text()


def test_a_flood_of_rejections_is_summed_up(tmp_path):
    lines = logs(tmp_path, *[b"junk"] * 500)
    assert len(lines) < 100
    assert "more events" in lines[-1]
