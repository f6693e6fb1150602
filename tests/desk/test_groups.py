"""The desk's advice for lines that must match, and in whole boxes."""

from decimal import Decimal

import msgspec
import pytest

from relot.desk import wording as say
from relot.desk.firing import firing_list
from relot.desk.orders import order_view
from relot.domain.errors import UserError
from relot.domain.inputs import OrderCommitted
from relot.service.configuration import load_settings
from tests.desk.test_offers import offered, planned
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, classified, committed, event, locked, shipped


def matching(order, kind="caliber"):
    for line in order["data"]["lines"]:
        line[f"same_{kind}"] = "floor"
    return order


def boxed(product, box):
    return event("product.defined", product=product, box=box, pallet=48)


def short_of(desk, name="X"):
    return order_view(desk.site, name).short


def sublots(desk, name="X"):
    return [line.reserved and line.reserved.caliber for line in order_view(desk.site, name).lines]


APART = (
    *(classified("floor/A/05", 100), classified("floor/B/06", 70)),
    *(classified("decor/A/05", 4), classified("decor/B/06", 10)),
)


def floor_and_decor():
    return matching(committed("X", SOON, ("floor", 100), ("decor", 10)))


def test_lines_that_fit_only_apart_get_a_table_and_the_cheapest_caliber(desk):
    desk.send(boxed("decor", "2.5"), *APART)
    (alarm,) = desk.send(floor_and_decor()).of("unservable")

    (line,) = alarm["lines"]
    assert (line["cause"], line["missing"], line["mend"]["caliber"]) == ("unmatched", "7.5", "05")
    assert [
        (row["code"], [part["product"] for part in row["covers"]], row["missing"])
        for row in line["matches"][0]["codes"]
    ] == [("05", ["floor"], "7.5"), ("06", ["decor"], "30")]
    assert say.mend(*short_of(desk)) == "Classify 7.5 (3 boxes) of decor, tone A, caliber 05."
    desk.send(classified("decor/A/05", "7.5"))
    assert sublots(desk) == ["05", "05"]


def test_the_cheapest_caliber_allows_for_what_rivals_would_take(desk):
    desk.send(*APART, committed("rival", SOON, ("decor/A", 8), ("floor/A", 100), priority=9))
    desk.send(floor_and_decor())
    assert [(short.mend.caliber, short.missing) for short in short_of(desk)] == [("06", 30)]


def first_call_off(desk, *then):
    first = matching(committed("first", SOON, ("floor/A", 90), project="Hotel"))
    desk.send(*APART, first, *then)
    desk.send(matching(committed("X", SOON, ("decor", 10), project="Hotel")))


def test_a_mate_that_pins_the_caliber_is_named(desk):
    first_call_off(desk, locked("first"))
    (short,) = short_of(desk)
    assert (short.cause, short.missing, short.mend.caliber) == ("unmatched", 6, "05")
    assert [holder.order for holder in short.taken_by] == ["first"]
    (group,) = order_view(desk.site, "X").groups
    assert say.group(group).startswith("Caliber 05 is chosen.")
    assert [mate.order for mate in group.mates] == ["X", "first"]


def test_the_order_that_fixed_the_caliber_is_named(desk):
    first_call_off(desk, shipped("first"))
    view = order_view(desk.site, "X")
    (short,) = view.short
    assert (short.cause, short.matches[0].fixed_by, view.project) == ("unmatched", "first", "Hotel")
    assert say.group(*view.groups) == "Caliber 05 is fixed, by a shipment of order first."


def test_no_mend_is_promised_to_a_line_that_requires_another_caliber_than_has_shipped(desk):
    first_call_off(desk, shipped("first"))
    desk.send(matching(committed("X", SOON, ("decor//06", 10), project="Hotel")))
    (short,) = short_of(desk)
    assert (short.cause, short.barred, short.sure) == ("unmatched", True, False)
    assert say.mend(short).startswith("No stock would do.")


def test_a_mate_that_counts_on_a_lot_needs_real_stock_too(desk):
    desk.send(classified("decor/A/05", 10), planned("K", "floor", 100, 20, split=["1"]))
    desk.send(matching(committed("first", LATER, ("floor", 90), project="Hotel")))
    desk.send(matching(committed("X", LATER + 1, ("decor", 10), project="Hotel")))
    (short,) = short_of(desk)
    assert (short.mate.order, short.missing, short.mend.caliber) == ("first", 90, "05")
    desk.send(classified("floor//05", 90))
    assert sublots(desk) == ["05"]


def test_the_tables_of_an_alarm_are_bounded(desk):
    desk.send(*(classified(f"P{n}/A/{n}", 1) for n in range(40)))
    order = matching(committed("X", SOON, *((f"P{n}", 1) for n in range(40))))
    (alarm,) = desk.send(order).of("unservable")
    (match,) = (match for line in alarm["lines"] for match in line["matches"])
    assert (match["lines"], len(match["codes"]), len(match["codes"][0]["lacks"])) == (40, 6, 10)


def test_two_tones_are_of_one_caliber_and_stay_so(desk):
    desk.send(classified("P/A/05", 80), classified("P/B/06", 60), committed("X", SOON, ("P", 100)))
    assert "two_tones" not in offered(desk)
    desk.send(classified("P/C/06", 45))
    desk.send(*offered(desk)["two_tones"].events)
    assert sublots(desk) == ["06", "06"]
    assert [group.lines for group in order_view(desk.site, "X").groups] == [2]


def test_two_tones_are_not_offered_for_a_line_that_must_keep_its_tone(desk):
    desk.send(classified("P/A/05", 60), classified("P/B/05", 60))
    desk.send(matching(committed("X", SOON, ("P", 100)), "tone"))
    assert list(offered(desk)) == ["part", "fire"]
    assert say.offer(offered(desk)["part"]).endswith(
        "The rest will be of the same tone, but perhaps of another caliber. "
        "No stock or planned lot is there to match it yet."
    )
    desk.send(*offered(desk)["part"].events)
    assert [line.reserved for line in order_view(desk.site, "X").lines][1] is None


def test_a_part_is_whole_boxes_and_the_order_keeps_its_total(desk):
    desk.send(boxed("P", "1.44"), classified("P/A", 60), committed("X", SOON, ("P", 100)))
    offer = offered(desk)["part"]
    assert say.offer(offer).startswith("Ship 59.04 (41 boxes) of the 100.8 P on time")
    desk.send(*offer.events)
    lines = order_view(desk.site, "X").lines
    assert [str(line.ordered) for line in lines] == ["59.04", "40.96"]
    assert sum(line.quantity for line in lines) == Decimal("100.8")


def test_an_offer_keeps_all_of_the_orders_terms(desk):
    order = floor_and_decor()
    order["data"] |= {"project": "Hotel", "customer": "Ana", "priority": "3"}
    desk.send(*APART, order)
    (commit,) = offered(desk)["part"].events
    terms = msgspec.convert(commit["data"], OrderCommitted)
    assert (terms.project, terms.customer, terms.priority) == ("Hotel", "Ana", 3)
    assert [line.same_caliber for line in terms.lines] == ["floor"] * 3


@pytest.mark.parametrize(("grades", "offer"), [("", None), ("1, 2, 3", "2"), ("3,2,1", None)])
def test_the_next_better_grade_is_offered_where_the_plant_allows_it(grades, offer):
    desk = Desk(grades=grades)
    desk.send(*(classified(name, 10) for name in ("P/A//1", "P/A//2", "Q/A//1", "Q/A//3")))
    desk.send(committed("X", SOON, ("P///3", 10), ("Q///3", 10)))
    found = offered(desk).get("better_grade")
    assert (found and [line.grade for line in found.lines]) == (offer and [offer])
    if found:
        assert say.offer(found) == "Ship the 10 P in grade 2, which is better than was ordered."
        desk.send(*found.events)
        assert "X" in desk.served


@pytest.mark.parametrize("grades", ["1", "1,1", "1,,2"])
def test_a_list_of_grades_that_ranks_nothing_is_refused(grades):
    with pytest.raises(UserError, match="two grades or more"):
        load_settings(environment={"RELOT_GRADES": grades})


def test_the_firing_list_says_what_a_lot_must_match_and_counts_no_order_as_saved(desk):
    desk.send(boxed("decor", "1.5"), *APART, classified("decor/B/06", 1), floor_and_decor())
    (lot,) = firing_list(desk.site.portfolio).lots
    assert (lot.product, lot.quantity, lot.orders, lot.also_holds_up) == ("decor", 21, 0, 1)
    assert [say.must_match(each) for each in lot.must_match] == [
        "Helps 1 order only once classified in caliber 05 to match floor."
    ]
    assert "fire" not in offered(desk)


def test_a_lot_for_a_group_of_one_product_holds_it_in_one_sublot(desk):
    desk.send(boxed("P", "1.5"), classified("P/A/05", 40))
    desk.send(matching(committed("X", SOON, ("P", 30), ("P", 21))))
    (lot,) = firing_list(desk.site.portfolio).lots
    assert (lot.quantity, lot.orders, lot.must_match) == (102, 1, [])
    desk.send(planned("K", "P", str(lot.quantity), SOON))
    assert order_view(desk.site, "X").state == "expected"
