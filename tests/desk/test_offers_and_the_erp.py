"""Nothing that relot proposes outranks the next word of the ERP or the warehouse."""

import json

import pytest

from relot.desk.hypothesis import BadEvent, Hypothesis, supposed
from relot.desk.what_if import what_if
from relot.engine.storage import entries
from tests.desk.test_offers import offered, planned
from tests.support.events import (
    LATER,
    SOON,
    at,
    cancelled,
    classified,
    committed,
    day,
    event,
    left,
    locked,
    sublot,
    unlocked,
    with_line,
)

KINDS = "later", "part", "two_tones", "give_way", "fire"


def short_order(desk, order):
    desk.send(
        classified("P/A", 60),
        classified("P/B", 45),
        classified("P/C", 100),
        committed("picked", SOON, ("P/C", 100)),
        at(1, locked("picked")),
        planned("K9", "P", 200, 20, split=["0.5"]),
        order,
    )


def as_released(events, version=None):
    """As relot 1.0 handed them out: with no basis, and with the order's next version."""
    events = json.loads(json.dumps(events))
    for each in events:
        each["id"] = "/".join(each["id"].rsplit(".", 1))
        del each["data"]["basis"]
        if version and each["type"] == "relot.order.committed":
            each["data"]["version"] = version
    return events


def book(desk):
    return sorted(entry for entry in entries.snapshot(desk.site) if entry.kind != "site")


@pytest.fixture(params=["present", "released"])
def events_of(request, desk):
    def events(kind, version=None):
        own = offered(desk)[kind].events
        return own if request.param == "present" else as_released(own, version and version + 1)

    return events


@pytest.mark.parametrize("kind", KINDS)
def test_the_erps_next_version_applies_after_an_offer(desk, events_of, kind):
    short_order(desk, committed("X", SOON, ("P", 100), version=3))
    desk.send(*events_of(kind, version=3))
    order = desk.site.portfolio.orders["X"]
    assert (order.deliveries[0].covered, order.version) == (True, 3)
    desk.send(cancelled("X", version=4))
    assert order.status == "cancelled"


def test_an_offer_that_its_sender_gave_a_time_uses_up_none(desk, events_of):
    short_order(desk, at(2, committed("X", SOON, ("P", 100))))
    desk.send(*(at(9, event) for event in events_of("give_way")))
    assert desk.served == {"X"}
    desk.send(at(3, cancelled("X")), at(3, locked("picked")))
    orders = desk.site.portfolio.orders
    assert (orders["X"].status, orders["picked"].locked) == ("cancelled", True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "word",
    [cancelled("X"), committed("X", SOON, ("P", 101)), left("X", "P/A", 5)],
    ids=["cancelled", "edited", "part shipped"],
)
def test_no_event_of_an_offer_applies_once_its_order_has_changed(desk, events_of, kind, word):
    short_order(desk, committed("X", SOON, ("P", 100)))
    events = events_of(kind)
    desk.send(word)
    before = book(desk)
    assert (desk.send(*events), book(desk)) == ([], before)


def test_an_offer_outlasts_a_restart_and_the_same_terms_sent_again(desk):
    short_order(desk, committed("X", SOON, ("P", 100), version=3))
    events = offered(desk)["two_tones"].events
    desk.send(committed("X", SOON, ("P", "100.0"), version=4))
    desk.restart()
    desk.send(*events)
    assert "X" in desk.served


def test_of_two_offers_for_the_same_terms_only_the_first_applies(desk, events_of):
    short_order(desk, committed("X", SOON, ("P", 100)))
    first, second = events_of("two_tones"), events_of("later")
    desk.send(*first, *second)
    assert "X" in desk.served


def test_an_offer_ends_no_picking_that_began_after_it(desk, events_of):
    short_order(desk, committed("X", SOON, ("P/C", 100)))
    events = events_of("give_way")
    desk.send(at(3, unlocked("picked")), at(4, locked("picked")), *events)
    assert desk.site.portfolio.orders["picked"].locked


def test_no_offer_brings_back_an_order_that_an_export_has_lacked(desk, events_of):
    desk.send(classified("P/A", 60), classified("P/B", 45), classified("Q/A", 1))
    desk.send(with_line(committed("X", SOON, ("Q", 1), ("P", 100)), 2, due_date=day(LATER)))
    desk.send(locked("X"))
    events = events_of("two_tones")
    stock = [sublot(name) | {"quantity": n} for name, n in (("P/A", 60), ("P/B", 45), ("Q/A", 1))]
    desk.send(
        event("import.staged", export="1", part=1, stock=stock),
        event("import.completed", export="1", parts=1, complete=True, confirmed=True),
        *events,
    )
    assert (list(desk.site.portfolio.doubts), offered(desk)) == ([("missing_order", "X")], {})


def test_a_version_that_a_released_relot_stored_for_an_offer_is_still_the_erps_to_use(desk):
    short_order(desk, committed("X", SOON, ("P", 100), version=3))
    (event,) = as_released(offered(desk)["two_tones"].events, version=4)
    desk.send(event | {"source": "taken as any other commit"})
    order = desk.site.portfolio.orders["X"]
    assert order.version == 4
    desk.send(committed("X", SOON, ("P", 7), version=4), cancelled("X", version=4))
    assert (order.status, order.lines[0].ordered) == ("open", 7)


def ask(desk, *events):
    asked = [supposed(each["type"].removeprefix("relot."), **each["data"]) for each in events]
    return what_if("main", entries.snapshot(desk.site), Hypothesis(events=asked), desk.optimizer)


@pytest.mark.parametrize(
    ("meanwhile", "is_served"),
    [([], True), ([committed("X", SOON, ("P", 100))], True), ([cancelled("X")], False)],
)
def test_a_what_ifs_offer_may_follow_its_order_or_take_its_place(desk, meanwhile, is_served):
    desk.send(classified("P/A", 60), classified("P/B", 45))
    offers = ask(desk, committed("X", SOON, ("P", 100))).committed[0].offers
    desk.send(*meanwhile, *next(each for each in offers if each.kind == "two_tones").events)
    assert ("X" in desk.served) == is_served


def test_a_what_if_on_a_stale_offer_says_to_ask_again(desk):
    short_order(desk, committed("X", SOON, ("P", 100)))
    events = offered(desk)["part"].events
    desk.send(committed("X", SOON, ("P", 99)))
    with pytest.raises(BadEvent, match="Ask for the offers again"):
        ask(desk, *events)
