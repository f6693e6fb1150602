import json

import pytest

from tests.support import events as e
from tests.support.events import SOON, json_lines
from tests.support.processes import relot

GOOD = e.committed("A", SOON, ("tile", 1))


def test_valid_events_pass_as_windows_saves_them(tmp_path):
    file = tmp_path / "events.jsonl"
    file.write_bytes(b"\xef\xbb\xbf" + json_lines([GOOD, b"", GOOD]).replace(b"\n", b"\r\n"))
    result = relot("validate", file, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (0, b"2 events are valid.\n")
    assert list(tmp_path.iterdir()) == [file]


def test_every_fault_is_named_by_line_field_and_cause():
    events = [GOOD, b"", e.committed("A", SOON, ("tile", -1)), e.event("order.locked")]
    result = relot("validate", "-", input=json_lines(events))
    assert result.stdout.decode().splitlines() == [
        "standard input, line 3: data.lines[0].quantity: must not be negative, but is -1",
        "standard input, line 4: data.order: is missing",
    ]
    assert (result.returncode, result.stderr) == (2, b"Error: Invalid events: 2 of 3.\n")


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (json.dumps(GOOD, indent=2).encode(), b"one whole event on each line"),
        (json.dumps([GOOD]).encode(), b"one whole event on each line"),
        (json.dumps(GOOD).encode("utf-16"), b"Save it as UTF-8"),
        (b"\n", b"holds no event"),
    ],
)
def test_a_file_that_the_daemon_could_not_read_is_explained(content, advice):
    result = relot("validate", "-", input=content)
    assert result.returncode == 2
    assert advice in result.stderr
