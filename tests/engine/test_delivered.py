"""What an export says was delivered, beside the shipments and commits that relot sees itself."""

from itertools import permutations

import pytest

from tests.engine.looking import doubts, on_hand, order
from tests.engine.test_next_export import export, terms
from tests.support.desk import Desk
from tests.support.events import at, came_back, classified, left, shipped, with_line


def rest(still, *delivered):
    """Order O as an export of open quantities has it, with what each line has delivered."""
    exported = terms("O", still)
    exported["data"]["delivered"] = [
        {"line": number, "product": "P", "quantity": quantity}
        for number, quantity in enumerate(delivered, 1)
    ]
    return exported


def open_at(hour, exported, **more):
    return export(exported, hour=hour, open_quantities=True, **more)


@pytest.mark.parametrize("hour", [None, 8])
def test_an_order_that_is_sent_again_does_not_reserve_what_was_delivered(desk, hour):
    desk.send(*open_at(hour, rest(40, 20, 30)))
    assert desk.send(at(9, terms("O", 60, 30))).of("assigned") == []
    assert desk.reservations == {"O/1": ("P/A", 40)}
    desk.send(at(10, shipped("O")))
    assert (on_hand(desk), order(desk).status) == ({"P/A": 60}, "shipped")


def test_the_next_export_may_have_delivered_more_or_less(desk):
    for hour, delivered in enumerate([20, 50, 0], 1):
        desk.send(*open_at(2 * hour, rest(60 - delivered, delivered)))
        desk.send(at(2 * hour + 1, terms("O", 60)))
        assert desk.reservations == {"O/1": ("P/A", 60 - delivered)}


def test_a_commit_that_may_ask_again_for_what_was_delivered_is_doubted_once(desk):
    desk.send(*open_at(8, terms("O", 40)))
    assert doubts(desk.send(at(9, terms("O", 60)))) == ["unsure_quantity"]
    assert doubts(desk.send(at(10, terms("O", 70)))) == []


def test_a_shipment_that_the_export_knew_of_counts_once_whenever_it_arrives():
    steps = open_at(8, rest(40, 20)), [at(7, left("O", "P/A", 15))], [at(9, left("O", "P/A", 5))]
    for arrivals in permutations(steps):
        desk = Desk()
        desk.send(at(6, classified("P/A", 120)), at(6, terms("O", 60)))
        for step in arrivals:
            desk.restart()
            desk.send(*step)
        desk.send(at(10, terms("O", 60)))
        assert (on_hand(desk), desk.reservations) == ({"P/A": 95}, {"O/1": ("P/A", 35)})


def test_a_shipment_that_the_export_knew_of_may_arrive_after_a_commit(desk):
    desk.send(*open_at(8, rest(40, 20)), at(9, terms("O", 60)), at(7, left("O", "P/A", 20)))
    assert (on_hand(desk), desk.reservations) == ({"P/A": 100}, {"O/1": ("P/A", 40)})


def test_a_shipment_of_the_very_time_of_an_export_is_taken_off_once(desk):
    desk.send(at(6, classified("P/A", 120)), terms("O", 60), at(8, left("O", "P/A", 20)))
    for _ in range(2):
        desk.send(*open_at(8, terms("O", 40)))
        assert (on_hand(desk), desk.reservations) == ({"P/A": 100}, {"O/1": ("P/A", 40)})


def test_what_was_delivered_before_relot_knew_can_be_reversed(desk):
    desk.send(*open_at(8, rest(40, 20)))
    assert doubts(desk.send(at(9, came_back("O", "P/A", 20)))) == []
    assert desk.reservations == {"O/1": ("P/A", 60)}


def test_an_export_of_open_quantities_settles_a_reversal_of_an_unknown_shipment(desk):
    desk.send(*open_at(8, terms("O", 40)), at(9, came_back("O", "P/A", 20)))
    desk.send(*open_at(10, terms("O", 60)), at(11, left("O", "P/A", 60)))
    assert (order(desk).status, desk.reservations) == ("shipped", {})


def test_all_the_rest_stays_the_same_when_shipments_from_before_the_export_arrive(desk):
    desk.send(*open_at(8, terms("O", 40)), at(9, shipped("O")))
    desk.send(at(6, left("O", "P/A", 15)), at(7, left("O", "P/A", 5)))
    assert (on_hand(desk), order(desk).status) == ({"P/A": 60}, "shipped")


def test_a_late_shipment_with_no_lines_follows_an_export_that_renumbered_them(desk):
    desk.send(at(6, classified("P/A", 100)), terms("O", 10, 30))
    renumbered = with_line(with_line(terms("O", 10, 30), 1, line="2"), 2, line="3")
    desk.send(*export(renumbered, stock=[("P/A", 60)], hour=9))
    assert doubts(desk.send(at(8, shipped("O")))) == []
    assert (on_hand(desk), order(desk).status) == ({"P/A": 60}, "shipped")


def test_a_commit_that_has_a_line_which_the_export_lacked_is_doubted(desk):
    desk.send(*open_at(8, rest(40, 20)))
    assert doubts(desk.send(at(9, terms("O", 60, 30)))) == ["unsure_quantity"]


def test_splitting_a_line_does_not_use_up_that_doubt(desk):
    desk.send(*open_at(8, terms("O", 40)))
    assert doubts(desk.send(terms("O", 25, 15))) == []
    assert doubts(desk.send(terms("O", 60))) == ["unsure_quantity"]


def test_a_commit_finds_its_lines_though_the_export_named_them_otherwise(desk):
    desk.send(*open_at(8, rest(40, 20)), at(9, with_line(terms("O", 60), 1, line="10")))
    assert desk.reservations == {"O/10": ("P/A", 40)}


def test_what_was_delivered_counts_towards_shipping_too_much(desk):
    desk.send(*open_at(8, rest(40, 20)))
    assert doubts(desk.send(at(9, left("O", "P/A", 60)))) == ["over_shipped"]
    desk.send(at(10, came_back("O", "P/A", 20)))
    assert desk.reservations == {}


@pytest.mark.parametrize("still", [60, 40], ids=["is behind", "shortens the line"])
def test_an_erp_that_shows_less_delivered_than_has_left(desk, still):
    desk.send(*open_at(6, rest(60)), at(7, left("O", "P/A", 20)))
    for hour in 8, 9:
        desk.send(*open_at(hour, rest(still), stock=[("P/A", 40 + still)]))
        assert (on_hand(desk), desk.reservations) == ({"P/A": 80}, {"O/1": ("P/A", 40)})


def test_the_same_export_gives_the_same_amount_each_time(desk):
    desk.send(*open_at(6, rest(40, 20)), at(7, terms("O", 60)), at(8, left("O", "P/A", 30)))
    for hour in 9, 10:
        desk.send(*open_at(hour, with_line(rest(10, 50), 1, amount=100)))
        assert order(desk).amount == 400


def test_a_line_that_is_done_keeps_its_terms_for_a_reversal(desk):
    desk.send(with_line(terms("O", 60, 30), 2, grade="2"), *open_at(8, rest(60, 0, 30)))
    desk.send(at(9, came_back("O", "P/A//2", 5, line=2)))
    assert desk.reservations == {"O/1": ("P/A", 60), "O/2": ("P/A//2", 5)}


def test_a_late_shipment_with_no_lines_leaves_out_what_an_earlier_export_had_delivered(desk):
    desk.send(*open_at(6, rest(40, 20)), *export(listed=[("O", "shipped")], stock=[], hour=10))
    desk.send(at(8, shipped("O")))
    assert on_hand(desk) == {"P/A": 60}


def test_an_order_that_was_closed_short_has_shipped_only_what_the_export_says(desk):
    staged, completed = export(listed=[("O", "shipped")], hour=8)
    staged["data"]["listed"][0]["delivered"] = rest(0, 40)["data"]["delivered"]
    published = desk.send(classified("P/A", 100), terms("O", 60), staged, completed)
    assert [each["reason"] for each in published.of("released")] == ["shipped"]
    desk.send(at(9, terms("O", 70)))
    assert desk.reservations == {"O/1": ("P/A", 30)}


class TestAnOrderListedAsShipped:
    @pytest.fixture(autouse=True)
    def _listed(self, desk):
        desk.send(at(6, classified("P/A", 160)), at(6, terms("O", 60)))
        desk.send(*export(listed=[("O", "shipped")], hour=8))

    def test_stays_shipped_when_it_is_sent_again(self, desk):
        desk.send(at(9, terms("O", 60)))
        assert (order(desk).status, desk.reservations) == ("shipped", {})

    @pytest.mark.parametrize("hour", [7, 9])
    def test_is_not_over_shipped_by_its_own_shipment(self, desk, hour):
        assert doubts(desk.send(at(hour, left("O", "P/A", 60)))) == []
        assert (on_hand(desk), order(desk).lines[0].shipped) == ({"P/A": 100}, 60)

    def test_reopens_for_only_what_is_reversed(self, desk):
        desk.send(at(9, came_back("O", "P/A", 20)))
        assert desk.reservations == {"O/1": ("P/A", 20)}

    def test_is_open_again_if_a_complete_export_says_so(self, desk):
        desk.send(*export(terms("O", 60), hour=9, complete=True))
        assert desk.reservations == {"O/1": ("P/A", 60)}
