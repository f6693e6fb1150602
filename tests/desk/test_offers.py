"""An offer's events do what it says, and asking for offers changes nothing."""

from copy import copy
from datetime import timedelta

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from relot.desk import wording
from relot.desk.firing import firing_list
from relot.desk.hypothesis import Hypothesis, new_order
from relot.desk.offers import offers
from relot.desk.orders import order_view
from relot.desk.what_if import what_if
from relot.engine.storage import entries
from tests.desk.test_mends import books
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, TODAY, classified, committed, event, locked


def day(days):
    return TODAY + timedelta(days)


def planned(lot, product, quantity, days, **more):
    return event(
        "lot.planned", lot=lot, product=product, quantity=quantity, date=str(day(days)), **more
    )


def offered(desk, name="X"):
    return {offer.kind: offer for offer in order_view(desk.site, name).offers}


def test_the_offers_come_best_first_and_say_what_to_do(desk):
    desk.send(
        classified("P/A", 60),
        classified("P/B", 45),
        classified("P/C", 100),
        committed("picked", SOON, ("P/C", 100)),
        locked("picked"),
        planned("K9", "P", 200, 20, split=["0.5"]),
        committed("X", SOON, ("P", 100)),
    )

    assert [wording.offer(offer) for offer in offered(desk).values()] == [
        "Move it to 2027-01-21, when it can be whole.",
        "Ship 60 of the 100 P on time, and agree the rest for 2027-01-21. "
        "The rest will not match: expect another tone and caliber.",
        "If the customer takes two tones of one caliber, ship 60 + 40 of the 100 P on time.",
        "To serve it as it is, stop picking picked and raise its priority to 1,000.",
        "Fire and classify 200 of P by 2027-01-08. It can then ship on 2027-01-08.",
    ]
    assert [holder.order for holder in offered(desk)["give_way"].gives_way] == ["picked"]


def test_no_lot_is_offered_for_a_required_tone(desk):
    desk.send(committed("X", SOON, ("P/A", 10)))
    assert offered(desk) == {}
    assert firing_list(desk.site.portfolio).lots == []


def test_a_promise_is_answered_with_a_date(desk):
    desk.send(classified("P/A", 10), planned("K9", "P", 100, 20, split=["1"]))

    def promise(quantity, days):
        order = new_order(str(day(days)), "", [{"product": "P", "quantity": quantity}])
        answer = what_if(
            "main", entries.snapshot(desk.site), Hypothesis(events=[order]), desk.optimizer
        )
        return answer.committed[0].state, answer.committed[0].promise_date

    assert promise(10, SOON) == ("served", TODAY)
    assert promise(50, LATER) == ("expected", day(20))
    assert promise(50, SOON) == ("at_risk", day(20))
    assert promise(101, SOON) == ("at_risk", None)


def test_the_firing_list_ranks_by_orders_saved_and_its_lots_save_them(desk):
    desk.send(
        committed("P1", SOON, ("P", 30)),
        committed("P2", LATER, ("P", 20)),
        committed("Q1", SOON, ("Q", 10), amount=9_000),
        committed("both", SOON, ("P", 5), ("Q", 5)),
    )
    lots = firing_list(desk.site.portfolio).lots

    assert [(lot.product, lot.orders, lot.amount, lot.also_holds_up, lot.date) for lot in lots] == [
        ("P", 2, 1_000, 1, day(SOON)),
        ("Q", 1, 9_000, 1, day(SOON)),
    ]
    desk.send(*(planned(lot.product, lot.product, str(lot.quantity), SOON) for lot in lots))
    assert desk.site.portfolio.tally.of("expected") == 4


lots = st.lists(
    st.tuples(st.sampled_from("PQR"), st.integers(4, 30), st.integers(0, 70)), max_size=3
)


@pytest.mark.parametrize("policy", ["first", "weighed"])
@settings(max_examples=60)
@given(book=books(), lots=lots, choices=st.data())
def test_each_offers_events_do_what_it_says(policy, book, lots, choices):
    rules = {"urgent_policy": policy}
    desk = Desk(**rules)
    desk.send(*(planned(f"L{n}", *lot) for n, lot in enumerate(lots)), *book)
    portfolio = desk.site.portfolio
    waiting = [each.order.id for each in portfolio.orders.deliveries() if each.waiting]
    assume(waiting)
    name = choices.draw(st.sampled_from(waiting))
    covered = {each.order.id for each in portfolio.orders.deliveries() if each.covered}
    before = sorted(entries.snapshot(desk.site)), copy(portfolio.tally.orders), portfolio.tally.free

    found = offers(desk.site, portfolio.orders[name].deliveries[0])

    assert (
        sorted(entries.snapshot(desk.site)),
        portfolio.tally.orders,
        portfolio.tally.free,
    ) == before
    for offer in found:
        twin = Desk()
        twin.stored, twin.warehouse.apply = dict(desk.stored), lambda _: None
        twin.restart(**rules)
        assert not twin.send(*offer.events).of("rejected")
        after = twin.site.portfolio
        (delivery,) = (d for d in after.orders[name].deliveries if d.due_date == offer.due_date)
        assert delivery.covered, offer
        assert delivery.awaits(TODAY)[0] == offer.date
        lost = covered - {each.order.id for each in after.orders.deliveries() if each.covered}
        assert lost <= {holder.order for holder in offer.gives_way}
