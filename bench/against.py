"""This relot against another installation, on the same events and in alternating rounds."""

import json
import random
import tempfile
from pathlib import Path
from statistics import mean, median

from bench.live_site import p99
from bench.routine import RELOT, piped, quiet_rounds
from relot.domain.book import Book
from relot.simulation.case_study import case_study
from tests.support import events as make

_ROUNDS = 7
# Short turns, so that a slow spell of the machine falls on both alike.
_QUIET_ROUNDS, _QUIET_EVENTS = 25, 4_000
_RUSH_ORDERS = 100  # in a round
_OPEN_RUSH_ORDERS = 20


def measure(other: Path) -> list[list[str]]:
    """`other` is a `relot` command. Rows of a name, its figure, this one's, and their ratio."""
    book = case_study(seed=1)
    with (
        tempfile.TemporaryDirectory() as folder,
        piped(Path(folder, "theirs"), book, [other]) as theirs,
        piped(Path(folder, "ours"), book, RELOT) as ours,
    ):
        solves, events = {theirs: [], ours: []}, {theirs: [], ours: []}
        for stream in _rush_rounds(book):  # first, as the quiet rounds leave stock to spare
            for daemon, seconds in solves.items():
                seconds += [json.loads(line)["data"]["seconds"] for line in daemon.play(stream)]
        for stream in quiet_rounds(book, _QUIET_ROUNDS, _QUIET_EVENTS):
            for daemon, seconds in events.items():
                seconds.append(1 / daemon.rate(stream))

    def row(name: str, figures: list[float]) -> list[str]:
        return [name, *(f"{each:,.1f}" for each in figures), f"{figures[1] / figures[0]:.2f}×"]

    return [
        row("A routine event, µs", [1e6 * mean(own) for own in events.values()]),
        ["Triggered re-solves", *(str(len(own)) for own in solves.values()), ""],
        *(
            row(f"Triggered: {name}, ms", [1e3 * summary(own) for own in solves.values()])
            for name, summary in (("median", median), ("mean", mean), ("p99", p99))
        ),
    ]


def _rush_rounds(book: Book) -> list[list[bytes]]:
    """Urgent repeats of the book's orders. Each is cancelled a little later."""
    rng, rounds = random.Random(1), [[] for _ in range(_ROUNDS)]
    for number in range(_ROUNDS * _RUSH_ORDERS):
        lines = [(line.product, line.quantity) for line in rng.choice(book.orders).lines]
        events = [make.committed(f"rush {number}", rng.randint(2, 14), *lines)]
        if number >= _OPEN_RUSH_ORDERS:
            events.append(make.cancelled(f"rush {number - _OPEN_RUSH_ORDERS}"))
        rounds[number // _RUSH_ORDERS] += map(make.as_bytes, events)
    rounds[-1] += [
        make.as_bytes(make.cancelled(f"rush {number - age}")) for age in range(_OPEN_RUSH_ORDERS)
    ]
    return rounds
