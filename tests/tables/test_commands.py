"""`relot import` and `relot solve`, as their users run them."""

import csv
import json
import os
import pty
import shutil
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support.processes import RELOT, environment, relot
from tests.tables.exports import EXAMPLES, HEADER, TODAY

BOOK = ["--orders", EXAMPLES / "orders.csv", "--stock", EXAMPLES / "stock.csv"]
MODEL = ["--today", TODAY, "--solver", "highs"]


def succeeded(*arguments, **options):
    done = relot(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done


def book_in(folder, orders, stock):
    (folder / "orders.csv").write_text(orders, "utf-8")
    (folder / "stock.csv").write_text(stock, "utf-8")
    return ["--orders", folder / "orders.csv", "--stock", folder / "stock.csv"]


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    out = tmp_path_factory.mktemp("plan") / "new" / "folder"
    return succeeded("solve", *BOOK, *MODEL, "--out", out), out


def test_solve_prints_the_tables_and_keeps_progress_apart(solve):
    done, out = solve
    summary = json.loads((out / "summary.json").read_text())
    # Only 1007, which no sublot can hold, and the lighter of two rivals for oak stay short.
    assert (summary["served"], summary["urgent_served"], summary["amount"]) == (9, 3, 33444)
    assert (summary["status"], summary["solver"], summary["moves"]) == ("optimal", "highs", 4)
    assert summary["bound"] == pytest.approx(summary["objective"]) and summary["seconds"] > 0
    assert b"Total 6 9 +50.0% 16,322 33,444 +104.9%" in b" ".join(done.stdout.split())
    assert b"Solving 11 orders" in done.stderr and b"Solving" not in done.stdout
    assert b"\x1b" not in done.stdout + done.stderr


def test_an_import_played_twice_publishes_the_plan_of_solve_once(solve, tmp_path):
    events = succeeded("import", *BOOK, "--site", "north").stdout
    run = ["run", "--state", tmp_path, "--input", "-", "--output", "-", *MODEL]
    published = list(map(json.loads, succeeded(*run, input=events * 2).stdout.splitlines()))

    kinds = [event["type"] for event in published]
    assert kinds.count("relot.reallocation.completed") == 1 and "relot.event.rejected" not in kinds
    assert {event["data"]["site"] for event in published} == {"north"}
    with (solve[1] / "reservations.csv").open() as file:
        columns, *planned = csv.reader(file)
    assigned = (e["data"] for e in published if e["type"] == "relot.reservation.assigned")
    assert sorted([data[c] or "" for c in columns] for data in assigned) == planned


def test_the_same_files_give_the_same_events_until_they_are_saved_again(tmp_path):
    orders = shutil.copy(EXAMPLES / "orders.csv", tmp_path)

    def ids():
        events = succeeded("import", "--orders", orders, *BOOK[2:]).stdout
        return {json.loads(line)["id"] for line in events.splitlines()}

    first = ids()
    assert ids() == first
    os.utime(orders, (0, 0))
    assert ids().isdisjoint(first)


def test_a_warning_about_a_file_is_plain_text_even_off_a_terminal(tmp_path):
    book = book_in(tmp_path, f"{HEADER}\nA,1,gres,1,1,2027-01-09\n", "product,qty\nGRES,1\n")
    assert b'"gres" and "GRES"' in succeeded("import", *book).stderr


def test_a_flag_can_be_meant_for_one_file(tmp_path):
    book = book_in(tmp_path, f"{HEADER}\nA,1,P,1.244,9,2027-01-09\n", "Ref;Saldo\nP;2.500\n")
    flags = ["--decimal", "stock:,", "--decimal", ".", "--column", "stock:quantity=Saldo"]
    events = succeeded("import", *book, *flags).stdout
    assert b'"quantity":"1.244"' in events and b'"quantity":"2500"' in events


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["import", "--orders", "absent.csv", *BOOK[2:]], "Cannot read absent.csv: No such file"),
        (["import", *BOOK, "--site", "a\tb"], "--site holds a control character"),
        (["import", *BOOK, "--encoding", "rot13"], '--encoding "rot13" is not an encoding'),
        (["import", *BOOK, "--column", "tone"], "is not of the form COLUMN=HEADER"),
        (["solve", *BOOK, *MODEL, "--out", EXAMPLES / "stock.csv"], "It is a file"),
    ],
)
def test_a_mistake_exits_2_with_its_cause_and_no_data(arguments, cause):
    done = relot(*arguments)
    assert (done.returncode, done.stdout) == (2, b"")
    assert cause in done.stderr.decode() and b"Traceback" not in done.stderr


def test_a_terminal_gets_a_clock_and_names_as_plain_text(tmp_path):
    book = book_in(tmp_path, f"{HEADER}\n[/b]:smile:\u202eñ,1,P,1,1,2027-01-09\n", "product,qty\n")
    screen, terminal = pty.openpty()
    command = [*RELOT, "solve", *book, *MODEL, "--time-limit", "7", "--out", tmp_path]
    env = environment(TERM="xterm", COLUMNS="120", PYTHONIOENCODING="ascii")
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=env) as process:
        os.close(terminal)
        shown = b""
        with open(screen, "rb", buffering=0) as output, suppress(OSError):  # EIO at the end
            while piece := output.read(4096):
                shown += piece
    assert process.returncode == 0, shown
    assert b"s of at most 7" in shown and rb"[/b]:smile:\u202e\xf1" in shown


def test_the_daemon_does_not_load_pandas():
    code = "import sys, relot.cli.run, relot.cli.import_; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
