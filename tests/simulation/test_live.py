from collections import Counter

import pytest

from relot.engine.decide import adopt, decider
from tests.simulation.live import LiveSimulation


def play(folder):
    seen = Counter()
    for seed in range(3):
        (own := folder / str(seed)).mkdir()
        seen += LiveSimulation(seed, own).play(1_000)
    return seen


def test_every_promise_holds_when_plans_are_adopted_late(tmp_path):
    exercised = "stale plan adopted", "crash before commit", "crash after commit"
    assert {*exercised, "urgent orders checked under first"} <= play(tmp_path).keys()


FAULTS = {
    "overbooked": (adopt._Trial, "_room", lambda *_: 10**6),
    "lost something|more urgent": (adopt, "_stakes", lambda _, deliveries: -len(deliveries)),
    "more urgent orders could be served": (decider.Decider, "_rescue_all", lambda _: None),
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_the_auditor_catches_a_planted_fault(complaint, tmp_path, monkeypatch):
    monkeypatch.setattr(*FAULTS[complaint])
    with pytest.raises(AssertionError, match=complaint):
        play(tmp_path)
