"""An order that was delivered before relot had its terms, and that the ERP then sends again."""

import pytest

from tests.engine.looking import doubts, order
from tests.engine.test_next_export import export, terms
from tests.support.events import at, came_back, left


def done(hour, *quantities, line="{}", **how):
    staged, completed = export(listed=[("O", "shipped")], hour=hour, **how)
    staged["data"]["listed"][0]["delivered"] = [
        {"line": line.format(number), "product": "P", "quantity": quantity}
        for number, quantity in enumerate(quantities, 1)
    ]
    return staged, completed


BEFORE = {
    "nothing else": lambda: done(8, 60),
    "no time": lambda: done(None, 60),
    "no line numbers": lambda: done(8, 60, line="P"),
    "its last load": lambda: [at(6, left("O", "P/A", 15)), *done(8, 60)],
    "its last load, late": lambda: [*done(8, 60), at(6, left("O", "P/A", 15))],
    "a lorry that left after the posting": lambda: [at(9, left("O", "P/A", 60)), *done(8, 60)],
    "an export that had less": lambda: [*done(6, 40), *done(8, 60)],
    "an export that had more": lambda: [*done(6, 65), *done(8, 60)],
    "a rebuild": lambda: [*done(6, 60), *done(8, 60, rebuild=True)],
}


@pytest.mark.parametrize("hour", [None, 7, 9])
@pytest.mark.parametrize("before", BEFORE)
def test_it_reserves_only_what_it_has_gained(desk, before, hour):
    desk.warehouse.apply = lambda _: None  # a rebuild's sequence jumps
    desk.send(*BEFORE[before]())
    published = desk.send(at(hour, terms("O", 60)) if hour else terms("O", 60))
    assert (order(desk).status, doubts(published), published.of("assigned")) == ("shipped", [], [])
    (assigned,) = desk.send(at(10, terms("O", 70))).of("assigned")
    assert assigned["quantity"] == "10"


def test_a_reversal_reserves_nothing_until_its_terms_come(desk):
    desk.send(*done(8, 60), at(9, came_back("O", "P/A", 20)))
    assert desk.reservations == {}
    desk.send(at(6, terms("O", 60)))
    assert desk.reservations == {"O/1": ("P/A", 20)}


def test_a_line_that_the_export_lacked_is_reserved_and_doubted(desk):
    desk.send(*done(None, 60))
    assert doubts(desk.send(terms("O", 60, 25))) == ["unsure_quantity"]
    assert desk.reservations == {"O/2": ("P/A", 25)}


def test_a_line_that_cannot_be_matched_is_doubted(desk):
    desk.send(*done(8, 30, 30, line="P#{}"))
    assert doubts(desk.send(terms("O", 60))) == ["unsure_quantity"]
