"""What is still to come of a lot, when an ERP, the pallets and their corrections all tell of it."""

from itertools import count, permutations

import pytest

from relot.engine.storage.entries import Entry
from tests.lots.events import closed, pallets, planned, state, still_to_come
from tests.support.desk import Desk
from tests.support.events import SOON, adjusted, at, committed, event

_exports = count()


def export(hour=None, orders=(), how=None, **rests):
    """What is still to come of lot K1, by product."""
    name = f"x{next(_exports)}"
    lots = [planned(rest, product=product)["data"] for product, rest in rests.items()]
    done = event("import.completed", export=name, parts=1, with_lots=True, **how or {})
    staged = event("import.staged", export=name, part=1, lots=lots, orders=list(orders))
    return staged, at(hour, done) if hour else done


def coming(desk):
    return {lot.product: lot.remaining for lot in desk.site.portfolio.lots.values() if lot.expected}


def found(said, kind):
    return [each["message"] for each in said.of("found") if each["kind"] == kind]


def learnt(desk):
    return [lot.shares[:2] for lot in desk.site.portfolio.lots.experience.past.get("P", ())]


def test_a_lot_keeps_every_product_that_its_rows_list(desk):
    desk.send(*export(P=100, Q=40), pallets(product="Q", A=10))
    desk.restart()
    assert coming(desk) == {"P": 100, "Q": 30}


@pytest.mark.parametrize("rows", [{"P": 100}, {"P": 100, "Q": 0}])
def test_a_product_that_a_lot_no_longer_lists_or_has_finished_is_not_expected(desk, rows):
    desk.send(*export(P=100, Q=40), committed("X", SOON, ("Q", 40)))
    assert desk.send(*export(**rows)).orders("unservable") == ["X"]
    assert coming(desk) == {"P": 100}


def test_a_finished_lot_that_relot_never_knew_is_not_stored(desk):
    desk.send(*export(P=0))
    assert not any(kind == "lot" for _, kind, _ in desk.stored)


def test_a_closing_ends_all_products_of_a_lot(desk):
    desk.send(*export(P=100, Q=40), closed())
    assert coming(desk) == {}


def test_a_plan_for_another_product_replaces_the_lot_and_says_so(desk):
    desk.send(*export(P=100, Q=40))
    assert not desk.send(planned(50, product="Q")).of("found")
    assert coming(desk) == {"P": 100, "Q": 50}

    (message,) = found(desk.send(planned(7, product="R")), "lot_replaced")
    assert "P, Q" in message
    assert coming(desk) == {"R": 7}
    assert not desk.send(closed(), planned(product="P")).of("found")


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    "steps",
    [
        [("A", 70), (100, 70), (100, 70), (70, 70)],
        [("A", 70), ("A", 40), (70, 40), (40, 40)],
        [(70, 70), (70, 70), ("A", 40), (70, 70), (70, 70)],
        [(40, 40), ("A", 10), (40, 40), ("A", 10), (40, 40), ("A", 10), (40, 10)],
        [("A", 70), (200, 200), (200, 200)],
    ],
    ids=["behind", "half caught up", "ahead", "ahead and then behind", "a larger plan"],
)
def test_a_pallet_comes_off_once_whether_the_erp_is_behind_or_ahead(desk, steps, timed):
    """A step is a pallet of 30 or the ERP's remainder, and then what is expected."""
    desk.send(*export(1 if timed else None, P=100))
    for hour, (news, expected) in enumerate(steps, 2):
        desk.restart()
        if news == "A":
            desk.send(at(hour, pallets(A=30)) if timed else pallets(A=30))
        else:
            desk.send(*export(hour if timed else None, P=news))
        assert still_to_come(desk) == expected


def test_a_late_pallet_comes_off_a_remainder_that_had_not_changed(desk):
    desk.send(*export(1, P=100), *export(3, P=100), at(2, pallets(A=30)))
    assert still_to_come(desk) == 70


def test_a_fall_that_no_pallet_explains_in_two_days_was_a_cut_in_the_plan(desk):
    desk.send(*export(P=100), *export(P=70))
    desk.wait(2)
    desk.send(pallets(A=30), *export(P=70))
    assert still_to_come(desk) == 40


def test_a_rebuild_takes_the_remainder_at_its_word(desk):
    desk.send(*export(P=100), pallets(A=30))
    desk.warehouse.apply = lambda _: None  # a rebuild's sequence jumps
    desk.send(*export(how={"rebuild": True}, P=100))
    assert still_to_come(desk) == 100


def test_a_lot_that_release_2_stored_opens_and_goes_on(desk):
    desk.send(pallets(lot="K0", A=30))
    stored = (
        b'{"format":2,"lot":{"product":"P","heard_on":"2027-01-01","plan":{"quantity":"100",'
        b'"announced":"2027-01-01","date":"2027-01-04","grade":"","split":["1"]},'
        b'"classified":"30","classified_on":"2027-01-01","exported":"2027-01-01T08:00:00Z",'
        b'"sizes":{"":{"A\\t":"30"}},"expected":["70"],"comes":"2027-01-04"}}'
    )
    desk.stored[Entry("main", "lot", '["K1","P"]', stored)[:3]] = stored
    desk.restart()
    desk.send(at(7, pallets(A=10)), committed("X", SOON, ("P", 110)))
    assert (still_to_come(desk), state(desk)) == (70, "expected")


@pytest.mark.parametrize("lot_first", [True, False])
def test_a_lot_with_no_grade_that_no_line_can_use_is_reported_once(desk, lot_first):
    said = desk.send(*[planned(), committed("X", SOON, ("P///1", 10))][:: 1 if lot_first else -1])
    (message,) = found(said, "lot_unusable")
    assert "default_grade" in message
    desk.restart()
    assert not found(desk.send(planned(90), committed("Y", SOON, ("P///1", 5))), "lot_unusable")


def test_an_export_that_brings_the_lot_and_the_orders_reports_the_missing_grade(desk):
    order = committed("X", SOON, ("P///1", 10))["data"]
    assert len(found(desk.send(*export(orders=[order], P=100)), "lot_unusable")) == 1


@pytest.mark.parametrize(("rules", "wanted"), [({"default_grade": "1"}, "P///1"), ({}, "P")])
def test_a_lot_with_no_grade_that_a_line_can_use_is_not_reported(rules, wanted):
    desk = Desk(**rules)
    said = desk.send(committed("X", SOON, (wanted, 10), ("P///1", 10)), planned())
    assert not found(said, "lot_unusable")


@pytest.mark.parametrize(("lot", "expected"), [("K1", 90), (None, 40)])
def test_goods_that_are_taken_back_from_a_lot_are_still_to_come(desk, lot, expected):
    desk.send(planned(), pallets(A=60), adjusted("P/A", -50, lot=lot))
    assert still_to_come(desk) == expected


def test_a_lot_whose_last_pallet_is_taken_back_is_expected_again(desk):
    desk.send(planned(), pallets(A=100), adjusted("P/A", -100, lot="K1"))
    desk.send(committed("X", SOON, ("P", 100)))
    assert state(desk) == "expected"


def test_a_correction_counts_the_same_whenever_it_arrives():
    history = at(1, planned()), at(2, pallets(A=60)), at(3, adjusted("P/A", -20, lot="K1"))
    for arrivals in permutations(history):
        desk = Desk()
        for each in arrivals:
            desk.send(each)
            assert still_to_come(desk) <= 100
        assert still_to_come(desk) == 60


def test_a_pallet_from_before_the_first_export_can_be_taken_back(desk):
    desk.send(*export(1, P=40), at(2, adjusted("P/A", -60, lot="K1")))
    assert still_to_come(desk) == 100
    desk.send(*export(3, P=100))
    assert still_to_come(desk) == 100


def test_what_is_learnt_from_a_lot_follows_its_corrections_and_late_pallets():
    correction = at(4, adjusted("P/A", -50, lot="K1"))
    history = at(2, pallets(A=70)), at(3, pallets(B=30)), correction, at(5, closed())
    for arrivals in permutations(history):
        desk = Desk()
        desk.send(at(1, planned()))
        for each in arrivals:
            desk.restart()
            desk.send(each)
        assert learnt(desk) == [(0.3, 0.5)]


def test_nothing_is_learnt_from_a_lot_that_was_booked_in_error(desk):
    desk.send(planned(), pallets(A=70), closed(), adjusted("P/A", -70, lot="K1"))
    desk.restart()
    assert learnt(desk) == []
