import pytest

from relot.domain.orders.shipping import Shipping
from relot.engine.intake.figures import Figures
from relot.simulation.case_study import FIRST_DAY, case_study
from tests.simulation import given_book
from tests.simulation.erp import SHAPES


def play(shape, seed=4):
    return given_book.play(case_study(4, scale=0.04), FIRST_DAY, shape, seed, polls=12, between=6)


@pytest.mark.parametrize("shape", SHAPES)
def test_beside_an_erp_that_lags_or_leads_nothing_is_overbooked_and_no_lock_breaks(shape):
    seen = play(shape)
    assert seen["relot.order.shipped"] > 20
    assert seen["relot.order.locked"] > 20
    assert seen["discrepancy erp_behind"]


def take_out_twice(shipping, order, line, shipment, told, real=Shipping._take_out):
    shipping._journals.add(shipment.key, -told, shipment.time)
    return real(shipping, order, line, shipment, told)


def test_the_auditor_catches_goods_that_a_lagging_erp_brings_back(monkeypatch):
    monkeypatch.setattr(Figures, "totals", lambda *_: {})
    with pytest.raises(AssertionError, match=r"overbooked|boxes that are gone"):
        play("ordered and delivered")


def test_the_auditor_catches_a_load_that_is_taken_off_twice(monkeypatch):
    monkeypatch.setattr(Shipping, "_take_out", take_out_twice)
    with pytest.raises(AssertionError, match=r"need not have broken|stock is not the boxes"):
        for seed in range(10):  # the next poll heals it, so a lock must be in the way
            play("ordered and delivered", seed)
