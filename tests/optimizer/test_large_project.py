"""A project of many call-offs that outgrows its tone, beside floors that have groups too."""

import pytest

from relot.optimizer import search
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from tests.engine.matching import call_off, matching, tones
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, classified, committed


@pytest.fixture
def desk():
    """Forty call-offs fill tone A. Twenty small tones could each hold any one of them."""
    desk = Desk(Optimizer(Highs(), time_limit=100, rescue_time_limit=100))
    desk.send(classified("P/A/05", 400), *(call_off(f"C{n}", 10) for n in range(40)))
    desk.send(*(classified(f"P/T{n}/{n:02}", 15) for n in range(20)))
    desk.send(*(classified(f"D/A/{n:02}", 10) for n in range(20)))
    floors = (committed(f"F{n}", LATER, ("P", 1), ("D", 1)) for n in range(4))
    desk.send(*(matching(floor, same_caliber="hall") for floor in floors))
    return desk


def test_it_moves_to_a_tone_that_holds_all_of_it_with_no_search(desk, monkeypatch):
    monkeypatch.delattr(search, "_round_the_lp")
    desk.send(classified("P/B/05", 500))
    (resolve,) = desk.send(call_off("U", 20, SOON)).of("completed")
    assert (resolve["status"], len(desk.served)) == ("optimal", 45)
    assert {tone for line, tone in tones(desk).items() if line[0] != "F"} == {"B"}


def test_tones_that_cannot_hold_its_urgent_call_offs_stay_out_of_the_model(desk):
    (resolve,) = desk.send(call_off("U", 20, SOON)).of("completed")
    assert (resolve["gained"], resolve["status"], len(desk.served)) == (["U"], "optimal", 43)
    assert resolve["variables"] < 40 * 20


def test_the_relaxation_does_not_fill_several_tones_at_once(desk, monkeypatch):
    monkeypatch.setattr(search, "_SMALL", 0)
    monkeypatch.setattr(search, "_branch", lambda *_: None)
    monkeypatch.setattr(search.NeighbourhoodSearch, "run", lambda _: None)
    desk.send(classified("P/B/05", 300))
    (resolve,) = desk.send(call_off("U", 20, SOON)).of("completed")
    assert resolve["gap"] < 1e-3
