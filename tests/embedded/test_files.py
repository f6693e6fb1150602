"""`relot run` from a file or a pipe."""

import json
import os
import subprocess

import pytest

from tests.support.events import LATER, SOON, TODAY, classified, committed, json_lines
from tests.support.processes import RELOT, environment, relot, running
from tests.support.warehouse import Warehouse

STOCK = classified("P/A", 100)


class Folder:
    def __init__(self, path):
        self.input, self.output, self.state = path / "in.jsonl", path / "out.jsonl", path / "state"
        self.input.touch()

    def add(self, data):
        with self.input.open("ab") as file:
            file.write(data)

    def run(self, today=TODAY):
        files = "--input", self.input, "--output", self.output, "--state", self.state
        done = relot("run", *files, "--today", today)
        assert (done.returncode, done.stdout) == (0, b""), done.stderr
        return [json.loads(line) for line in self.output.read_bytes().splitlines()]


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def test_a_restart_goes_on_where_it_stopped_in_a_growing_file(folder):
    folder.add(json_lines([STOCK, b"not json", committed("L", LATER, ("P", 80))]))
    first = folder.run()
    assert folder.run() == first
    folder.add(json_lines([b"", b"{}", committed("U", SOON, ("P", 60))]))
    published = folder.run()
    assert Warehouse(published).served() == {"U"}
    assert [e["data"]["where"]["line"] for e in published if "where" in e["data"]] == [2, 5]


def test_a_file_with_new_content_is_read_from_its_start(folder):
    folder.add(json_lines([STOCK]))
    folder.run()
    folder.input.write_bytes(json_lines([committed("O", LATER, ("P", 1), customer="c" * 200)]))
    assert Warehouse(folder.run()).served() == {"O"}


def test_a_file_is_not_applied_again_after_its_event_ids_have_expired(folder):
    folder.add(json_lines([STOCK, committed("O", 300, ("P", 101))]))
    for today in "2027-01-01", "2027-03-01", "2027-03-02":
        assert Warehouse(folder.run(today)).served() == set()


def test_a_line_that_was_half_written_is_read_again_once_it_is_whole(folder):
    data = json_lines([STOCK, committed("O", LATER, ("P", 1))])
    folder.add(data[:-20])
    assert len(folder.run()) == len(folder.run()) == 1
    folder.add(data[-20:])
    assert Warehouse(folder.run()).served() == {"O"}


def test_a_file_saved_on_windows_reads_the_same(folder):
    lines = json_lines([STOCK, committed("O", LATER, ("P", 1))]).replace(b"\n", b"\r\n").rstrip()
    folder.add(b"\xef\xbb\xbf" + lines)
    assert [event["data"]["order"] for event in folder.run()] == ["O"]


def test_other_text_in_the_output_file_is_left_alone(folder):
    folder.output.write_text('{"note": "mine"}')
    folder.add(json_lines([STOCK, committed("O", LATER, ("P", 1))]))
    note, assigned = folder.run()
    assert (note, assigned["data"]["order"]) == ({"note": "mine"}, "O")


def test_a_start_on_a_later_day_is_a_day_change_and_an_earlier_one_is_not(folder):
    folder.add(json_lines([STOCK, committed("L", LATER, ("P", 80)), committed("N", 20, ("P", 80))]))
    folder.run()
    published = folder.run("2027-01-06")
    assert Warehouse(published).served() == {"N"}
    assert folder.run("2026-06-01") == folder.run("2027-01-06") == published


def test_a_live_pipe_is_answered_before_it_ends(tmp_path):
    command = [*RELOT, "run", "--input", "-", "--state", tmp_path, "--today", str(TODAY)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        process.stdin.write(json_lines([STOCK, committed("O", LATER, ("P", 1))]))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["data"]["order"] == "O"
    assert process.returncode == 0


def test_a_named_pipe_with_no_writer_yet_holds_up_nothing(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with running(tmp_path, "--input", tmp_path / "pipe", "--output", tmp_path / "out") as server:
        server.post(STOCK)
        (tmp_path / "pipe").write_bytes(json_lines([committed("O", LATER, ("P", 1))]))
        assert server.process.wait(60) == 0
    assert json.loads((tmp_path / "out").read_text())["data"]["order"] == "O"


def test_a_second_daemon_on_the_same_state_is_refused(tmp_path):
    with running(tmp_path):
        second = relot("run", "--input", "-", "--state", tmp_path / "state")
    assert second.returncode == 2
    assert b"Another relot is running" in second.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--input", "missing"], "Cannot read missing: No such file"),
        (["--input", "."], "Cannot read .: Is a directory"),
        (["--input", "utf16"], "utf16 is UTF-16"),
        (["--input", "-", "--output", "no/out"], "Cannot write to no/out"),
        (["--input", "utf16", "--output", "./utf16"], "input and the output are both"),
        (["--input", "-", "--state", "utf16"], "Cannot use the state"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(tmp_path, flags, message):
    (tmp_path / "utf16").write_text(json.dumps(STOCK), "utf-16")
    done = relot("run", *flags, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr.decode()
    assert b"Traceback" not in done.stderr
