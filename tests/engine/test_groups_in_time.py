"""Which load was a group's first, when loads have no time or the terms are corrected."""

from tests.engine.matching import call_off, matching, tones
from tests.support.events import LATER, at, came_back, classified, committed, left, relabelled

STOCK = classified("P/A", 100), classified("P/B", 100)


def test_a_load_with_no_time_is_before_one_that_arrives_later_that_day(desk):
    desk.send(*STOCK, call_off("O", 10), call_off("N", 10), call_off("M", 10))
    desk.send(left("O", "P/A", 10), at(0, left("N", "P/B", 10)))
    assert tones(desk) == {"M/1": "A"}


def test_a_load_with_no_time_is_after_one_that_arrived_before_it(desk):
    desk.send(*STOCK, call_off("O", 10), call_off("N", 10), call_off("M", 10))
    desk.send(at(9, left("O", "P/A", 10)), left("N", "P/B", 10))
    assert tones(desk) == {"M/1": "A"}


def test_the_first_load_of_an_order_fixes_the_tone_whichever_line_it_was_for(desk):
    three = matching(committed("O", LATER, ("P", 10), ("P", 20), ("P", 30)), same_tone="hall")
    desk.send(*STOCK, three, left("O", "P/A", 20, line=2), left("O", "P/B", 10, line=1))
    assert tones(desk) == {"O/3": "A"}


def test_a_first_load_is_still_the_first_after_a_relabel(desk):
    desk.send(*STOCK, call_off("O", 10), call_off("N", 10), call_off("M", 10))
    desk.send(left("O", "P/A", 10), left("N", "P/B", 10), relabelled("P/A", "C"))
    assert tones(desk) == {"M/1": "C"}


def test_a_load_that_came_back_is_not_the_first_when_its_line_ships_again(desk):
    desk.send(*STOCK, call_off("O", 10), call_off("N", 10), call_off("M", 10))
    desk.send(at(1, left("O", "P/A", 10)), at(2, came_back("O", "P/A", 10)))
    desk.send(at(3, left("N", "P/B", 10)), at(4, left("O", "P/A", 10)))
    assert tones(desk) == {"M/1": "B"}


def test_an_order_takes_its_loads_along_to_the_project_that_it_was_meant_for(desk):
    desk.send(classified("P/A", 10), call_off("O", 10), left("O", "P/A", 5), classified("P/B", 50))
    desk.send(call_off("N", 20), call_off("O", 10, project="Hotel"))
    desk.send(call_off("M", 20, project="Hotel"))
    assert tones(desk) == {"O/1": "A", "N/1": "B"}
