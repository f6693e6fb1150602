"""The auditor can fail: each fault here is planted in relot, and must draw its complaint."""

import pytest

from relot.domain import limits
from relot.domain.orders import Delivery, groups, order, relabels, shipments
from relot.domain.placing import fit
from relot.domain.stock.journals import Journals
from relot.embedded.sink import Sink
from relot.engine import site
from relot.engine.announce import Announcement, announce
from relot.engine.decide.watch import UrgentWatch
from relot.engine.heard import Arrival
from relot.engine.seen import SeenEvents
from relot.engine.storage import entries as stored
from tests.simulation import dock, office, yard
from tests.simulation.plant import BY_EVENTS, MIX, TRADE, Plant, Plants
from tests.simulation.run import Simulation

WRONG_STOCK = "overbooked|boxes that are gone|stock is not the boxes|fits and waits"
WRONG_LINES = "open lines are not|is split|wrong sublot|nothing to ship|fits and waits|not reported"


def play(folder, mix=MIX, weathers=("calm", "late")):
    def one_plant(rng, with_plans):
        return Plants(Plant("main", rng, mix, weathers=weathers))

    for seed in range(12):
        (folder / str(seed)).mkdir()
        Simulation(seed, folder / str(seed), one_plant).play(600)


def forget_stock(site, real=stored.take_unsaved):
    return [entry for entry in real(site) if entry.kind != "sublot" or entry.value]


def assignments_first(portfolio, decision):
    said = announce(portfolio, decision)
    first = [event for event in said.assignments if event.previous is None]
    said.assignments = [event for event in said.assignments if event.previous]
    said.releases[:0] = first
    return said


def repair_in_silence(portfolio, decision):
    said = announce(portfolio, decision)
    return Announcement() if decision.cause.type == "relot.stock.held" else said


def lose_a_line(portfolio, decision):
    said = announce(portfolio, decision)
    for events in said.releases, said.assignments:
        events[:] = [event for event in events if event.line != "1"]
    return said


def resume_from_the_mark(sink, name, real=Sink._resume):
    real(sink, name)
    sink._written = sink._written if sink._torn else sink._journal.delivered


def by_arrival(journals, key, quantity, time, real=Journals.add):
    real(journals, key, quantity, None)


def expect_any_date(line, sublot, real=fit.suits):
    return sublot.key.grade == line.grade if sublot.comes else real(line, sublot)


def follow_by_arrival(shipment, all_of_them, follows, real=shipments.followed):
    """Each relabel rewrites a shipment's code as it arrives, whatever came before it."""
    latest = max(all_of_them, key=lambda each: each.number)
    return real(shipment._replace(origin=None), [latest], follows)._replace(origin=None)


def reverse_twice(all_of_them, new, today, real=shipments.accounted_for):
    """An export that has seen the goods come back does not account for their reversal."""
    return all_of_them if new.quantity < 0 else real(all_of_them, new, today)


def ignore_the_project(name, project, tone, caliber, real=groups.keys_of):
    return real(name, None, tone, caliber)


BUSY_DOCK = BY_EVENTS | {dock.ship: 30, dock.reverse: 15, yard.classify: 40, office.export: 10}
RELABELS = {office.take_order: 6, yard.classify: 12, dock.ship: 8, yard.relabel: 60}
COUNTS = MIX | {yard.count: 30}

# What is patched, the complaint, and the plant that shows it soonest.
FAULTS = {
    "a repair in silence": ((site, "announce", repair_in_silence), "overbooked: "),
    "assignments before releases": ((site, "announce", assignments_first), "on the way"),
    "a line that is not published": (
        (site, "announce", lose_a_line),
        "part-reserved|fits and waits",
    ),
    "locks that pin nothing": (
        (Delivery, "pinned", property(lambda delivery: not delivery.in_horizon)),
        "did not hold|lock is gone|need not have broken",
    ),
    "no rescue": ((UrgentWatch, "trouble", lambda _: None), "more urgent orders could be served"),
    "output that is written again": (
        (Sink, "_resume", resume_from_the_mark),
        "gap or repeat|twice|no input explains|on the way|fits and waits",
    ),
    "repeats that are applied": (
        (SeenEvents, "add", lambda *_: None),
        f"no input explains|rejected|{WRONG_STOCK}",
    ),
    "an empty sublot that stays stored": ((stored, "take_unsaved", forget_stock), WRONG_STOCK),
    "movements by arrival": ((Journals, "add", by_arrival), WRONG_STOCK),
    "a lot that comes too late": (
        (fit, "suits", expect_any_date),
        "expected too late|has no place",
        MIX | {yard.plan: 10},
    ),
    "a box that is opened": (
        (order, "whole_boxes", lambda quantity, _: max(quantity, 0)),
        "opens a box",
        MIX | TRADE,
    ),
    "a project whose orders each choose their own code": (
        (groups, "keys_of", ignore_the_project),
        "is mixed|was laid",
        MIX | TRADE,
    ),
    "a first shipment that fixes nothing": (
        (groups.Groups, "_note_shipments", lambda *_: None),
        "was laid",
        MIX | TRADE,
    ),
    "a slow clock brings goods back": (
        (Journals, "_doubt_count", lambda *_: None),
        f"in silence|{WRONG_STOCK}",
        COUNTS,
        ["one wrong clock"],
    ),
    "a time after its arrival is believed": (
        (Arrival, "is_before", lambda *_: False),
        "after its arrival",
        BY_EVENTS,
        ["one wrong clock"],
    ),
    "relabels that cross strand a line": (
        (relabels, "followed", follow_by_arrival),
        f"not tied|{WRONG_LINES}",
        RELABELS,
        ["late"],
    ),
    "a reversal that crosses an export": (
        (shipments, "accounted_for", reverse_twice),
        f"{WRONG_LINES}|{WRONG_STOCK}",
        BUSY_DOCK,
        ["late"],
    ),
    "a late event behind all that is remembered": (
        (limits, "MOVEMENTS_PER_PRODUCT", 3),
        f"rejected|{WRONG_STOCK}",
        MIX,
        ["late"],
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_auditor_catches_a_planted_fault(fault, tmp_path, monkeypatch):
    patch, complaint, *plant = FAULTS[fault]
    monkeypatch.setattr(*patch)
    with pytest.raises(AssertionError, match=complaint):
        play(tmp_path, *plant)
