"""Under the profile and the simulation's unruly producers, the books always add up."""

import random
from dataclasses import asdict

import pytest

from relot.desk.firing import firing_list
from relot.desk.orders import order_view
from relot.desk.overview import service
from relot.domain.placing import fit
from relot.engine.storage import entries
from relot.simulation.shipping_days import ON_TIME
from tests.simulation.plant import WITH_PLANS, Plant
from tests.support.desk import Desk


def figures(site):
    tally = site.portfolio.tally
    return service(tally), tally.on_hand, tally.reserved, tally.held, tally.expected


@pytest.mark.parametrize("seed", range(3))
def test_what_is_published_stored_and_counted_agrees_and_questions_change_nothing(seed):
    rng, rules = random.Random(seed), asdict(ON_TIME)
    desk, plant, states = Desk(**rules), Plant("main", rng, WITH_PLANS), set()
    for _ in range(25):
        plant.hear(desk.reservations)
        desk.send(*(line.encode() for line in plant.lines(25, desk.today)))
        desk.wait(rng.choice([0, 1, 2]))
        site, portfolio = desk.site, desk.site.portfolio
        before = figures(site), sorted(entries.snapshot(site))
        firing_list(portfolio)
        states |= {order_view(site, each.order.id).state for each in portfolio.orders.deliveries()}
        assert (figures(site), sorted(entries.snapshot(site))) == before

        reserved = {
            f"{each.order.id}/{line.id}": ("/".join(line.reserved.key).rstrip("/"), line.quantity)
            for each in portfolio.orders.deliveries()
            for line in each.lines
            if line.reserved
        }
        assert reserved == desk.reservations
        assert sum(quantity for _, quantity in reserved.values()) == portfolio.tally.reserved
        for each in portfolio.orders.deliveries():
            assert {line.sublot is not None for line in each.lines} == {each.covered}
            waits_for_goods = each.covered and each.awaits(desk.today)[1]
            assert not (each.served and waits_for_goods)
            assert (
                each.served
                or waits_for_goods
                or not each.covered
                or each.days > ON_TIME.reserve_days
            )
        assert (
            min(
                map(
                    fit.spare, (portfolio.stock.sublots | portfolio.stock.expected_sublots).values()
                )
            )
            >= 0
        )

        desk.restart(**rules)
        assert (figures(desk.site), sorted(entries.snapshot(desk.site))) == before
    assert {"served", "expected", "at_risk", "waiting"} <= states
