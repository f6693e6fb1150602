"""Events that cross: each history ends as it would have if they had come in their own sequence."""

from itertools import permutations

import pytest

from tests.engine.looking import usable
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    at,
    came_back,
    cancelled,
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


def picked(tone, line=1):
    return locked("O", lines=[goods(f"/{tone}", line=line)])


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
    "a hold on merged goods leaves the others in use": (
        [*stock(("P/A", 100)), wants(("P/B", 150))],
        [at(6, classified("P/B", 200)), at(8, held("P/A")), at(9, relabelled("P/A", "B"))],
        {"P/B": 200},
        {"O/1": ("P/B", 150)},
    ),
    "a release of merged goods frees only those": (
        [*stock(("P/A", 10), ("P/B", 100)), at(6, held("P/B", quantity=30))],
        [at(7, held("P/A")), at(8, released("P/A")), at(9, relabelled("P/A", "B"))],
        {"P/B": 80},
        {},
    ),
    "each part release comes off the hold before it": (
        [*stock(("P/A", 100)), at(6, held("P/A", quantity=10))],
        [at(7, held("P/A", quantity=50)), *(at(h, released("P/A", quantity=h)) for h in (8, 9))],
        {"P/A": 67},
        {},
    ),
    "a part release of a whole hold leaves the pallets before it held": (
        [*stock(("P/A", 100)), at(6, held("P/A"))],
        [
            at(8, classified("P/A", 60)),
            at(9, released("P/A", quantity=20)),
            at(10, classified("P/A", 5)),
        ],
        {"P/A": 25},
        {},
    ),
    "a hold follows its goods past a later word on their old code": (
        stock(("P/A", 100)),
        [at(6, held("P/A")), at(7, relabelled("P/A", "B")), at(8, released("P/A"))],
        {},
        {},
    ),
    "a hold follows a relabel from before a complete export": (
        [*stock(("P/B", 40)), wants(("P", 30)), export(10)[0]],
        [at(8, held("P/B")), at(9, relabelled("P/B", "A")), export(10)[1]],
        {},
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
    "an export lacks an order whose shipment is late, and then reversed": (
        [*stock(("P/A", 100)), wants(("P", 60)), export(10)[0]],
        [at(8, left("O", "P/A", 60)), export(10)[1], at(11, came_back("O", "P/A", 20))],
        {"P/A": 60},
        {"O/1": ("P/A", 20)},
    ),
    "an export lacks an order whose shipment names no lines": (
        [*stock(("P/A", 100)), wants(("P", 60)), export(10)[0]],
        [at(8, shipped("O")), export(10)[1], at(11, came_back("O", "P/A", 20))],
        {"P/A": 60},
        {"O/1": ("P/A", 20)},
    ),
    "all the rest left before a cancellation": (
        [*stock(("P/A", 100)), wants(("P", 60))],
        [at(8, shipped("O")), at(9, cancelled("O"))],
        {"P/A": 40},
        {},
    ),
    "all the rest is not a delivery that was served since": (
        [*stock(("P/A", 100)), in_two()],
        [at(8, shipped("O")), at(9, classified("Q/A", 30))],
        {"P/A": 40, "Q/A": 30},
        {"O/2": ("Q/A", 30)},
    ),
    "all the rest is not what an edit has added since": (
        [*stock(("P/A", 100), ("Q/A", 30)), wants(("P", 60))],
        [at(8, shipped("O")), at(9, wants(("P", 90), ("Q", 30)))],
        {"P/A": 40, "Q/A": 30},
        {"O/1": ("P/A", 30), "O/2": ("Q/A", 30)},
    ),
    "all the rest includes what an edit has dropped since": (
        [*stock(("P/A", 100), ("Q/A", 30)), wants(("P", 60), ("Q", 30))],
        [at(8, shipped("O")), at(9, wants(("P", 70)))],
        {"P/A": 40},
        {"O/1": ("P/A", 10)},
    ),
    "all the rest is not what has come back since": (
        [*stock(("P/A", 100)), wants(("P", 60)), at(7, left("O", "P/A", 10))],
        [at(8, shipped("O")), at(9, came_back("O", "P/A", 10))],
        {"P/A": 50},
        {"O/1": ("P/A", 10)},
    ),
    "two lines are picked one after the other": (
        [*stock(("P/A", 60), ("P/B", 70), ("Q/A", 30), ("Q/B", 40)), wants(("P", 60), ("Q", 30))],
        [at(7, locked("O")), at(8, picked("B")), at(9, picked("B", line=2)), at(10, locked("O"))],
        {"P/A": 60, "P/B": 70, "Q/A": 30, "Q/B": 40},
        {"O/1": ("P/B", 60), "O/2": ("Q/B", 30)},
    ),
    "the later pick of a line stands": (
        [*stock(("P/A", 60), ("P/B", 70), ("P/C", 80)), wants(("P", 60))],
        [at(8, picked("C")), at(9, picked("B"))],
        {"P/A": 60, "P/B": 70, "P/C": 80},
        {"O/1": ("P/B", 60)},
    ),
    "a lock keeps the sublot that the order held at its time": (
        [*stock(("P/A", 60), ("P/B", 70)), committed("O", LATER, ("P", 60))],
        [at(9, locked("O")), at(10, committed("U", SOON, ("P/A", 60)))],
        {"P/A": 60, "P/B": 70},
        {"O/1": ("P/A", 60)},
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
