from datetime import timedelta
from decimal import Decimal

from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.inputs import ExportedOrder, OrderLine, Shade, StockCounted
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, TODAY, classified, committed, locked, shipped


def order(name, days, quantity, tone=None):
    line = OrderLine(line="1", product="P", quantity=Decimal(quantity), amount=Decimal(100))
    reserved = {"1": Shade(tone=tone)} if tone else {}
    return ExportedOrder(
        order=name, due_date=TODAY + timedelta(days), lines=[line], reserved=reserved
    )


def export(name, orders, **stock):
    counts = [StockCounted(product="P", tone=t, quantity=Decimal(q)) for t, q in stock.items()]
    return [encode_input(event) for event in Book(orders, counts).events(name)]


def test_an_import_publishes_one_plan_and_no_in_between_one(desk):
    *parts, last = export("x", [order("L", LATER, 80), order("U", SOON, 60)], A=100)
    assert desk.send(*parts) == []
    desk.restart()
    published = desk.send(last)
    assert [event["type"] for event in published] == [
        "relot.reservation.assigned",
        "relot.reallocation.completed",
    ]
    assert desk.served == {"U"}


def test_the_resolve_starts_from_the_exports_reservations(desk):
    published = desk.send(*export("x", [order("O", LATER, 10, "B")], A=10, B=99))
    assert desk.reservations == {"O/1": ("P/B", 10)}
    assert published.of("completed")[0]["moves"] == 0


def test_reservations_that_overbook_or_name_no_sublot_are_mended(desk):
    orders = [order("O1", LATER, 10, "A"), order("O2", LATER, 10, "A"), order("O3", LATER, 5, "Z")]
    published = desk.send(*export("x", orders, A=10, B=15))
    assert desk.served == {"O1", "O2", "O3"}
    assert published.of("completed")[0]["moves"] == 1


def test_playing_an_import_twice_changes_nothing(desk):
    events = export("x", [order("O", LATER, 10)], A=10)
    desk.send(*events, committed("O", LATER, ("P", 4)))
    assert desk.send(*events) == []


def test_a_later_export_replaces_what_it_names_and_leaves_the_rest(desk):
    desk.send(*export("x", [order("O1", LATER, 10), order("O2", LATER, 20)], A=10, B=20))
    desk.send(*export("y", [order("O1", LATER, 15)], A=15))
    assert desk.reservations == {"O1/1": ("P/A", 15), "O2/1": ("P/B", 20)}


def test_an_export_that_raises_a_line_and_its_sublot_together_moves_nothing(desk):
    desk.send(*export("x", [order("O", LATER, 10)], A=10))
    desk.send(*export("y", [order("O", LATER, 15)], A=50, B=15))
    assert desk.reservations == {"O/1": ("P/A", 15)}


def test_an_export_does_not_move_a_locked_order(desk):
    desk.send(classified("P/A", 10), committed("O", LATER, ("P", 10)), locked("O"))
    desk.send(*export("x", [order("O", LATER, 10, "B")], A=10, B=10))
    assert desk.reservations == {"O/1": ("P/A", 10)}


def test_an_import_with_a_missing_part_is_refused_whole_and_can_be_played_again(desk):
    events = export("x", [order("O", LATER, 10)], A=10)
    (rejection,) = desk.send(*events[1:]).of("rejected")
    assert "part 1" in rejection["cause"]
    desk.send(*events)
    assert desk.served == {"O"}


def test_rows_that_the_default_grade_makes_one_sublot_add_up():
    desk = Desk(default_grade="1")
    stock = [StockCounted(product="P", grade=grade, quantity=Decimal(5)) for grade in ("1", None)]
    desk.send(*map(encode_input, Book([order("O", LATER, 10)], stock).events("x")))
    assert desk.served == {"O"}


def test_an_export_of_open_quantities_does_not_take_off_a_shipment_twice(desk):
    desk.send(classified("P/A", 100), committed("O", LATER, ("P", 100)))
    desk.send(shipped("O", lines=[{"line": 1, "quantity": 60}]))
    desk.send(*map(encode_input, Book([order("O", LATER, 30)], []).events("x", None, True)))
    assert desk.reservations == {"O/1": ("P/A", 30)}


def test_an_export_may_raise_a_locked_line_and_its_sublot_together(desk):
    desk.send(classified("P/A", 10), committed("O", LATER, ("P", 10)), locked("O"))
    assert desk.send(*export("x", [order("O", LATER, 15)], A=15)).of("lock_broken") == []


def test_no_lock_breaks_for_the_sake_of_one_that_cannot_be_saved(desk):
    desk.send(classified("P/A", 20), classified("P/B", 5), committed("saved", LATER, ("P/A", 10)))
    desk.send(committed("lost", SOON, ("P/A", 10), ("P/B", 5)), locked("saved"), locked("lost"))
    assert desk.send(*export("x", [], A=10, B=0)).orders("lock_broken") == ["lost"]
