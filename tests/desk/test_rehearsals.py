"""A rehearsal leaves no trace, be it for a reader or for an alarm's mend."""

import random
from contextlib import contextmanager
from dataclasses import asdict
from decimal import Decimal

import pytest
from tests.simulation.producers import Producers

from relot.desk import candidates
from relot.desk.orders import order_view
from relot.domain.stock import SublotKey
from relot.engine.decide.decider import Decider
from relot.engine.shortage import mend, rehearsal
from relot.simulation.shipping_days import ON_TIME
from tests.support.anatomy import anatomy
from tests.support.desk import Desk
from tests.support.events import (
    SOON,
    classified,
    committed,
    counted,
    held,
    left,
    locked,
    with_line,
)

PICKED = classified("P/A", 10), committed("picked", SOON, ("P", 10)), locked("picked")


@pytest.mark.parametrize("rules", [{}, asdict(ON_TIME)], ids=["usual", "on-time"])
def test_each_rehearsal_leaves_all_as_it_was(rules, monkeypatch):
    changed = []

    @contextmanager
    def watched(decider):
        before = anatomy(decider)
        with rehearsal.rehearsing(decider) as under_way:
            yield under_way
            changed.append(bool(under_way.before))
        assert anatomy(decider) == before

    for module in mend, candidates:
        monkeypatch.setattr(module, "rehearsing", watched)
    desk, producers, by_alarms = Desk(**rules), Producers(random.Random(7), with_plans=True), 0
    for _ in range(5):
        desk.send(*(line.encode() for line in producers.lines(50, desk.today)))
        desk.wait(1)
        by_alarms += sum(changed)
        for delivery in [each for each in desk.site.portfolio.orders.deliveries() if each.waiting][
            :2
        ]:
            order_view(desk.site, delivery.order.id)
        changed.clear()
    assert by_alarms


def test_a_lock_outlasts_the_offer_to_end_it(desk):
    desk.send(*PICKED, committed("X", SOON, ("P", 10)))
    before = anatomy(desk.site)
    assert "give_way" in [offer.kind for offer in order_view(desk.site, "X").offers]
    assert anatomy(desk.site) == before
    assert not desk.send(counted("P/A", 10), classified("P/B", 1)).of("lock_broken")


def test_a_rehearsal_that_fails_half_way_leaves_no_trace(desk, monkeypatch):
    desk.send(*PICKED, committed("X", SOON, ("P", 10)))
    before = anatomy(desk.site)
    monkeypatch.setattr(Decider, "_conclude", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        order_view(desk.site, "X")
    assert anatomy(desk.site) == before


def test_a_sublot_that_a_rehearsal_empties_keeps_its_place(desk):
    desk.send(left("gone", "P/A", 3), held("P/B"), classified("Q/A", 1))
    before = anatomy(desk.site)
    with rehearsal.rehearsing(desk.site.decider) as under_way:
        under_way.classify(SublotKey("Q", "B"), Decimal(1))
        under_way.classify(SublotKey("P", "A"), Decimal(3))
        under_way.release(SublotKey("P", "B"))
        under_way.decide()
        assert "P" not in desk.site.portfolio.stock.shelves
    assert anatomy(desk.site) == before


def test_an_offer_to_stop_picking_names_each_delivery_that_its_unlock_ends(desk):
    both = with_line(committed("picked", SOON, ("P", 10), ("Q", 5)), 2, due_date="2027-01-10")
    desk.send(classified("P/A", 10), classified("Q/A", 5), both, locked("picked"))
    desk.send(committed("X", SOON, ("P", 10)))
    (offer,) = (each for each in order_view(desk.site, "X").offers if each.kind == "give_way")
    assert sorted(holder.due_date.day for holder in offer.gives_way) == [8, 10]
