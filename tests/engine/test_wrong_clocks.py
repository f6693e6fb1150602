"""What is promised when a sender's clock is wrong, or an event is too late to be placed."""

import json
import random
from datetime import timedelta
from itertools import permutations

import pytest

from relot.domain import limits
from relot.domain.outputs import Where
from relot.engine.received import receive
from tests.engine.looking import doubts, on_hand, order, standing, usable
from tests.engine.test_delivered import open_at, rest
from tests.engine.test_next_export import export, terms
from tests.support import events as e
from tests.support.desk import NOW, Desk
from tests.support.events import at


def arrive(desk, minutes, event, claimed):
    """On a day that is not pinned. Both are minutes after eight."""
    event = event | {"time": (NOW + timedelta(minutes=claimed)).isoformat()}
    batch = [receive(e.as_bytes(event), Where("test"), 0)]
    now = NOW + timedelta(minutes=minutes)
    commit = desk.engine.step(batch, desk.today, now, desk._persist, is_pinned=False)
    return [json.loads(each.body)["data"].get("kind") for each in commit.events]


def test_a_time_a_few_minutes_after_its_arrival_is_believed_and_an_hour_is_not():
    desk = Desk()
    assert arrive(desk, 0, e.counted("P/A", 100), claimed=4) == []
    assert arrive(desk, 10, e.counted("P/A", 100), claimed=70) == ["odd_time"]
    assert standing(desk) == ["odd_time"]
    arrive(desk, 20, e.adjusted("P/A", -60), claimed=20)
    assert (on_hand(desk), standing(desk)) == ({"P/A": 40}, [])


def test_a_loss_by_a_fast_clock_stays_on_top_of_a_count_from_before_its_arrival():
    desk = Desk()
    arrive(desk, 0, e.classified("P/A", 100), claimed=0)
    arrive(desk, 30, e.adjusted("P/A", -60), claimed=90)
    arrive(desk, 40, e.counted("P/A", 100), claimed=10)
    assert on_hand(desk) == {"P/A": 40}


@pytest.mark.parametrize("by", ["count", "export"])
def test_a_count_from_tomorrow_overrules_nothing_that_arrives_afterwards(desk, by):
    staged, completed = export(stock=[("P/A", 90)])
    count = [at(8, e.counted("P/A", 90), 1)] if by == "count" else [staged, at(8, completed, 1)]
    assert "odd_time" in doubts(desk.send(at(10, e.classified("P/A", 100)), *count))
    desk.send(at(9, e.adjusted("P/A", -60)))
    assert on_hand(desk) == {"P/A": 30}


def test_a_release_from_tomorrow_ends_no_hold_that_arrives_afterwards(desk):
    desk.send(at(10, e.classified("P/A", 100)), at(8, e.released("P/A"), 1), at(9, e.held("P/A")))
    assert usable(desk) == {}


def test_a_loss_behind_a_count_that_had_agreed_is_withheld_until_the_next_count(desk):
    desk.send(at(6, e.classified("P/A", 100)), at(8, e.counted("P/A", 100)))
    assert doubts(desk.send(at(7, e.adjusted("P/A", -60)))) == ["unsure_count"]
    assert (on_hand(desk), usable(desk)) == ({"P/A": 100}, {"P/A": 40})
    desk.wait(40)
    assert (usable(desk), standing(desk)) == ({"P/A": 40}, ["unsure_count"])
    desk.send(e.counted("P/A", 100))
    assert (usable(desk), standing(desk)) == ({"P/A": 100}, [])


def test_that_doubt_clears_once_other_late_events_explain_the_count(desk):
    desk.send(at(5, e.classified("P/A", 100)), at(8, e.counted("P/A", 100)))
    desk.send(at(7, e.adjusted("P/A", -60)), at(6, e.classified("P/A", 60)))
    assert (usable(desk), standing(desk)) == ({"P/A": 100}, [])


def test_a_late_relabel_behind_such_a_count_does_not_double_its_goods(desk):
    desk.send(at(6, e.classified("P/A", 100)), at(8, e.counted("P/A", 100)))
    desk.send(at(7, e.relabelled("P/A", "B")))
    assert usable(desk) == {"P/B": 100}


def test_a_count_that_had_seen_the_loss_raises_no_doubt(desk):
    desk.send(at(6, e.classified("P/A", 100)), at(8, e.counted("P/A", 40)))
    assert doubts(desk.send(at(7, e.adjusted("P/A", -60)))) == []


def test_an_event_behind_a_thousand_movements_still_finds_its_place(desk):
    pallets = (at(9, e.classified("P/A", 1)) for _ in range(1_000))
    desk.send(at(6, e.classified("P/A", 5)), at(8, e.relabelled("P/A", "B")), *pallets)
    desk.send(at(7, e.adjusted("P/A", -2)))
    assert on_hand(desk) == {"P/A": 1_000, "P/B": 3}


def test_an_event_from_before_all_that_is_remembered_is_reported(desk, monkeypatch):
    monkeypatch.setattr(limits, "MOVEMENTS_PER_PRODUCT", 3)
    desk.send(*(at(hour, e.classified("P/A", 1)) for hour in range(2, 9)))
    assert doubts(desk.send(at(1, e.adjusted("P/A", -1)))) == ["unsure_count"]


def test_a_movement_rewrites_one_small_page_of_a_long_journal():
    desk = Desk()
    desk.send(*(at(9, e.classified("P/A", 1)) for _ in range(500)))
    before = dict(desk.stored)
    desk.send(at(8, e.adjusted("P/A", -1)))
    pages = [new for key, new in desk.stored.items() - before.items() if key[1] == "journal"]
    assert [len(page) < 2_000 for page in pages] == [True]


def test_a_part_shipped_line_follows_the_relabel_that_really_took_its_goods():
    crossing = e.left("O", "P/A", 10), e.relabelled("P/A", "C"), e.relabelled("P/A", "B")
    for arrivals in permutations(at(hour, each) for hour, each in enumerate(crossing, 2)):
        desk = Desk()
        desk.send(at(1, e.classified("P/A", 100)), at(1, terms("O", 60)))
        for each in arrivals:
            desk.restart()
            desk.send(each)
        desk.wait(40)
        desk.send(e.relabelled("P/C", "D"))
        assert (on_hand(desk), desk.reservations) == ({"P/D": 90}, {"O/1": ("P/D", 50)})


def test_no_export_frees_held_goods_that_it_still_has_under_their_old_code(desk):
    desk.send(e.classified("P/A", 100), e.held("P/A"), e.relabelled("P/A", "B"))
    desk.send(*export(stock=[("P/A", 100)], complete=True, confirmed=True))
    assert (usable(desk), standing(desk)) == ({}, ["unsure_hold"])
    desk.send(*export(stock=[("P/B", 100)], complete=True, confirmed=True))
    assert (usable(desk), standing(desk)) == ({}, [])


@pytest.mark.parametrize("seed", range(40))
def test_loads_and_reversals_that_cross_exports_end_the_same_in_any_sequence(seed):
    """Each export may be behind with the latest few of them."""
    rng, steps, loads, lag = random.Random(seed), [], [], 0
    for hour in range(2, 9):
        if rng.random() < 0.35:
            lag = rng.randint(0, min(lag, len(loads))) * (seed % 2)
            booked = sum(loads[: len(loads) - lag])
            steps.append(open_at(hour, rest(90 - booked, booked), stock=[("P/A", 200 - booked)]))
            continue
        load = (
            rng.randint(1, 12)
            if not sum(loads) or rng.random() < 0.6
            else -rng.randint(1, sum(loads))
        )
        steps.append([at(hour, (e.left if load > 0 else e.came_back)("O", "P/A", abs(load)))])
        loads, lag = [*loads, load], lag + 1
    for _ in range(12):
        desk = Desk()
        desk.send(at(1, e.classified("P/A", 200)), at(1, terms("O", 90)))
        for step in rng.sample(steps, len(steps)):
            desk.send(*step)
        there, shipped = usable(desk)["P/A"], order(desk).lines[0].shipped
        assert there + shipped == 200
        # An ERP that lacks a reversal may look like one that is ahead with a load.
        assert shipped >= sum(loads) if seed % 2 and min(loads) < 0 else shipped == sum(loads)


@pytest.mark.parametrize("late", [e.adjusted("P/A", -30), e.classified("P/B", 30)])
def test_a_late_event_that_explains_what_looked_like_a_relabel_frees_the_goods(desk, late):
    desk.send(at(1, e.classified("P/A", 100)), at(1, e.held("P/A")), at(1, terms("O", 90)))
    desk.send(*open_at(5, rest(90, 0), stock=[("P/A", 70), ("P/B", 30)]))
    assert (usable(desk), standing(desk)) == ({}, ["unsure_hold"])
    desk.send(at(3, late))
    assert (usable(desk), standing(desk)) == ({"P/B": 30}, [])


def test_a_reversal_never_goes_on_top_of_a_later_export(desk):
    desk.send(at(1, e.classified("P/A", 100)), at(1, terms("O", 90)))
    desk.send(at(3, e.came_back("O", "P/A", 25)))
    desk.send(*open_at(5, rest(90, 0), stock=[("P/A", 100)]))
    assert on_hand(desk) == {"P/A": 100}
    desk.send(at(2, e.left("O", "P/A", 25)))
    assert (on_hand(desk), standing(desk)) == ({"P/A": 100}, [])


def test_a_late_reversal_ends_the_doubt_about_its_load(desk):
    desk.send(at(1, e.classified("P/A", 100)), at(1, terms("O", 90)), at(2, e.left("O", "P/A", 25)))
    desk.send(*open_at(5, rest(90, 0), stock=[("P/A", 100)]))
    assert (on_hand(desk), standing(desk)) == ({"P/A": 75}, ["erp_behind"])
    desk.send(at(3, e.came_back("O", "P/A", 25)))
    assert (on_hand(desk), standing(desk)) == ({"P/A": 100}, [])
