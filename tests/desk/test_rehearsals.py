"""A rehearsal leaves no trace, be it for a reader or for an alarm's mend."""

import random
from contextlib import contextmanager, suppress
from dataclasses import asdict
from decimal import Decimal

import pytest

from relot.desk import candidates
from relot.desk.orders import order_view
from relot.domain.cloudevents import decode
from relot.domain.errors import Rejected
from relot.domain.stock import SublotKey
from relot.engine.decide.decider import Decider
from relot.engine.intake.routing import INTAKE
from relot.engine.shortage import mend, rehearsal
from relot.simulation.shipping_days import ON_TIME
from tests.desk.test_groups import boxed
from tests.simulation.plant import POLLED, TRADE, WITH_PLANS, Plant
from tests.support.anatomy import anatomy
from tests.support.desk import Desk
from tests.support.events import (
    SOON,
    as_bytes,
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
    desk, plant, by_alarms = Desk(**rules), Plant("main", random.Random(7), WITH_PLANS), 0
    for _ in range(5):
        plant.hear(desk.reservations)
        desk.send(*(line.encode() for line in plant.lines(50, desk.today)))
        desk.wait(1)
        by_alarms += sum(changed)
        deliveries = desk.site.portfolio.orders.deliveries()
        for delivery in [each for each in deliveries if each.waiting][:2]:
            order_view(desk.site, delivery.order.id)
        changed.clear()
    assert by_alarms


def test_whatever_any_event_does_can_be_undone():
    """A new type of event fails here until it is sent."""
    tried = set()
    for mix, *shape in (WITH_PLANS,), (WITH_PLANS | TRADE,), (POLLED, "ordered and delivered"):
        desk, plant = Desk(), Plant("main", random.Random(3), mix, *shape)
        desk.send(classified("P/A", 1))
        for _ in range(12):
            plant.hear(desk.reservations)
            lines = [line.encode() for line in plant.lines(30, desk.today)]
            product = next(iter(desk.site.portfolio.placing.demand), "P")
            lines.append(as_bytes(boxed(product, str(plant.rng.randint(1, 3)))))
            before, portfolio = anatomy(desk.site), desk.site.portfolio
            with rehearsal.rehearsing(desk.site.decider) as under_way:
                for line in lines:
                    with suppress(Rejected):
                        if take := INTAKE.get(kind := type((event := decode(line)).data)):
                            take(portfolio, event.data, event.time)
                            under_way.decide()
                            tried.add(kind)
            assert anatomy(desk.site) == before
            desk.send(*lines)
    assert tried == INTAKE.keys()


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
