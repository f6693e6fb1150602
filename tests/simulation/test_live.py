from collections import Counter
from itertools import islice
from unittest.mock import patch

import pytest

from relot.domain.savepoint import Savepoint
from relot.engine.decide import adopt
from relot.engine.decide.decider import Decider
from relot.engine.decide.watch import UrgentWatch
from relot.engine.intake import offers
from tests.simulation.live import LiveSimulation, contested
from tests.simulation.plant import Plants


def play(folder, plants=contested):
    """Seed after seed, with all that has come up so far."""
    seen = Counter()
    for seed in range(30):
        (own := folder / str(seed)).mkdir()
        yield (seen := seen + LiveSimulation(seed, own, plants).play(600))


def test_every_promise_holds_when_plans_are_adopted_late(tmp_path):
    exercised = "stale plan adopted", "crash before commit", "crash after commit", "offers taken"
    wanted = {*exercised, "urgent orders checked under first"}
    assert any(wanted <= seen.keys() for seen in islice(play(tmp_path), 2, None))


def with_no_erp(rng, with_plans):
    main = contested(rng, with_plans).sites["main"]
    main.has_versions = True
    return Plants(main)


def adopt_unchecked(*arguments, real=Decider.adopt):
    with patch.object(adopt.Ledger, "misfits", lambda *_: []):
        return real(*arguments)


def rescue_nobody(decider, shifted, real=Decider.begin_day):
    decider.has_urgent_maximum = True
    with patch.object(UrgentWatch, "trouble", return_value=None):
        return real(decider, shifted)


def forget_the_locks(savepoint, real=Savepoint.go_back):
    """Of those that were unlocked for the rehearsal of an offer."""
    deliveries = list(savepoint._portfolio.orders.deliveries())
    unlocked = [each for each in deliveries if not each.locked]
    real(savepoint)
    for delivery in unlocked:
        delivery.locked = False


def use_up_a_version(portfolio, event, real=offers.take):
    is_taken, order = real(portfolio, event), portfolio.orders.get(getattr(event.data, "order", ""))
    if is_taken and order and order.version:
        order.version += 1
    return is_taken


FAULTS = {
    "lock is gone|did not hold": (Savepoint, "go_back", forget_the_locks),
    "open lines are not|nothing to ship|is split|part-reserved|not as reported|not reported": (
        offers,
        "take",
        use_up_a_version,
    ),
    "overbooked": (Decider, "adopt", adopt_unchecked),
    "more urgent orders could be served": (Decider, "begin_day", rescue_nobody),
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_the_auditor_catches_a_planted_fault(complaint, tmp_path, monkeypatch):
    monkeypatch.setattr(*FAULTS[complaint])
    # After a crash, the restore would object before the auditor could.
    monkeypatch.setattr(LiveSimulation, "_may_crash", lambda *_: None)
    with pytest.raises(AssertionError, match=complaint):
        list(play(tmp_path, with_no_erp))
