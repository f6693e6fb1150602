"""Each fault ends in a clean recovery or a clear refusal, and no acknowledged event is lost."""

import http.client
import json
import multiprocessing
import random
import resource
import shutil
import subprocess
import threading
from contextlib import closing
from itertools import count
from unittest.mock import patch

import pytest

from relot.domain.errors import UserError
from relot.domain.rules import Rules
from relot.embedded.journal import Journal, stored_entries
from relot.engine.engine import Engine
from tests.support.events import LATER, SOON, TODAY, classified, committed, json_lines
from tests.support.processes import (
    RELOT,
    Server,
    environment,
    eventually,
    free_port,
    relot,
    running,
)
from tests.support.warehouse import Warehouse


def trade():
    """Each round adds 10 to the stock, and an urgent order takes them from a later one."""
    for n in count():
        product = f"P{n}"
        later, urgent = (
            committed(f"{kind}{n}", days, (product, 10))
            for kind, days in [("L", LATER), ("U", SOON)]
        )
        yield [classified(f"{product}/A", 10), later, urgent]


def check_output(folder, rounds):
    """The output file is whole, and it and the state show each round exactly once."""
    published = [json.loads(line) for line in (folder / "out").read_bytes().splitlines()]
    assert Warehouse(published).served() == {f"U{n}" for n in range(rounds)}
    assert len(published) == 4 * rounds
    site = Engine("", Rules(), None, stored_entries(folder / "state")).sites["main"]
    assert site.portfolio.tally.on_hand == site.portfolio.tally.reserved == 10 * rounds


def finish(folder, events=b""):
    flags = (
        "--input",
        "-",
        "--output",
        folder / "out",
        "--state",
        folder / "state",
        "--today",
        TODAY,
    )
    assert relot("run", *flags, input=events).returncode == 0


def acknowledged(server, events):
    try:
        return server.request("/v1/events", json_lines(events))[0] == 200
    except http.client.HTTPException:  # the answer was cut off
        return False


def test_200_kills_at_random_moments(tmp_path):
    # Forks of a process that has imported relot, or start-up would be all that is ever killed.
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(["relot.cli.main", "relot.cli.run", "relot.web.server"])
    rng, port, rounds = random.Random(1), free_port(), trade()
    flags = f"run --today {TODAY} --http 127.0.0.1:{port} --solver highs".split()
    flags += ["--state", str(tmp_path / "state"), "--output", str(tmp_path / "out")]
    server = Server(None, port, None)
    pending, done = next(rounds), 0
    for kill in range(200):
        daemon = _fork(forks, flags)
        if kill % 5:  # every fifth dies while it starts or restores
            eventually(lambda: server.request("/readyz")[0] == 200)
        killer = threading.Timer(rng.uniform(0, 0.04), daemon.kill)
        killer.start()
        while acknowledged(server, pending):
            pending, done = next(rounds), done + 1
        killer.join()
        daemon.join()
        assert daemon.exitcode == -9

    finish(tmp_path, json_lines(pending))
    assert done > 20
    check_output(tmp_path, done + 1)


def _fork(forks, flags):
    code = f"from relot.cli.main import main; main({flags!r})"
    with patch.dict("os.environ", environment(RELOT_LOG_LEVEL="error"), clear=True):
        daemon = forks.Process(target=exec, args=[code, {}])
        daemon.start()
    return daemon


def test_a_full_disk_stops_the_daemon_and_the_next_start_recovers(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000,) * 2)

    with running(tmp_path, "--output", tmp_path / "out", preexec_fn=small_disk) as server:
        done, pending = next((n, r) for n, r in enumerate(trade()) if not acknowledged(server, r))
        assert server.process.wait(60) == 2
    assert "Check the disk's free space" in server.log.read_text()
    assert done > 0
    finish(tmp_path, json_lines(pending))
    check_output(tmp_path, done + 1)


@pytest.mark.parametrize("output", ["-", "/dev/full"])
def test_events_that_a_closed_pipe_or_a_full_output_missed_come_at_the_next_start(tmp_path, output):
    flags = [
        "--input",
        "-",
        "--output",
        output,
        "--state",
        tmp_path / "state",
        "--today",
        str(TODAY),
    ]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    events = json_lines(next(trade()))
    with subprocess.Popen([*RELOT, "run", *flags], env=environment(), **pipes) as process:
        process.stdout.close()
        errors = process.communicate(events)[1]
    assert process.returncode == 2
    assert b"the next start delivers them" in errors
    finish(tmp_path, events)
    check_output(tmp_path, 1)


@pytest.fixture(scope="module")
def sound_state(tmp_path_factory):
    folder, rounds = tmp_path_factory.mktemp("sound"), trade()
    finish(folder, json_lines(event for _ in range(20) for event in next(rounds)))
    return folder / "state"


DAMAGE = {
    "cut to nothing": lambda data: b"",
    "cut in half": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: b"x" * len(data),
    "one digit changed": lambda data: data.replace(b'"on_hand":"10"', b'"on_hand":"90"', 1),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_state_is_refused_and_left_as_it_is(sound_state, tmp_path, damage):
    database = shutil.copytree(sound_state, tmp_path / "state") / "relot.sqlite"
    database.write_bytes(damaged := DAMAGE[damage](database.read_bytes()))
    done = relot("run", "--input", "-", "--state", database.parent, "--today", TODAY)
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"is damaged" in done.stderr
    assert database.read_bytes() == damaged


def test_random_damage_is_refused_or_has_not_touched_the_state(sound_state, tmp_path):
    sound, rng, refused = stored_entries(sound_state), random.Random(1), 0
    data = (sound_state / "relot.sqlite").read_bytes()
    for trial in range(300):
        (folder := tmp_path / str(trial)).mkdir()
        at, junk = rng.randrange(len(data)), rng.randbytes(rng.choice([1, 8, 4096]))
        (folder / "relot.sqlite").write_bytes(data[:at] + junk + data[at + len(junk) :])
        try:
            with closing(Journal(folder)) as journal:
                assert journal.entries() == sound
        except UserError:
            refused += 1
    assert refused > 30
