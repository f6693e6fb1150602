"""A history with times ends the same, in whatever sequence and however often it arrives."""

import random
from collections import Counter

import pytest

from tests.engine.looking import on_hand, usable
from tests.support import events as e
from tests.support.desk import Desk

SUBLOTS = "P/A/05", "P/A/06", "P/B/05", "Q/A/05"
LINES = [("O", 1, "P"), ("O", 2, "Q"), ("R", 1, "P")]


def history(rng):
    """The events, and the truth, which is kept as a warehouse would: one event after another."""
    events = [
        e.committed("O", e.LATER, ("P", 30), ("Q", 30)),
        e.committed("R", e.SOON, ("P", 12)),
    ]
    stock, shipped = Counter(), Counter()
    for _ in range(40):
        name, other, quantity = rng.choice(SUBLOTS), rng.choice(SUBLOTS[:3]), rng.randint(1, 9)
        order, line, _ = rng.choice([each for each in LINES if each[2] == name[0]])
        kind = rng.choice(["lot", "lot", "count", "breakage", "ship", "ship", "reverse", "relabel"])
        if kind == "count":
            events.append(e.counted(name, quantity))
            stock[name] = quantity
        elif kind in ("lot", "breakage"):
            quantity *= 1 if kind == "lot" else -1
            events.append((e.classified if kind == "lot" else e.adjusted)(name, quantity))
            stock[name] += quantity
        elif kind in ("ship", "reverse"):
            events.append((e.left if kind == "ship" else e.came_back)(order, name, quantity, line))
            quantity *= 1 if kind == "ship" else -1
            stock[name] -= quantity
            shipped[order, str(line)] += quantity
        elif name[0] == "P" and name != other:
            part = rng.choice([{}, {}, {"quantity": quantity}])
            events.append(e.relabelled(name, other[2:], **part))
            quantity = part.get("quantity", stock[name])
            stock[name] -= quantity
            stock[other] += quantity
    timed = [event | {"time": f"{e.day(0)}T08:{n:02}:00Z"} for n, event in enumerate(events)]
    return timed, stock, shipped


@pytest.mark.parametrize("seed", range(15))
def test_events_of_one_time_end_the_same_as_long_as_they_keep_their_own_sequence(seed):
    rng = random.Random(seed)
    events, stock, _ = history(rng)
    hours = [[e.at(n, event) for event in events[5 * n : 5 * n + 5]] for n in range(9)]
    turns = [hour for hour in hours for _ in hour]
    rng.shuffle(turns)
    desk = Desk()
    desk.send(*(hour.pop(0) for hour in turns))
    assert Counter(on_hand(desk)) == stock


@pytest.mark.parametrize("seed", range(25))
def test_stock_and_shipments_end_the_same_in_any_sequence_with_repeats(seed):
    rng = random.Random(seed)
    events, stock, shipped = history(rng)
    for _ in range(3):
        arrivals = events + rng.choices(events, k=10)
        rng.shuffle(arrivals)
        desk, middle = Desk(), rng.randrange(len(arrivals))
        published = desk.send(*arrivals[:middle])
        desk.restart()
        published += desk.send(*arrivals[middle:])

        assert published.of("rejected") == []
        assert Counter(on_hand(desk)) == stock
        orders = desk.site.portfolio.orders.values()
        assert Counter({(o.id, ln.id): ln.shipped for o in orders for ln in o.lines}) == shipped


@pytest.mark.parametrize("seed", range(15))
def test_what_is_on_hold_ends_as_it_does_when_all_arrives_in_time(seed):
    rng = random.Random(seed)
    events, _, _ = history(rng)
    for minute in range(len(events)):
        how = rng.choice([{}, {"quantity": rng.randint(1, 4)}]) | {"hold": rng.choice("xy")}
        word = rng.choice([e.held, e.released, e.released])(rng.choice(SUBLOTS), **how)
        events.append(word | {"time": f"{e.day(0)}T08:{minute:02}:30Z"})
    in_time, shuffled = Desk(), Desk()
    in_time.send(*sorted(events, key=lambda event: event["time"]))
    rng.shuffle(events)
    shuffled.send(*events[:40])
    shuffled.restart()
    shuffled.send(*events[40:])
    assert usable(shuffled) == usable(in_time)
    for key, sublot in in_time.site.portfolio.stock.sublots.items():
        assert not sublot.holds or shuffled.site.portfolio.stock.sublots[key].holds == sublot.holds
