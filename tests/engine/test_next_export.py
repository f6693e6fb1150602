"""What a second export does to a site that has gone on since the first."""

from itertools import count

import pytest

from tests.engine.looking import doubts, on_hand, order
from tests.support.events import (
    LATER,
    SOON,
    at,
    cancelled,
    classified,
    committed,
    counted,
    day,
    event,
    left,
    locked,
    shipped,
    with_line,
)

_exports = count()


def export(*orders, stock=(("P/A", 100),), listed=(), lots=(), hour=None, **how):
    name = f"x{next(_exports)}"
    staged = event(
        "import.staged",
        export=name,
        part=1,
        orders=[terms["data"] for terms in orders],
        stock=[counted(*row)["data"] for row in stock],
        listed=[{"order": order, "status": status} for order, status in listed],
        lots=lots,
    )
    completed = event("import.completed", export=name, parts=1, **how)
    return staged, at(hour, completed) if hour else completed


def terms(name, *quantities, **more):
    return committed(name, LATER, *(("P", quantity) for quantity in quantities or [10]), **more)


def messages(published, kind):
    return " ".join(found["message"] for found in published.of("found") if found["kind"] == kind)


def test_what_an_export_does_not_mention_stays_and_is_reported(desk):
    desk.send(classified("P/B", 5), terms("kept"), terms("O"))
    said = messages(desk.send(*export(terms("O"))), "not_exported")
    assert "1 open orders" in said
    assert "(kept)" in said
    assert "(P, tone B)" in said
    assert (desk.served, on_hand(desk)["P/B"]) == ({"kept", "O"}, 5)


def test_a_complete_export_closes_empties_and_reopens(desk):
    desk.send(classified("P/A", 100), classified("P/B", 5), *map(terms, ["gone", "O", "back"]))
    desk.send(cancelled("back"), *export(terms("O"), terms("back"), complete=True))
    assert (desk.served, on_hand(desk)) == ({"O", "back"}, {"P/A": 100})


@pytest.mark.parametrize(("orders", "stock"), [([], [("P/A", 100)]), ([terms("O")], [])])
def test_a_complete_export_that_would_end_most_of_the_book_must_be_confirmed(desk, orders, stock):
    desk.send(classified("P/A", 100), terms("O"))
    (rejected,) = desk.send(*export(*orders, stock=stock, complete=True))
    assert "--confirm" in rejected["data"]["cause"]
    assert desk.served == {"O"}
    desk.send(*export(*orders, stock=stock, complete=True, confirmed=True))
    assert desk.served == set()


def test_listed_orders_close_and_an_unread_one_is_left_as_it_is(desk):
    desk.send(classified("P/A", 100), *map(terms, "CSU"))
    desk.send(
        *export(listed=[("C", "cancelled"), ("S", "shipped"), ("U", "unread")], complete=True)
    )
    assert [order(desk, name).status for name in "CSU"] == ["cancelled", "shipped", "open"]
    assert (desk.served, on_hand(desk)) == ({"U"}, {"P/A": 100})


def test_an_open_row_for_a_closed_order_is_reported(desk):
    desk.send(classified("P/A", 110), terms("C"), cancelled("C"), terms("S"), shipped("S"))
    assert "(C; S)" in messages(desk.send(*export(terms("C"), terms("S"))), "no_effect")
    assert desk.served == set()


def test_what_happened_after_an_export_was_taken_stays_on_top_of_it(desk):
    desk.send(at(6, classified("P/A", 100)), *(at(6, terms(name)) for name in "OCE"))
    desk.send(at(9, left("O", "", 4)), at(9, cancelled("C")), at(9, terms("E", 20)))
    desk.send(at(9, terms("new")), at(9, classified("Q/A", 7)))
    desk.send(*export(*map(terms, "OCE"), hour=8, complete=True, open_quantities=True))
    assert on_hand(desk) == {"P/A": 96, "Q/A": 7}
    assert desk.reservations == {"O/1": ("P/A", 6), "E/1": ("P/A", 20), "new/1": ("P/A", 10)}


@pytest.mark.parametrize("first", [0, 1])
def test_a_shipment_from_before_an_export_of_open_quantities_is_taken_off_once(desk, first):
    desk.send(at(6, classified("P/A", 104)), terms("O"))
    steps = [[at(7, left("O", "", 4))], export(terms("O", 6), hour=8, open_quantities=True)]
    desk.send(*steps.pop(first))
    desk.send(*steps[0])
    assert (on_hand(desk), desk.reservations) == ({"P/A": 100}, {"O/1": ("P/A", 6)})


def test_a_sublot_that_a_complete_export_lacks_was_empty_even_if_relot_had_not_heard_of_it(desk):
    desk.send(*export(hour=8, complete=True))
    desk.send(at(7, classified("P/B", 50)), at(7, left("O", "P/C", 9)), at(7, counted("P/D", 1)))
    desk.send(at(9, classified("P/B", 5)))
    assert on_hand(desk) == {"P/A": 100, "P/B": 5}


def test_an_export_that_is_too_old_counts_nothing_and_says_so(desk):
    desk.send(at(9, classified("P/A", 7)))
    desk.wait(31)
    assert "too old" in messages(desk.send(*export(hour=8)), "no_effect")
    assert on_hand(desk) == {"P/A": 7}


def test_sublots_that_differ_from_the_export_are_reported_together(desk):
    desk.send(classified("P/A", 90), classified("P/B", 1))
    assert doubts(desk.send(*export(stock=[("P/A", 100), ("P/B", 2), ("P/C", 3)]))) == ["counted"]


def test_daily_exports_of_a_sublot_at_rest_do_not_pile_up(desk):
    for hour in range(1, 9):
        desk.send(*export(hour=hour))
    (journal,) = desk.site.portfolio.journals.values()
    assert [movement.time.hour for movement in journal.movements] == [1, 8]


@pytest.mark.parametrize(("quantity", "open_quantities"), [(30, False), (25, True)])
def test_a_line_keeps_its_shipments_and_tone_when_the_one_before_it_is_dropped(
    desk, quantity, open_quantities
):
    desk.send(classified("P/A", 110), classified("P/B", 105), terms("O", 10, 30))
    desk.send(left("O", "/A", 10), left("O", "/B", 5, line=2), locked("O"))
    for _ in range(2):
        stock = [("P/A", 25), ("P/B", 100)]
        desk.send(*export(terms("O", quantity), stock=stock, open_quantities=open_quantities))
        assert (desk.reservations, order(desk).locked) == ({"O/1": ("P/B", 25)}, True)


def test_a_line_keeps_its_shipments_and_tone_when_the_lines_change_places(desk):
    desk.send(classified("P/A", 100), classified("P/B", 205), terms("O", 10, 30))
    desk.send(left("O", "/B", 5, line=2), *export(terms("O", 30, 10)))
    assert desk.reservations == {"O/1": ("P/B", 25), "O/2": ("P/A", 10)}


def test_a_line_whose_quantity_changes_is_still_the_same_line(desk):
    desk.send(classified("P/A", 100), classified("P/B", 205), terms("O", 10, 30))
    desk.send(left("O", "/B", 5, line=2), *export(terms("O", 30, 40)))
    assert desk.reservations == {"O/1": ("P/A", 30), "O/2": ("P/B", 35)}


def test_a_new_line_does_not_inherit_the_shipments_of_one_that_is_done(desk):
    desk.send(classified("P/A", 110), terms("O", 10, 20), left("O", "", 10))
    desk.send(*export(with_line(with_line(terms("O", 20, 7), 1, line="2"), 2, line="3")))
    assert desk.reservations == {"O/2": ("P/A", 20), "O/3": ("P/A", 7)}


def test_an_export_of_open_quantities_does_not_shrink_the_amount_of_a_part_shipped_line(desk):
    desk.send(classified("P/A", 106), terms("O", 10, amount=1000), left("O", "", 6))
    for _ in range(2):
        desk.send(*export(terms("O", 4, amount=400), open_quantities=True))
        assert order(desk).amount == 1000


def test_an_exported_lot_gives_what_is_still_to_come(desk):
    lot = {"lot": "K1", "product": "P", "quantity": 60, "date": day(2), "split": [1]}
    desk.send(event("lot.planned", **lot | {"quantity": 100}), classified("P/A", 40))
    desk.send(*export(stock=[("P/A", 40)], lots=[lot], with_lots=True))
    assert desk.send(committed("O", SOON, ("P", 100))).orders("expected") == ["O"]
    assert desk.send(committed("O", SOON, ("P", 101))).orders("unservable") == ["O"]


def rebuild(desk, *orders, **more):
    desk.warehouse.apply = lambda _: None  # its sequence jumps, and a listing follows
    published = desk.send(*export(*orders, rebuild=True, **more))
    (listed,) = published.of("listed")
    return published, {each["order"]: each["quantity"] for each in listed["reservations"]}


@pytest.mark.parametrize("hour", [None, 10])
def test_nothing_from_before_overrules_a_rebuild(desk, hour):
    desk.send(at(9, counted("P/A", 50)), terms("O"), at(9, left("O", "", 4)), terms("gone"))
    desk.send(cancelled("C", version=7), terms("done"), at(9, left("done", "", 10)))
    _, reserved = rebuild(desk, terms("O"), terms("C", 90), hour=hour)
    assert reserved == {"O": "10", "C": "90"}
    desk.restart()
    assert desk.site.portfolio.orders.keys() == {"O", "C"}


def test_what_happened_after_its_export_outlasts_a_rebuild(desk):
    desk.send(at(7, counted("P/A", 50)), terms("O"), at(10, left("O", "", 10)))
    desk.send(
        at(10, terms("new")), terms("C"), at(10, cancelled("C")), at(11, classified("P/B", 5))
    )
    _, reserved = rebuild(desk, terms("O"), terms("C"), hour=9)
    assert (reserved, on_hand(desk)) == ({"new": "10"}, {"P/A": 90, "P/B": 5})


def test_a_rebuild_that_moves_a_locked_line_breaks_its_lock(desk):
    desk.send(classified("P/A", 60), terms("O", 60), left("O", "P/A", 20), locked("O"))
    stock = ("P/A", 40), ("P/B", 100)
    published, _ = rebuild(desk, terms("O", 60), stock=stock)
    assert (published.orders("lock_broken"), order(desk).locked) == (["O"], False)
    assert order(desk).lines[0].reserved.key.tone == "B"


def test_after_a_rebuild_a_lock_that_still_fits_makes_others_give_way(desk):
    both = terms("O", 40), terms("U", 30)
    desk.send(classified("P/A", 100), *both, left("O", "P/A", 10), locked("O"))
    published, _ = rebuild(desk, *both, stock=[("P/A", 50), ("P/B", 45)])
    tones = [order(desk, name).lines[0].reserved.key.tone for name in "OU"]
    assert (published.of("lock_broken"), order(desk).locked, tones) == ([], True, ["A", "B"])


def test_locks_holds_alarms_and_planned_lots_outlast_a_rebuild(desk):
    desk.send(counted("P/A", 100), terms("O"), event("order.locked", order="O"))
    desk.send(terms("B"), event("order.held", order="B"), committed("U", SOON, ("P", 200)))
    desk.send(event("stock.held", product="P", tone="A", quantity=1))
    desk.send(event("lot.planned", lot="K", product="Q", quantity=9, date=day(9), split=[1]))
    published, reserved = rebuild(desk, terms("O"), terms("B"), committed("U", SOON, ("P", 5)))
    assert reserved == {"O": "10", "U": "5"}
    assert (published.orders("recovered"), published.of("found")) == (["U"], [])
    portfolio = desk.site.portfolio
    assert portfolio.orders["O"].locked
    assert (portfolio.tally.held, portfolio.tally.expected) == (1, 9)
