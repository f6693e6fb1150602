"""Everything that relot remembers has a retention, so a working plant's state levels off."""

import gc
import sys
from contextlib import closing
from datetime import UTC, datetime, time, timedelta

from msgspec.structs import replace

from relot.domain import limits
from relot.domain.cloudevents import encode_input
from relot.embedded.journal import Journal
from relot.simulation.case_study import FIRST_DAY, case_study
from relot.simulation.plant import Plant
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    at,
    cancelled,
    classified,
    committed,
    counted,
    event,
    released,
)


def kinds(desk):
    return {kind for _, kind, _ in desk.stored}


def test_event_ids_are_remembered_for_30_days(desk):
    desk.send(lot := classified("P/A", 1))
    desk.wait(30)
    desk.send(lot)
    assert desk.site.portfolio.tally.on_hand == 1
    desk.wait(1)
    assert "seen" not in kinds(desk)


def test_past_the_limit_the_oldest_event_ids_go(desk, monkeypatch):
    monkeypatch.setattr(limits, "EVENT_IDS", 128)
    lots = [classified("P/A", 1) for _ in range(500)]
    desk.send(*lots, *lots[-128:])
    assert desk.site.portfolio.tally.on_hand == 500
    assert sum(kind == "seen" for _, kind, _ in desk.stored) == 3


def test_closed_orders_are_remembered_for_90_days(desk):
    desk.send(cancelled("O"))
    desk.wait(90)
    assert "order" in kinds(desk)
    desk.wait(1)
    assert "order" not in kinds(desk)


def test_an_empty_sublot_is_forgotten_at_once_and_an_unfinished_import_after_30_days(desk):
    desk.send(classified("P/A", 1), counted("P/A", 0), event("import.staged", export="x", part=1))
    desk.wait(30)
    assert kinds(desk) & {"sublot", "journal", "import"} == {"import"}
    desk.wait(1)
    assert "import" not in kinds(desk)


def test_an_order_keeps_20_notes_and_a_site_100_decisions(desk):
    desk.send(classified("P/A", 999), *(committed("O", LATER, ("P", n)) for n in range(1, 151)))
    desk.restart()
    assert [note.decision for note in desk.site.portfolio.orders["O"].history] == [*range(132, 152)]
    assert [decision.number for decision in desk.site.recent] == [*range(52, 152)]


def bytes_held_by(root):
    found, pending = {}, [root]
    while pending:
        if id(thing := pending.pop()) not in found and not callable(thing):
            found[id(thing)] = thing
            pending += gc.get_referents(thing)
    return sum(map(sys.getsizeof, found.values()))


def with_times(events, day):
    """So that movements are remembered. One in five is dated a day back."""
    midnight = datetime.combine(day, time(), UTC)
    for number, each in enumerate(events):
        is_late = number % 5 == 0 and each.type == "relot.lot.classified"
        yield replace(each, time=midnight + timedelta(-is_late, seconds=number))


def test_a_sublots_movements_and_hold_times_are_remembered_for_30_days(desk):
    lot, count, hold = classified("P/A", 1), counted("P/A", 0), released("P/A")
    desk.send(at(7, lot), at(8, count), at(9, hold))
    desk.wait(30)
    assert "journal" in kinds(desk)
    desk.wait(1)
    assert "journal" not in kinds(desk)


def test_memory_and_the_state_file_level_off_over_a_simulated_year(tmp_path):
    book = case_study(seed=1, scale=0.03)
    plant, desk, sizes = Plant(book, FIRST_DAY, seed=1), Desk(), {}
    with closing(Journal(tmp_path)) as journal:

        def persist(commit):
            journal.commit(commit, None, desk.today)
            for published in commit.events:
                plant.observe(published.body)

        desk._persist = persist
        desk.send(*map(encode_input, book.events("x")))
        for day in range(1, 366):
            desk.send(*map(encode_input, with_times(plant.work_day(), desk.today)))
            journal.forget(desk.today - timedelta(30))
            desk.wait(1)
            if day in (245, 365):
                pages = journal._db.execute("PRAGMA page_count").fetchone()[0]
                sizes[day] = bytes_held_by(desk.site), pages
    assert len(desk.site.portfolio.journals) > 50
    for two_thirds, end in zip(sizes[245], sizes[365], strict=True):
        assert end < 1.1 * two_thirds
