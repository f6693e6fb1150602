"""Events that cross: each history ends as it would have if they had come in their own sequence."""

from itertools import permutations

import pytest

from tests.engine.looking import doubts, on_hand, usable
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    at,
    came_back,
    classified,
    committed,
    counted,
    day,
    event,
    goods,
    held,
    left,
    locked,
    relabelled,
    released,
    shipped,
    with_line,
)


def stock(*sublots):
    return [at(5, classified(*sublot)) for sublot in sublots]


def wants(*lines):
    return committed("O", SOON, *lines)


def in_two():
    return with_line(wants(("P", 60), ("Q", 30)), 2, due_date=day(LATER))


def picked(tone):
    return locked("O", lines=[goods(f"/{tone}")])


def export(hour):
    rows = [counted("P/A", 40)["data"]]
    completed = event("import.completed", export="x", parts=1, complete=True, confirmed=True)
    return event("import.staged", export="x", part=1, stock=rows), at(hour, completed)


# What came first, the events that cross, and then the usable stock and the reservations.
HISTORIES = {
    "a count displaces an order of two lines that had shipped": (
        [*stock(("P/A", 100), ("Q/A", 100)), wants(("P", 60), ("Q", 30))],
        [at(9, shipped("O")), at(10, counted("P/A", 40))],
        {"P/A": 40, "Q/A": 70},
        {},
    ),
    "a count displaces one of two deliveries that had shipped": (
        [*stock(("P/A", 100), ("Q/A", 100)), in_two()],
        [at(9, shipped("O")), at(10, counted("P/A", 40))],
        {"P/A": 40, "Q/A": 70},
        {},
    ),
    "an urgent order moves one that had shipped": (
        [*stock(("P/A", 60), ("P/B", 70)), committed("O", LATER, ("P", 60))],
        [at(9, shipped("O")), at(10, committed("U", SOON, ("P/A", 60)))],
        {"P/B": 70},
        {},
    ),
    "a shipment that names no sublot is from before a relabel": (
        [*stock(("P/A", 100), ("P/B", 10)), wants(("P", 60))],
        [at(7, shipped("O")), at(8, counted("P/B", 10)), at(9, relabelled("P/A", "B"))],
        {"P/B": 50},
        {},
    ),
    "an edit gives a line's number to another product": (
        [*stock(("P/A", 60), ("Q/A", 60)), wants(("P", 60)), at(10, wants(("Q", 60)))],
        [at(9, left("O", "/A", 20))],
        {"P/A": 60, "Q/A": 40},
        {"O/1": ("Q/A", 40)},
    ),
    "all the rest is less what left before it": (
        [*stock(("P/A", 100)), wants(("P", 60))],
        [at(8, left("O", "P/A", 20)), at(9, came_back("O", "P/A", 5)), at(10, shipped("O"))],
        {"P/A": 40},
        {},
    ),
    "a hold follows its goods past a count of their new code": (
        [*stock(("P/A", 100)), wants(("P", 60))],
        [at(7, held("P/A")), at(9, relabelled("P/A", "B")), at(10, counted("P/B", 100))],
        {},
        {},
    ),
    "a hold covers a pallet that was merged with the rest": (
        [*stock(("P/A", 20), ("P/B", 10)), at(7, held("P/A")), wants(("P", 60))],
        [at(8, classified("P/A", 80)), at(9, relabelled("P/A", "B"))],
        {"P/B": 10},
        {},
    ),
    "a word on other goods does not make a hold stale": (
        [*stock(("P/A", 20), ("P/B", 10)), at(8, released("P/B"))],
        [at(7, held("P/A", quantity=15)), at(9, relabelled("P/A", "B"))],
        {"P/B": 15},
        {},
    ),
    "a pick follows its goods": (
        [*stock(("P/A", 100), ("P/C", 60)), wants(("P", 60))],
        [at(8, picked("A")), at(9, relabelled("P/A", "B"))],
        {"P/B": 100, "P/C": 60},
        {"O/1": ("P/B", 60)},
    ),
    "a relabel leaves a later pick where it is": (
        [*stock(("P/A", 100)), at(10, classified("P/A", 100)), wants(("P", 60))],
        [at(9, relabelled("P/A", "B")), at(11, picked("A"))],
        {"P/A": 100, "P/B": 100},
        {"O/1": ("P/A", 60)},
    ),
    "a pick of what has shipped locks nothing else": (
        [*stock(("P/A", 60), ("Q/A", 30)), in_two()],
        [at(8, picked("A")), at(9, left("O", "P/A", 60)), committed("U", SOON, ("Q", 30))],
        {"Q/A": 30},
        {"U/1": ("Q/A", 30)},
    ),
    "a part-shipped line does not follow a downgrade": (
        [*stock(("P/A", 100)), wants(("P", 60))],
        [at(8, left("O", "P/A", 20)), at(9, relabelled("P/A", "A//2"))],
        {"P/A//2": 80},
        {},
    ),
    "an export lacks an order that was reopened after it": (
        [*stock(("P/A", 100)), wants(("P", 60)), at(8, shipped("O")), export(10)[0]],
        [export(10)[1], at(11, came_back("O", "P/A", 20))],
        {"P/A": 60},
        {"O/1": ("P/A", 20)},
    ),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_the_sequence_of_arrival_does_not_matter(name):
    first, crossing, *expected = HISTORIES[name]
    for arrivals in permutations(crossing):
        desk = Desk()
        desk.send(*first)
        for each in arrivals:
            desk.restart()
            assert desk.send(each).of("rejected") == []
        assert [usable(desk), desk.reservations] == expected, [each["type"] for each in arrivals]


@pytest.mark.parametrize("late", [released("P/A"), held("P/A", quantity=5), released("P/B")])
def test_a_late_word_on_a_hold_that_two_merged_sublots_had_frees_nothing(desk, late):
    desk.send(*stock(("P/A", 10), ("P/B", 100)), at(6, held("P/B")), at(7, held("P/A")))
    desk.send(at(9, relabelled("P/A", "B")))
    assert doubts(desk.send(at(8, late))) == ["unsure_hold"]
    assert (on_hand(desk), usable(desk)) == ({"P/B": 110}, {})


def test_a_part_release_that_overtakes_its_hold_does_not_erase_it(desk):
    published = desk.send(*stock(("P/A", 100)), at(9, released("P/A", quantity=10)))
    assert doubts(published) == ["unsure_hold"]
    desk.send(at(8, held("P/A", quantity=80)))
    assert usable(desk) == {"P/A": 20}
