from decimal import Decimal

import pytest

from relot.domain.errors import UserError
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    adjusted,
    classified,
    committed,
    counted,
    event,
    held,
    released,
    shipped,
)


def test_a_line_takes_the_sublot_with_the_least_free_stock_that_fits(desk):
    desk.send(classified("P/A", 90), classified("P/B", 45), classified("P/C", 39))
    desk.send(committed("O", LATER, ("P", 40)))
    assert desk.reservations == {"O/1": ("P/B", 40)}


def test_codes_that_look_like_one_number_are_different_tones(desk):
    desk.send(*(classified(f"P/{tone}", 30) for tone in ("05", "5", "5.0", "5E0")))
    assert desk.send(committed("U", SOON, ("P", 31))).orders("unservable") == ["U"]
    assert desk.send(classified(" P / 05 ", 1)).orders("recovered") == ["U"]
    assert desk.reservations == {"U/1": ("P/05", 31)}


def test_an_order_with_one_short_line_holds_nothing(desk):
    desk.send(classified("P/A", 50), classified("Q/A", 8))
    assert desk.send(committed("O", LATER, ("P", 10), ("Q", 9))) == []


def test_lines_of_one_product_are_packed_together(desk):
    desk.send(classified("P/A", 7), classified("P/B", 6))
    desk.send(committed("O", LATER, ("P", 4), ("P", 3), ("P", 3), ("P", 3)))
    assert desk.warehouse.load == {("main", "P/A"): 7, ("main", "P/B"): 6}


def test_a_required_tone_or_caliber_is_met_or_nothing_is_reserved(desk):
    desk.send(classified("P/A/04", 10), classified("P/B/05", 99), classified("P/C/06", 20))
    desk.send(committed("tone", LATER, ("P/A", 11)), committed("caliber", LATER, ("P//05", 11)))
    assert desk.reservations == {"caliber/1": ("P/B/05", 11)}


def test_grades_never_mix_and_a_missing_one_is_the_default():
    desk = Desk(default_grade="1st")
    desk.send(classified("P/A/05/2nd", 50), committed("O", LATER, ("P", 10)))
    assert desk.served == set()
    desk.send(classified("P/A/05", 10))
    assert desk.reservations == {"O/1": ("P/A/05/1st", 10)}


def test_json_numbers_are_exact_decimals(desk):
    lot = event("lot.classified", lot="K", product="P", sublots=[{"quantity": 0.3}])
    desk.send(lot, committed("O1", LATER, ("P", 0.1)), shipped("O1"))
    desk.send(committed("O2", LATER, ("P", 0.2)), committed("O3", LATER, ("P", "0.000001")))
    assert desk.reservations == {"O2/1": ("P", Decimal("0.2"))}


def test_quantities_are_written_as_plain_strings(desk):
    published = desk.send(classified("P/A", "2E+3"), committed("O", LATER, ("P", "1e3")))
    assert published.of("assigned")[0]["quantity"] == "1000"


def test_new_stock_goes_to_urgent_orders_first_and_then_to_heavier_ones(desk):
    desk.send(committed("light", LATER, ("P", 10), amount=100))
    desk.send(committed("heavy", LATER, ("P", 10), amount=900))
    desk.send(committed("urgent", SOON, ("P", 10), amount=100))
    arrivals = [desk.send(classified("P/A", 10)).orders("assigned") for _ in range(3)]
    assert arrivals == [["urgent"], ["heavy"], ["light"]]


def test_a_lower_count_frees_only_what_it_must_and_from_the_weakest(desk):
    desk.send(
        classified("P/A", 100), committed("L", LATER, ("P", 30)), committed("U", SOON, ("P", 40))
    )
    assert desk.send(counted("P/A", 70)).of(("assigned", "released")) == []
    (release,) = desk.send(adjusted("P/A", "-0.01")).of("released")
    assert (release["order"], release["reason"]) == ("L", "repaired")


def test_a_line_that_loses_its_stock_moves_before_its_order_is_dropped(desk):
    desk.send(classified("P/A", 10), classified("P/B", 20), classified("Q/A", 5))
    desk.send(
        committed("O", LATER, ("P", 10), ("Q", 5)), committed("W", LATER, ("Q", 5), priority=9)
    )
    assert len(desk.send(counted("P/A", 0)).of(("assigned", "released"))) == 2
    assert desk.reservations == {"O/1": ("P/B", 10), "O/2": ("Q/A", 5)}


def test_held_stock_serves_nobody_until_it_is_released(desk):
    desk.send(classified("P/A", 80), committed("U", SOON, ("P", 50)))
    assert desk.send(held("P/A")).orders("unservable") == ["U"]
    assert desk.send(classified("P/A", 80), counted("P/A", 70)).of(("assigned", "released")) == []
    assert desk.send(released("P/A")).orders("recovered") == ["U"]


def test_a_hold_that_overtakes_its_classification_still_holds(desk):
    desk.send(held("P/A"))
    desk.restart()
    assert desk.send(classified("P/A", 80), committed("O", LATER, ("P", 50))) == []


def test_sites_share_no_stock_no_ids_and_no_sequence(desk):
    desk.send(classified("P/A", 10, site="north", id="1"), classified("P/B", 10, id="1"))
    published = desk.send(
        *(committed("O", LATER, ("P", 10), site=s) for s in ("north", "main", "east"))
    )
    assert [(e["source"], int(e["sequence"]), e["data"]["tone"]) for e in published] == [
        ("relot/sites/north", 1, "A"),
        ("relot/sites/main", 1, "B"),
    ]


def test_another_default_grade_is_refused_as_it_would_count_the_stock_twice(desk):
    desk.send(counted("P/A", 100))
    desk.restart(default_grade="1")
    with pytest.raises(UserError, match="default_grade is '1'"):
        desk.send(counted("P/A", 100))
