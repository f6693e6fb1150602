from collections import Counter

import pytest

from relot.domain import fit
from relot.domain.inputs import INPUT_TYPES
from relot.domain.orders import Delivery
from relot.domain.outputs import OUTPUT_TYPES
from relot.domain.portfolio.stock import Stock
from relot.embedded.sink import Sink
from relot.engine import site
from relot.engine.announce import Announcement, announce
from relot.engine.decide.watch import UrgentWatch
from relot.engine.seen import SeenEvents
from relot.engine.storage import entries as stored
from tests.simulation.run import CRASH_POINTS, Simulation


def play(seed, folder, events=1_500):
    (folder := folder / f"{seed}-{len(list(folder.iterdir()))}").mkdir()
    return Simulation(seed, folder).play(events), (folder / "out").read_text()


def test_every_promise_holds_through_every_event_type_and_crash_point(tmp_path):
    seen = sum((play(seed, tmp_path)[0] for seed in range(3)), Counter())
    crashes = [f"crash {point}" for point in CRASH_POINTS]
    assert {
        *INPUT_TYPES,
        *OUTPUT_TYPES,
        *crashes,
        "repeat",
        "urgent orders checked under first",
        "urgent orders checked under paper",
        "expected orders checked",
    } <= seen.keys()


def test_a_seed_replays_the_same_run(tmp_path):
    def reservations(output):
        return [
            line.partition('"data"')[2] for line in output.splitlines() if ".reservation." in line
        ]

    (seen, output), (seen_again, output_again) = play(9, tmp_path, 400), play(9, tmp_path, 400)
    assert seen == seen_again
    assert reservations(output) == reservations(output_again)


def forget_stock(site):
    return [entry for entry in _take_unsaved(site) if entry.kind != "sublot" or entry.value]


def assignments_first(portfolio, decision):
    said = announce(portfolio, decision)
    first = [event for event in said.assignments if event.previous is None]
    said.assignments = [event for event in said.assignments if event.previous]
    said.releases[:0] = first
    return said


def repair_in_silence(portfolio, decision):
    said = announce(portfolio, decision)
    return Announcement() if decision.cause.type == "relot.stock.held" else said


def resume_from_the_mark(sink, name):
    _resume(sink, name)
    sink._written = sink._written if sink._torn else sink._journal.delivered


def lose_a_line(portfolio, decision):
    said = announce(portfolio, decision)
    for events in said.releases, said.assignments:
        events[:] = [event for event in events if event.line != "2"]
    return said


def by_arrival(stock, key, quantity, time):
    _add(stock, key, quantity, None)


def expect_any_date(line, sublot):
    return sublot.key.grade == line.grade if sublot.comes else _suits(line, sublot)


_add, _suits = Stock.add, fit.suits
_take_unsaved, _resume = stored.take_unsaved, Sink._resume

FAULTS = {
    "overbooked: ": (site, "announce", repair_in_silence),
    "overbooked on the way": (site, "announce", assignments_first),
    "part-reserved": (site, "announce", lose_a_line),
    "did not hold": (Delivery, "pinned", property(lambda delivery: not delivery.in_horizon)),
    "more urgent orders could be served": (UrgentWatch, "trouble", lambda watch: None),
    "gap or repeat|twice|no input explains|on the way|fits and waits": (
        Sink,
        "_resume",
        resume_from_the_mark,
    ),
    "no input explains|was lost|rejected|on the way": (SeenEvents, "add", lambda *_: None),
    "stock was lost|overbooked": (stored, "take_unsaved", forget_stock),
    "overbooked|stock was lost|fits and waits": (Stock, "add", by_arrival),
    "expected too late|has no place": (fit, "suits", expect_any_date),
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_the_auditor_catches_a_planted_fault(complaint, tmp_path, monkeypatch):
    monkeypatch.setattr(*FAULTS[complaint])
    with pytest.raises(AssertionError, match=complaint):
        for seed in (2, 5) if "expected" in complaint else range(4):
            play(seed, tmp_path)
