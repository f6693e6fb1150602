"""The rest of a lot joins its pallets so far, and no box is promised twice."""

import random
from collections import Counter
from itertools import product

import pytest

from relot.desk.products import product_view
from relot.engine.storage import entries
from relot.optimizer import search
from relot.optimizer.solve import Optimizer
from tests.lots.events import closed, pallets, planned, state
from tests.support.desk import Desk
from tests.support.events import (
    LATER,
    SOON,
    adjusted,
    cancelled,
    committed,
    counted,
    event,
    goods,
    held,
    left,
    locked,
    relabelled,
    released,
)


def lot(**more):
    return planned(1_000, split=["0.8", "0.2"], **more)


@pytest.fixture
def begun(desk):
    """80 of tone A have come and 720 are to come. X counts on 30 of the 80."""
    desk.send(lot(), pallets(A=80, B=20), committed("X", SOON, ("P", 750)))
    desk.restart()
    return desk


def test_pallets_that_come_as_planned_are_no_news(desk):
    desk.send(lot(), committed("X", SOON, ("P", 800)), committed("Y", SOON, ("P", 200)))
    for _ in range(9):
        assert desk.send(pallets(A=80, B=20)) == []
        desk.restart()
    desk.send(pallets(A=80, B=20))
    assert desk.reservations == {"X/1": ("P/A", 800), "Y/1": ("P/B", 200)}


@pytest.mark.parametrize(("quantity", "expected"), [(800, "expected"), (801, "at_risk")])
@pytest.mark.parametrize("first", [{"A": 80, "B": 20}, {"A": 100}])
def test_a_line_counts_on_pallets_only_as_far_as_the_split_says(desk, first, quantity, expected):
    desk.send(lot(), pallets(**first), committed("X", SOON, ("P", quantity)))
    assert state(desk) == expected


def test_a_lot_that_splits_otherwise_than_planned_is_bad_news_at_once(desk):
    desk.send(lot(), committed("X", SOON, ("P", 750)))
    assert desk.send(pallets(A=25, B=25, C=25, D=25)).orders("unservable") == ["X"]


@pytest.mark.parametrize(("quantity", "expected"), [(50, "served"), (51, "waiting")])
def test_pallets_that_a_line_counts_on_are_not_free(begun, quantity, expected):
    assert [s.free for s in product_view(begun.site.portfolio, "P").sublots] == [50, 20]
    begun.send(committed("Y", LATER, ("P/A", quantity)))
    assert (state(begun), state(begun, "Y")) == ("expected", expected)


def test_pallets_that_are_reserved_are_not_counted_on(desk):
    desk.send(lot(), pallets(A=80, B=20), committed("Y", SOON, ("P/A", 80)), locked("Y"))
    (alarm,) = desk.send(committed("X", SOON, ("P", 750))).of("unservable")
    assert (alarm["order"], desk.served) == ("X", {"Y"})


def test_the_alarm_names_the_order_that_counts_on_the_pallets(begun):
    said = begun.send(committed("Y", SOON, ("P/A", 80), priority="0.1"))
    ((short,),) = [alarm["lines"] for alarm in said.of("unservable")]
    assert (short["cause"], short["missing"]) == ("taken", "30")
    assert [holder["order"] for holder in short["taken_by"]] == ["X"]


@pytest.mark.parametrize("pallets_first", [True, False])
def test_an_urgent_order_takes_the_pallets_from_a_later_one(backend, pallets_first):
    desk = Desk(Optimizer(backend, rescue_time_limit=10, gap=0))
    news = [pallets(A=80, B=20), committed("Y", 1, ("P", 80))]
    desk.send(lot(), committed("X", LATER, ("P", 750)), *news[:: 1 if pallets_first else -1])
    assert (desk.reservations, state(desk)) == ({"Y/1": ("P/A", 80)}, "waiting")


@pytest.mark.parametrize(("lost", "alarms"), [(50, []), (51, ["X"])])
@pytest.mark.parametrize(
    "news",
    [
        lambda lost: counted("P/A", 80 - lost),
        lambda lost: adjusted("P/A", -lost),
        lambda lost: held("P/A", quantity=lost),
        lambda lost: relabelled("P/A", "C", quantity=lost),
        lambda lost: left("other", "P/A", lost),
    ],
    ids=["counted", "broken", "held", "relabelled", "shipped"],
)
def test_pallets_that_go_are_no_longer_counted_on(begun, news, lost, alarms):
    assert begun.send(news(lost)).orders("unservable") == alarms


def test_pallets_that_are_back_are_counted_on_again(begun):
    assert begun.send(counted("P/A", 0)).orders("unservable") == ["X"]
    assert begun.send(counted("P/A", 80)).orders("expected") == ["X"]


def test_a_pick_takes_the_pallets_from_a_line_that_counts_on_them(begun):
    begun.send(committed("Y", LATER, ("P/A", 80)))
    assert begun.send(locked("Y", lines=[goods("/A")])).orders("unservable") == ["X"]
    assert begun.served == {"Y"}


def test_two_lots_of_one_tone_each_join_their_own_pallets(begun):
    begun.send(lot(lot="K2"), pallets("K2", A=80, B=20), committed("Y", SOON, ("P", 800)))
    assert (state(begun), state(begun, "Y")) == ("expected", "expected")
    assert not begun.send(counted("P/A", 110)).of("unservable")
    assert len(begun.send(counted("P/A", 109)).of("unservable")) == 1


class Yard:
    """Two half-arrived lots of P, as the test knows them. Each splits into 3/4 and 1/4."""

    def __init__(self, rng):
        self.stock = Counter({"A": rng.choice([0, 0, 3])})
        self.events = [counted("P/A", self.stock["A"])]
        self.rests = {}  # by lot and part: what is to come, its tone, and its pallets so far
        for name in "K1", "K2":
            size, (major, minor) = rng.choice([12, 16, 20]), rng.sample("ABC", 2)
            more, less = rng.choice([(3, 1), (6, 2), (5, 3), (7, 1)])
            self.stock.update({major: more, minor: less})
            self.events += [
                planned(size, lot=name, split=["0.75", "0.25"]),
                pallets(name, **{major: more, minor: less}),
            ]
            for part, share, tone, came in ("0", 0.75, major, more), ("1", 0.25, minor, less):
                due = (more + less) * share
                self.rests[name, part] = size * share - due, tone, min(came, due)

    def holds(self, places):
        """`places` are pairs of a quantity, and a tone or the part of a lot."""
        load = Counter()
        for quantity, place in places:
            load[place] += quantity
        for place, (rest, tone, came) in self.rests.items():
            if load[place] > rest + came:
                return False
            load[tone] += max(load[place] - rest, 0)
        return all(load[tone] <= self.stock[tone] for tone in "ABC")

    def best(self, portfolio):
        """By brute force: the most urgent deliveries, and then the greatest weight."""
        deliveries = portfolio.orders.deliveries()
        choices = [[None, *product(*map(self._places, each.lines))] for each in deliveries]
        scores = []
        for plan in product(*choices):
            covered = {each: own for each, own in zip(deliveries, plan, strict=True) if own}
            if self.holds(pair for own in covered.values() for pair in own):
                scores.append(score(portfolio, covered))
        return max(scores)

    def _places(self, line):
        in_time = line.delivery.days >= 3
        places = [line.tone] if line.tone else [*"ABC", *(self.rests if in_time else ())]
        pairs = [(float(line.quantity), place) for place in places]
        return [pair for pair in pairs if self.holds([pair])]


def score(portfolio, covered):
    return sum(each.urgent for each in covered), round(
        sum(map(portfolio.placing.weight, covered)), 7
    )


def places(portfolio):
    return [
        (float(line.quantity), (own.lot, own.key.caliber) if own.lot else own.key.tone)
        for each in portfolio.orders.deliveries()
        for line in each.lines
        if (own := line.sublot)
    ]


def order(rng, name):
    lines = [
        rng.choice(
            [("P", rng.randint(5, 15)), ("P", rng.randint(1, 9)), ("P/A", rng.randint(1, 6))]
        )
        for _ in range(rng.choice([1, 1, 1, 2]))
    ]
    return committed(name, rng.choice([1, SOON, SOON, LATER]), *lines, amount=rng.randint(1, 900))


@pytest.mark.parametrize("seed", range(40))
def test_with_half_arrived_lots_the_plan_is_that_of_brute_force(backend, seed):
    rng, desk = random.Random(seed), Desk(Optimizer(backend, rescue_time_limit=10, gap=0))
    yard = Yard(rng)
    desk.send(*yard.events)
    for name in "VWXYZ":
        desk.send(order(rng, name))
        assert yard.holds(places(desk.site.portfolio))
    tone = rng.choice("ABC")
    yard.stock[tone] = max(yard.stock[tone] - rng.randint(0, 3), 0)
    desk.restart()
    desk.send(counted(f"P/{tone}", yard.stock[tone]))
    portfolio = desk.site.portfolio
    best = yard.best(portfolio)

    def reached():
        assert yard.holds(places(portfolio))
        return score(portfolio, [each for each in portfolio.orders.deliveries() if each.covered])

    assert reached()[0] == best[0]
    copy = entries.restore("main", entries.snapshot(desk.site), desk.optimizer)
    desk.site.decider.adopt("request", copy.decider.propose(), is_current=True)
    assert reached() == best


@pytest.mark.parametrize("seed", range(4))
def test_the_search_of_large_books_promises_no_pallet_twice(seed, monkeypatch):
    rng, desk = random.Random(seed), Desk()
    yard = Yard(rng)
    desk.send(*yard.events, *(order(rng, f"O{number}") for number in range(12)))
    site = entries.restore("main", entries.snapshot(desk.site), desk.optimizer)
    best = site.decider.propose().result.objective
    monkeypatch.setattr(search, "_SMALL", 0)

    (report,) = desk.send(event("reallocation.requested")).of("completed")
    assert yard.holds(places(desk.site.portfolio))
    assert report["objective"] == pytest.approx(best)


@pytest.mark.parametrize("rules", [{}, {"reserve_days": 2, "delivery_days": 1}])
@pytest.mark.parametrize("seed", range(6))
def test_a_restart_changes_nothing_while_lots_come_and_pallets_go(seed, rules):
    rng, steady, restarted = random.Random(seed), Desk(**rules), Desk(**rules)
    for desk in steady, restarted:
        desk.send(counted("P/A", 3))
    for _ in range(60):
        name, tone, some = rng.choice(["K1", "K2"]), rng.choice("AAB"), rng.randint(1, 4)
        news = rng.choice(
            [
                planned(rng.randint(15, 30), lot=name, split=["0.75", "0.25"]),
                *[pallets(name, **{tone: some})] * 3,
                *[order(rng, rng.choice("UVWXYZ"))] * 4,
                adjusted(f"P/{tone}", -some, lot=rng.choice([name, None])),
                rng.choice([held(f"P/{tone}", quantity=some), released(f"P/{tone}")]),
                rng.choice([closed(name), cancelled("X"), locked("Y"), relabelled("P/B", "A")]),
                event("reallocation.requested"),
            ]
        )
        restarted.restart(**rules)
        steady.send(news)
        restarted.send(news)
        assert sorted(map(str, places(steady.site.portfolio))) == sorted(
            map(str, places(restarted.site.portfolio))
        )
